"""The bound on a design whose variables are all discrete and few: try every choice."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ...models.design import Values
from ...models.model import FUNCTIONS
from ...objectives.objective import ANY_KIND
from ...problems.base import BaseProblem, objective_of
from ...problems.constraints.floors import meets_floors
from ...problems.constraints.own import keeps_constraints
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.posing.design import (
    Design,
    given_of,
    inner_at,
    is_ruled_out,
    outcome_at,
)
from ...problems.proofs import EveryChoice
from ...problems.solution import Solution, bare

MOST_CHOICES = 2**16  # a few seconds' worth
DESIGNS = Cases(("design",), ANY_KIND, ("floors", "constraints"), models=FUNCTIONS)

# A bound on a problem from an untrusted answer. It is the worst value if there is no answer.
InnerBound = Callable[[BaseProblem, Any, int], float]


def _every_choice(design: Design) -> Iterator[tuple[tuple[int, ...], Values]]:
    """Yield each choice as its levels in one row, and as the values of the variables."""
    variables = design.variables
    menus = (
        itertools.product(range(each.level_count or 0), repeat=each.size)
        for each in variables.values()
    )
    for parts in itertools.product(*menus):
        values = {
            name: variable.decode(np.array(levels), np)
            for (name, variable), levels in zip(variables.items(), parts, strict=True)
        }
        yield tuple(itertools.chain(*parts)), values


def best_of_formula(design: Design, _answer: object) -> float:
    """Return the best value of any choice that keeps every constraint, or NaN if none does."""
    if given_of(design).has_inner or given_of(design).choice_count > MOST_CHOICES:
        return math.nan
    best = math.nan
    for _, values in _every_choice(design):
        sinr = given_of(design).sinr(values)
        value = Evaluated(bare(variables=values), sinr, 0).value(design)
        is_better = not value <= best and meets_floors(design, sinr)
        if is_better and keeps_constraints(design, outcome_at(design, values, sinr)):
            best = value
    return best


def best_of_inner(bound_of: InnerBound, design: Design, answer: Evaluated) -> float:
    """Bound each choice's inner problem from the answer that the proof has for it."""
    solutions = _solutions_in(answer.solution)
    if not solutions or given_of(design).choice_count > MOST_CHOICES:
        return math.nan
    bounds = []
    for levels, values in _every_choice(design):
        if is_ruled_out(design, values):
            continue
        if levels not in solutions:
            return math.nan
        bounds.append(bound_of(inner_at(design, values), solutions[levels], answer.budget))
    return math.nan if np.isnan(bounds).any() else objective_of(design).best(bounds)


def has_no_answer(
    design: Design, claim: Solution, refutes: Callable[[Any, Solution], bool]
) -> bool:
    """Tell whether every choice is infeasible. `refutes` judges an inner problem's own claim."""
    given = given_of(design)
    if given.choice_count > MOST_CHOICES:
        return False
    if not given.has_inner:
        return math.isnan(best_of_formula(design, claim))
    solutions = _solutions_in(claim)

    def is_infeasible(levels: tuple[int, ...], values: Values) -> bool:
        inner = solutions.get(levels)
        return is_ruled_out(design, values) or (
            isinstance(inner, Solution) and refutes(inner_at(design, values), inner)
        )

    return all(itertools.starmap(is_infeasible, _every_choice(design)))


def _solutions_in(solution: Solution) -> Mapping[tuple[int, ...], Any]:
    proof = solution.proof
    is_proof = isinstance(proof, EveryChoice) and isinstance(proof.solutions, Mapping)
    return proof.solutions if is_proof else {}  # type: ignore[union-attr]
