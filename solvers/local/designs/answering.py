"""From a design to its answer, with a proof where the choices are few."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from cfbench import Design, Solution
from cfbench.certificates.trees.designs import MOST_CHOICES
from cfbench.problems.base import objective_of
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.posing.design import checked_values, first_inner_of, given_of, is_ruled_out
from cfbench.problems.proofs import EveryChoice
from cfbench.problems.solution import amended, holding, with_bound
from cfbench.problems.types.catalogue import plain_seconds, refuse_unknown_arrays, type_of

from ...claims import with_claim
from ...progress import best_in_words
from ..search import Meter
from .fewer_users import with_fewer_users
from .formula import Formula
from .landscape import Landscape, Measured
from .nested import Nested
from .restarts import VariableSearch
from .rounding import rounded_phases
from .space import Code, Space

_ALWAYS_LISTED = 64  # inner problems, however long each takes
_LISTING_S = 12.0  # for more than that, by the estimate of their time in NumPy


def answer(design: Design, budget: int | None, given: Mapping[str, Any]) -> Solution:
    landscape = _landscape_of(design, given)
    space = landscape.space
    if space.unknown_count or space.choice_count > _most_listed(design):
        over = partial(_over, design, given, landscape.meter)
        starts = chain(with_fewer_users(landscape), rounded_phases(landscape, over))
        VariableSearch(landscape, () if budget == 0 else starts).run(budget)
        assert landscape.best
        if isinstance(landscape, Nested):
            landscape.is_quick = False
            landscape.measure(landscape.best.code)
        return _solution(landscape, landscape.meter.restarts + 1)
    if isinstance(landscape, Nested):
        return _best_of_inner(landscape, is_whole=not given)
    count = sum(1 for _ in map(landscape.measure, _every_code(space)))
    solution = _solution(landscape, count)
    if not given and solution.status == "limit":
        return amended(solution, status="infeasible")
    if given or solution.value == landscape.objective.worst:
        return solution
    return with_bound(amended(solution, status="optimal"), landscape.objective, solution.value)


def _landscape_of(design: Design, given: Mapping[str, Any]) -> Landscape:
    def state_in_words() -> str:
        best = landscape.best
        return best_in_words(design, _value(design, best) if best and best.is_feasible else None)

    refuse_unknown_arrays(given, [array.name for array in type_of(design).arrays(design)])
    own = {name: array for name, array in given.items() if name in design.variables}
    space = Space(design.variables, checked_values(design, own, forgives=True, is_whole=False))
    landscape = _over(design, given, Meter(state_in_words), space)
    return landscape


def _over(design: Design, given: Mapping[str, Any], meter: Meter, space: Space) -> Landscape:
    if given_of(design).has_inner:
        held = holding({k: array for k, array in given.items() if k not in design.variables})
        return Nested(design, space, meter, held)
    if given_of(design).autograd:
        from .tensors import Differentiable  # it loads PyTorch

        return Differentiable(design, space, meter)
    return Formula(design, space, meter)


def _most_listed(design: Design) -> float:
    if inner := first_inner_of(design):
        return max(_ALWAYS_LISTED, _LISTING_S / plain_seconds(inner))
    return MOST_CHOICES


def _every_code(space: Space) -> Iterator[Code]:
    """Count through the levels as an odometer does. The certificate lists them in its own way."""
    levels = np.zeros(len(space.level_counts), np.int64)
    while True:
        yield Code(np.empty(0), levels.copy())
        can_rise = np.flatnonzero(levels + 1 < space.level_counts)
        if not len(can_rise):
            return
        levels[can_rise[0]] += 1
        levels[: can_rise[0]] = 0


def _best_of_inner(landscape: Nested, is_whole: bool) -> Solution:
    """Solve every choice's inner problem. Their bounds prove the best, if the list `is_whole`."""
    design = landscape.problem
    objective = objective_of(design)
    landscape.is_quick = False
    solutions = {}
    bounds = []
    for measured in map(landscape.measure, _every_code(landscape.space)):
        inner = amended(measured.solution, variables={})
        solutions[tuple(measured.code.levels.tolist())] = inner
        if inner.status != "infeasible" and not is_ruled_out(design, measured.solution.variables):
            bounds.append(objective.no_bound if inner.bound is None else inner.bound)
    solution = _solution(landscape, len(solutions))
    if not is_whole:
        return solution
    solution = amended(solution, proof=EveryChoice(solutions))
    if solution.status == "limit":
        return solution if bounds else amended(solution, status="infeasible")
    bound = objective.best(bounds)
    if objective.is_relative:
        return with_claim(design, solution, bound)
    status = "feasible" if objective.loss(solution.value or 0.0, bound) else "optimal"
    return with_bound(amended(solution, status=status), objective, bound)


def _value(design: Design, measured: Measured) -> float:
    return Evaluated(measured.solution, measured.user_sinr, 0).value(design)


def _solution(landscape: Landscape, iterations: int) -> Solution:
    """Return the best answer so far, or else the nearest to being feasible, without a bound."""
    best = landscape.best
    design = landscape.problem
    assert best
    assert isinstance(design, Design)
    return amended(
        best.solution,
        sinr=float((best.user_sinr / design.weights).min()),
        status="feasible" if best.is_feasible else "limit",
        iterations=iterations,
        value=_value(design, best) if best.is_feasible else math.nan,
        variables={name: np.array(array) for name, array in best.solution.variables.items()},
        upper=None,
        proof=None,
    )
