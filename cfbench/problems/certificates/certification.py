"""The one certificate: complete an answer, check each constraint, and take the best bound."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ...core.arrays import whole
from ...core.errors import InputError, warn
from ...core.terms import SEARCH_BUDGET
from ..base import objective_of, value_of
from ..bounds.catalogue import bounds_of
from ..catalogue import AnyProblem, as_solution, tolerance_of, type_of
from ..constraints.catalogue import constraints_of
from ..constraints.floors import FLOOR_NOISE, FLOOR_ROUNDING, Outage, cost_of_repair, shortfall
from ..decisions.completion import with_powers
from ..decisions.pilots import with_pilots
from ..declarations.problem_type import Answer, Evaluated
from ..declarations.variant import variant_of
from ..solution import Solution, amended, lacks_powers
from .certificate import Certificate, certificate_of, surviving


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
        ValueError: If the answer breaks a limit, misses a floor, or has a cluster off the menu.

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
    answer = examine(problem, powers_mw, budget=whole(budget, "budget"), forgives=False)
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
) -> Answer:
    """Raises ValueError if the answer is infeasible.

    With `forgives`, a numerical solver's noise is taken out first. A caller that judges several
    answers to one problem needs the bounds that do not depend on the answer only once.
    """
    declared = type_of(problem)
    objective = objective_of(problem)
    posed = with_pilots(problem, solution.pilots)  # its SINRs are built anew from them
    if lacks_powers(solution):
        solution = with_powers(posed, solution)
    if problem.choose_pilots:
        solution = amended(solution, pilots=posed.pilots)
    excess = 1.0
    if forgives:
        solution, excess = declared.forgive(posed, solution)
    answer = declared.evaluate(posed, solution, budget)
    missed = 0.0
    remark = ""
    if problem.min_sinr is not None:
        # Meeting the floors by a hair less could beat the optimum by much more.
        missed = float(shortfall(answer.user_sinr, problem.min_sinr).max())
        if FLOOR_ROUNDING < missed <= FLOOR_NOISE + (excess - 1):
            _check(problem, answer._replace(user_sinr=problem.min_sinr))
            if raised := declared.raised_to_floors(posed, answer):
                repaired = declared.evaluate(posed, raised, budget)
                remark = cost_of_repair(problem, answer, repaired, tolerance_of(problem))
                answer = repaired
                missed = 0.0
    _check(problem, answer)
    achieved = value_of(problem, answer.user_sinr, answer.solution.powers_mw)
    bound = objective.no_bound
    fault = ""
    bounds: dict[str, float] = {}
    for each in bounds_of(variant_of(problem)):
        is_open = objective.loss(achieved, bound) > tolerance_of(problem)
        if each.uses_answer or (with_all_bounds and is_open):
            bounds[each.name] = each.of(problem, answer)
            if missed > FLOOR_ROUNDING and objective.beats(achieved, bounds[each.name], 0.0):
                achieved = bounds[each.name]  # noise earns nothing
            bound, fault = surviving(objective, achieved, bounds)
    certificate = certificate_of(objective, achieved, bound, answer.user_sinr)
    is_short = missed > FLOOR_ROUNDING
    return Answer(answer.solution, certificate, excess, "" if is_short else fault, is_short, remark)


def filled_in(problem: AnyProblem, solution: Solution) -> Solution:
    """With the best of all that it leaves out, with its value, and with the status of an outage."""
    try:
        whole, certificate, *_ = examine(problem, solution, with_all_bounds=False)
        user_sinr = certificate.user_sinr
    except Outage as missed:
        whole = amended(missed.answer.solution, status="outage")
        user_sinr = missed.answer.user_sinr
    value = value_of(problem, user_sinr, whole.powers_mw)
    has_weights = getattr(problem, "combining", "equal") != "equal"
    if has_weights and vars(whole)["combining_weights"] is None:  # they wait until they are read
        whole = amended(whole, combining_weights=partial(_best_weights, problem, whole))
    return amended(whole, sinr=float((user_sinr / problem.weights).min()), value=value)


def _best_weights(problem: Any, solution: Solution) -> Any:
    return with_pilots(problem, solution.pilots).best_weights(solution.clusters, solution.powers_mw)


def _check(problem: AnyProblem, answer: Evaluated) -> None:
    for constraint in constraints_of(variant_of(problem)):
        constraint.check(problem, answer)
