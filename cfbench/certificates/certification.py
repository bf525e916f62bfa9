"""The one certificate: recompute a whole answer, check each constraint, and take the best bound.

It calls no solver. `answers/` fills in what an answer leaves out before it comes here.
"""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any

from ..core.own import FunctionError
from ..core.terms import SEARCH_BUDGET
from ..models.model import FUNCTIONS, MODELS, premise_of
from ..objectives.objective import KINDS
from ..problems.base import BaseProblem, objective_of, variant_of, without_functions
from ..problems.constraints.catalogue import check_all
from ..problems.declarations.cases import Cases
from ..problems.declarations.variant import PROBLEMS, Variant
from ..problems.evaluated import Evaluated
from ..problems.posing.design import Design
from ..problems.posing.downlink import EitherLink
from ..problems.proofs import Tree, Unconstrained
from ..problems.solution import Solution
from ..problems.types.catalogue import tolerance_of, type_of
from .bounds import catalogue
from .bounds.bound import Bound
from .certificate import Certificate, certificate_of, surviving
from .feasibility import is_out_of_reach, witness_of
from .tight.catalogue import TIGHT_BOUNDS
from .trees.choices import Choices
from .trees.designs import DESIGNS, best_of_formula, best_of_inner, has_no_answer
from .trees.free_powers import FREE_POWERS
from .trees.listing import LISTED
from .trees.replay import DECIDED, DECISION_BOUNDS, TREE, replayed


def verified(posed: BaseProblem, solution: Solution, budget: int) -> Evaluated:
    """Recompute an answer's SINRs, and raise ValueError if it breaks a constraint.

    `posed` is the problem that the answer poses. A missed floor raises `Outage`.
    """
    answer = type_of(posed).evaluate(posed, solution, budget)
    check_all(posed, answer)
    return answer


def certified(
    problem: BaseProblem, posed: BaseProblem, answer: Evaluated, with_all_bounds: bool = True
) -> tuple[Certificate, str]:
    """Work out the value of a `verified` answer, and bound the optimum.

    It also returns the fault, in words, if the answer refutes a bound of ours. A caller that judges
    several answers to one problem needs the bounds that do not depend on the answer only once.
    """
    objective = objective_of(problem)
    tolerance = tolerance_of(problem)
    achieved = answer.value(posed)
    objective.confirm(achieved, lambda: answer.value(posed))
    bound = objective.no_bound
    fault = ""
    bounds: dict[str, float] = {}
    for each in bounds_of(variant_of(problem)):
        if each.uses_answer or (with_all_bounds and objective.loss(achieved, bound) > tolerance):
            bounds[each.name] = each.of(problem, answer)
            bound, fault = surviving(objective, achieved, bounds)
    premise = premise_of(variant_of(problem).traits)
    return certificate_of(objective, achieved, bound, answer.user_sinr, premise), fault


def _bound_from(problem: BaseProblem, solution: Any, budget: int) -> float:
    """Bound a problem from an answer in a proof, or return NaN if that is malformed.

    The answer is only the point at which the bounds are taken, so it need not meet the floors.
    """
    declared = type_of(problem)
    try:
        posed = declared.posed_by(problem, solution)
        solution = declared.forgive(posed, solution).solution
        certificate, _ = certified(problem, posed, declared.evaluate(posed, solution, budget))
        return certificate.bound
    except FunctionError:
        raise
    except (ValueError, TypeError, AttributeError):
        return math.nan


def _without_constraints(problem: BaseProblem, answer: Evaluated) -> float:
    """Bound the problem without the user's constraints, from the answer or the one in its proof."""
    proof = answer.solution.proof
    solution = proof.solution if isinstance(proof, Unconstrained) else answer.solution
    return _bound_from(without_functions(problem), solution, answer.budget)


def _of_inner(inner: BaseProblem, solution: Any, budget: int) -> float:
    """Bound a design's inner problem. One that is proven to have no answer gets the worst value."""
    is_claim = isinstance(solution, Solution) and solution.status == "infeasible"
    if is_claim and is_refuted(inner, solution):
        return objective_of(inner).worst
    return _bound_from(inner, solution, budget)


_UNCONSTRAINED = Bound(
    "the bound without the constraints",
    _without_constraints,
    Cases(tuple(PROBLEMS), KINDS, DECIDED, ("constraints",), (*MODELS, *FUNCTIONS)),
)


_EVERY_INNER_PROBLEM = Bound(
    "the best bound of all choices",
    partial(best_of_inner, _of_inner),
    replace(DESIGNS, needs=("inner",)),
)
_EVERY_CHOICE = Bound("the best of all choices", best_of_formula, DESIGNS, uses_answer=False)
# Those that use the answer come first, since they may leave no gap to close.
_BOUNDS = (
    *(each.as_bound() for each in TIGHT_BOUNDS),
    _UNCONSTRAINED,
    FREE_POWERS,
    LISTED,
    *DECISION_BOUNDS,
    _EVERY_INNER_PROBLEM,
    _EVERY_CHOICE,
)


@cache
def bounds_of(variant: Variant) -> tuple[Bound, ...]:
    """List every bound whose cases hold the variant."""
    return (*catalogue.bounds_of(variant), *(each for each in _BOUNDS if each.holds(variant)))


def is_refuted(problem: BaseProblem, claim: Solution) -> bool:
    """Tell whether the answer of a solver that says `infeasible` shows that no answer exists."""
    variant = variant_of(problem)
    if isinstance(problem, Design):
        return has_no_answer(problem, claim, is_refuted)
    if not isinstance(problem, EitherLink):  # no other type has such a proof
        return False
    if "own" in variant.traits:  # only the floors can be proven out of reach
        return is_refuted(without_functions(problem), claim)
    if not variant.has_decisions:
        return is_out_of_reach(problem, witness_of(claim))
    choices = Choices(problem)
    tree = claim.proof if isinstance(claim.proof, Tree) else Tree([], {0: witness_of(claim)})
    return TREE.holds(variant) and replayed(choices, tree, SEARCH_BUDGET) == choices.empty
