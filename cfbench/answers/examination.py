"""The steps from what a solver returns to its certificate."""

from functools import partial
from typing import Any, NamedTuple

from ..certificates.certificate import Certified
from ..certificates.certification import certified, verified
from ..core.terms import SEARCH_BUDGET
from ..problems.constraints.constraint import Outage
from ..problems.decisions.pilots import with_pilots
from ..problems.evaluated import Evaluated
from ..problems.posing.downlink import EitherLink
from ..problems.solution import Solution, amended
from ..problems.types.catalogue import type_of
from ..problems.types.problem_type import Forgiven
from .repair import repaired


class _Feasible(NamedTuple):
    answer: Evaluated
    excess: float  # the factor by which its powers were scaled down
    remark: str = ""


def examine(
    problem: EitherLink,
    solution: Solution,
    *,
    budget: int = SEARCH_BUDGET,
    forgives: bool = True,
    with_all_bounds: bool = True,
) -> Certified:
    """Fill in an answer and certify it. Raise ValueError if it is infeasible.

    With `forgives`, a numerical solver's noise is taken out first.
    """
    posed = with_pilots(problem, solution.pilots)  # its SINRs are built anew from them
    answer, excess, remark = _feasible(problem, posed, solution, budget, forgives)
    return certified(problem, posed, answer, with_all_bounds)._replace(excess=excess, remark=remark)


def filled_in(problem: EitherLink, solution: Solution) -> Solution:
    """Give an answer the best of all that it leaves out, its value, and the status of an outage."""
    posed = with_pilots(problem, solution.pilots)
    try:
        answer = _feasible(problem, posed, solution, SEARCH_BUDGET, forgives=True).answer
        whole = answer.solution
    except Outage as missed:
        answer = missed.answer
        whole = amended(answer.solution, status="outage")
    has_weights = getattr(problem, "combining", "equal") != "equal"
    if has_weights and vars(whole)["combining_weights"] is None:  # they wait until they are read
        whole = amended(whole, combining_weights=partial(_best_weights, posed, whole))
    sinr = float((answer.user_sinr / problem.weights).min())
    return amended(whole, sinr=sinr, value=answer.value(posed))


def _best_weights(posed: Any, solution: Solution) -> Any:
    return posed.best_weights(solution.clusters, solution.powers_mw)


def _feasible(
    problem: EitherLink, posed: EitherLink, solution: Solution, budget: int, forgives: bool
) -> _Feasible:
    """Fill in an answer, take out its solver's noise, and have the certificate verify it."""
    declared = type_of(problem)
    solution = declared.fill_in(posed, solution)
    if problem.choose_pilots:
        solution = amended(solution, pilots=posed.pilots)
    solution, excess = declared.forgive(posed, solution) if forgives else Forgiven(solution)
    try:
        return _Feasible(verified(posed, solution, budget), excess)
    except Outage as missed:
        if (repair := repaired(posed, missed.answer, excess)) is None:
            raise
    return _Feasible(verified(posed, repair.solution, budget), excess, repair.remark)
