"""The answers for the built-in objectives, from which a user's own problem is searched."""

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Bools
from cfbench.models.model import FUNCTIONS
from cfbench.objectives import OBJECTIVES
from cfbench.objectives.objective import CONSUMING, Kind
from cfbench.problems.base import floors_of, variant_of, without_functions
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.default_solvers import by_default
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.problems.solution import bare

from ..max_min.anderson import balanced, lowered

_LEVELS = (0.7, 0.2, 0.02)  # of the max-min SINR, for which the least power is a start
_NO_FLOORS = {"min_se": None, "min_sinr_db": None}


def with_builtin_objectives(problem: EitherLink) -> Iterator[EitherLink]:
    """Yield the problem under each built-in objective that it can have, without the constraints."""
    free = without_functions(problem)
    if model_of(problem).structure in FUNCTIONS:
        return
    for name, objective in OBJECTIVES.items():
        if objective.is_minimised and not floors_of(problem).any():
            continue
        if objective.kind in CONSUMING and problem.power_model is None:
            continue
        if objective.kind == Kind.CONSUMPTION and not (problem.ap_sleep or problem.link_w):
            continue  # its answer is that of the least power
        with contextlib.suppress(ValueError):
            is_fair = objective.kind == Kind.LOWEST_SINR
            yield (
                max_min_over_floors(free)
                if is_fair and floors_of(free).any()
                else free.replace(objective=name, **_NO_FLOORS if is_fair else {})
            )


def least_power_starts(problem: EitherLink, fair: Solution) -> Iterator[Solution]:
    """Yield the least powers for some SINRs below those of the max-min answer `fair`."""
    if variant_of(problem).has_decisions or not fair.sinr > 0:
        return
    weights = max_min_over_floors(problem).weights if floors_of(problem).any() else problem.weights
    for level in _LEVELS:
        floors = np.maximum(level * fair.sinr * weights, floors_of(problem)).clip(1e-19, 1e19)
        settings = _NO_FLOORS | {"objective": "least-power", "min_sinr_db": 10 * np.log10(floors)}
        yield by_default(problem.replace(constraints=None, **settings))


def function_answers(problem: UserPowerProblem) -> Iterator[Solution]:
    """Yield the few answers that take few calls of an SINR function."""
    free = without_functions(problem)
    has_floors = floors_of(problem).any()
    roughly_balanced = partial(balanced, tol=1e-6, max_iter=60)
    fair = max_min_answer(free, roughly_balanced) or roughly_balanced(free)
    yield fair
    limits = limits_of(problem)
    yield bare(powers_mw=limits.scaled_to_limit(limits.pmax), clusters=problem.candidates)
    if has_floors and fair.sinr >= 1:
        yield bare(powers_mw=lowered(free, fair.powers_mw, 1e-9, 60)[0], clusters=fair.clusters)


def on_clusters(problem: EitherLink, clusters: Bools) -> Iterator[Solution]:
    """Yield the max-min answer for given clusters, among the users whom they serve."""
    free = without_functions(problem).replace(objective="max-min", **_NO_FLOORS)
    decision = LinkDecision(free)
    yield by_default(free.replace(**decision.settings(decision.state_of(clusters))))
