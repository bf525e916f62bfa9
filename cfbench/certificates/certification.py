"""The one certificate: complete an answer, check each constraint, and take the best bound."""

import math
from functools import cache, partial
from typing import Any

from numpy.typing import ArrayLike

from ..core.arrays import whole
from ..core.errors import InputError, warn
from ..core.own import FunctionError
from ..core.terms import SEARCH_BUDGET
from ..models.function import STATED
from ..models.model import FUNCTIONS, MODELS, STANDARD_FUNCTION
from ..objectives.objective import KINDS
from ..problems.base import objective_of, without_functions
from ..problems.completion.filling import completed
from ..problems.completion.raising import raised_to_floors
from ..problems.constraints.catalogue import constraints_of
from ..problems.constraints.constraint import Outage, Repaired
from ..problems.decisions.pilots import with_pilots
from ..problems.declarations.cases import Cases
from ..problems.declarations.variant import PROBLEMS, Variant, variant_of
from ..problems.proofs import Tree, Unconstrained
from ..problems.solution import Solution, amended
from ..problems.types.catalogue import AnyProblem, as_solution, tolerance_of, type_of
from ..problems.types.problem_type import Evaluated, Forgiven
from .bounds import catalogue
from .bounds.bound import Bound
from .certificate import Certificate, Certified, certificate_of, surviving
from .feasibility import is_out_of_reach, witness_of
from .trees.choices import Choices
from .trees.listing import LISTED
from .trees.replay import DECIDED, DECISION_BOUNDS, TREE, replayed


def certify(
    problem: AnyProblem,
    powers_mw: Solution | ArrayLike,
    clusters: ArrayLike | None = None,
    *,
    budget: int = SEARCH_BUDGET,
    multipliers: Any = None,
) -> Certificate:
    """Recompute what an answer achieves and bound the optimum, without trusting its solver.

    Args:
        problem: A `Problem`, or its downlink.
        powers_mw: A whole `Solution`, whose powers, clusters, weights, precoders, multipliers and
            proof are all judged. Or bare powers: (user,) on the uplink, and (AP, user) on the
            downlink. With optimal precoding, the bare answer is the precoders. A dictionary may
            hold any arrays of an answer, such as `clusters` or `pilots` alone.
        clusters: With bare powers, a boolean (AP, user) array. By default each user gets its best.
        budget: The work allowed for one user's search of a long menu. If it runs out, the bound is
            looser but still valid.
        multipliers: With bare powers on a downlink, those of a `Solution`. Without any, the bound
            is valid but loose.

    Returns:
        The value that the answer achieves, the bound, their gap and each user's SINR.

    Raises:
        ValueError: If the answer breaks a limit or a constraint, misses a floor, or has a cluster
            off the menu. For a solution that is `infeasible`, the message says so if its proof
            confirms that no answer exists.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.certify(problem, problem.pmax_mw).gap > 0.5
        True
    """
    if not isinstance(powers_mw, Solution):
        solution = as_solution(problem, powers_mw)
        given = {"clusters": clusters, "multipliers": multipliers}
        powers_mw = amended(solution, **{k: v for k, v in given.items() if v is not None})
    elif clusters is not None or multipliers is not None:
        raise InputError("a Solution holds its own clusters and multipliers; give it alone")
    budget = whole(budget, "budget")
    if powers_mw.status == "infeasible" and is_refuted(problem, powers_mw):
        raise InputError("no answer can meet the floors, and the solution's proof confirms that")
    answer = examine(problem, powers_mw, budget=budget, forgives=False)
    for message in filter(None, (answer.fault, answer.remark)):
        warn(message)
    return answer.certificate


def examine(
    problem: AnyProblem,
    solution: Solution,
    *,
    budget: int = SEARCH_BUDGET,
    forgives: bool = True,
    with_all_bounds: bool = True,
) -> Certified:
    """Evaluate an answer and bound the optimum. Raise ValueError if the answer is infeasible.

    With `forgives`, a numerical solver's noise is taken out first. A caller that judges several
    answers to one problem needs the bounds that do not depend on the answer only once.
    """
    posed, repaired, excess = _feasible(problem, solution, budget, forgives)
    answer, remark = repaired
    objective = objective_of(problem)
    tolerance = tolerance_of(problem)
    achieved = answer.value(posed)
    if callable(posed.objective):
        posed.objective.check_repeated(achieved, answer.value(posed))
    bound = objective.no_bound
    fault = ""
    bounds: dict[str, float] = {}
    for each in bounds_of(variant_of(problem)):
        if each.uses_answer or (with_all_bounds and objective.loss(achieved, bound) > tolerance):
            bounds[each.name] = each.of(problem, answer)
            bound, fault = surviving(objective, achieved, bounds)
    premise = STATED if STANDARD_FUNCTION in variant_of(problem).traits else ""
    certificate = certificate_of(objective, achieved, bound, answer.user_sinr, premise)
    return Certified(answer.solution, certificate, excess, fault, remark)


def _feasible(
    problem: AnyProblem, solution: Solution, budget: int, forgives: bool
) -> tuple[Any, Repaired, float]:
    """Complete an answer, evaluate it and hold it to each constraint.

    Also return the problem with its pilots, and the factor by which its powers were scaled down.
    """
    declared = type_of(problem)
    posed = with_pilots(problem, solution.pilots)  # its SINRs are built anew from them
    solution = completed(posed, solution)
    if problem.choose_pilots:
        solution = amended(solution, pilots=posed.pilots)
    solution, excess = declared.forgive(posed, solution) if forgives else Forgiven(solution)
    repaired = Repaired(declared.evaluate(posed, solution, budget))
    for constraint in constraints_of(variant_of(problem)):
        if constraint.repair:
            mended = constraint.repair(posed, repaired.answer, excess, raised_to_floors)
            repaired = mended or repaired
        if constraint.check:
            constraint.check(posed, repaired.answer)
    return posed, repaired, excess


def _without_constraints(problem: Any, answer: Evaluated) -> float:
    """Certify the answer, or the one in its proof, as one to the problem without constraints."""
    proof = answer.solution.proof
    free = proof.solution if isinstance(proof, Unconstrained) else answer.solution
    try:
        return examine(without_functions(problem), free, budget=answer.budget).certificate.bound
    except FunctionError:
        raise
    except (ValueError, TypeError, AttributeError):
        return math.nan


_UNCONSTRAINED = Bound(
    "the bound without the constraints",
    _without_constraints,
    Cases(tuple(PROBLEMS), KINDS, DECIDED, ("constraints",), (*MODELS, *FUNCTIONS)),
)


@cache
def bounds_of(variant: Variant) -> tuple[Bound, ...]:
    if "own" in variant.traits:
        return tuple(each for each in (_UNCONSTRAINED, LISTED) if each.holds(variant))
    if not variant.has_decisions:
        return catalogue.bounds_of(variant)
    return tuple(each for each in DECISION_BOUNDS if each.holds(variant))


def is_refuted(problem: AnyProblem, claim: Solution) -> bool:
    """Whether the answer of a solver that says `infeasible` shows that no answer exists."""
    variant = variant_of(problem)
    if "own" in variant.traits:  # only the floors can be proven out of reach
        return is_refuted(without_functions(problem), claim)
    if not variant.has_decisions:
        return is_out_of_reach(problem, witness_of(claim))
    choices = Choices(problem)
    tree = claim.proof if isinstance(claim.proof, Tree) else Tree([], {0: witness_of(claim)})
    return TREE.holds(variant) and replayed(choices, tree, SEARCH_BUDGET) == choices.empty


def filled_in(problem: AnyProblem, solution: Solution) -> Solution:
    """Give an answer the best of all that it leaves out, its value, and the status of an outage."""
    try:
        answer = _feasible(problem, solution, SEARCH_BUDGET, forgives=True)[1].answer
        whole = answer.solution
    except Outage as missed:
        answer = missed.answer
        whole = amended(answer.solution, status="outage")
    user_sinr = answer.user_sinr
    sees_pilots = callable(problem.objective)
    value = answer.value(with_pilots(problem, whole.pilots) if sees_pilots else problem)
    has_weights = getattr(problem, "combining", "equal") != "equal"
    if has_weights and vars(whole)["combining_weights"] is None:  # they wait until they are read
        whole = amended(whole, combining_weights=partial(_best_weights, problem, whole))
    return amended(whole, sinr=float((user_sinr / problem.weights).min()), value=value)


def _best_weights(problem: Any, solution: Solution) -> Any:
    return with_pilots(problem, solution.pilots).best_weights(solution.clusters, solution.powers_mw)
