"""The steps from what a solver returns to its certificate."""

from functools import partial
from typing import NamedTuple

from ..certificates.certificate import Certificate
from ..certificates.certification import certified, verified
from ..core.errors import InputError
from ..core.terms import SEARCH_BUDGET
from ..problems.base import BaseProblem
from ..problems.constraints.constraint import Outage
from ..problems.evaluated import Evaluated
from ..problems.solution import ATTRIBUTES, Solution, amended, names_in, with_arrays
from ..problems.types.catalogue import refuse_unknown_arrays, type_of
from ..problems.types.problem_type import Forgiven
from .repair import repaired


class Certified(NamedTuple):
    """A feasible answer, with what the certificate says of it."""

    solution: Solution
    certificate: Certificate
    excess: float = 1.0
    fault: str = ""  # if the answer has refuted one of our bounds
    remark: str = ""  # what a user should know of how it was judged


class _Feasible(NamedTuple):
    answer: Evaluated
    excess: float  # the factor by which its powers were scaled down
    remark: str = ""


def examine(
    problem: BaseProblem,
    solution: Solution,
    *,
    budget: int = SEARCH_BUDGET,
    forgives: bool = True,
    with_all_bounds: bool = True,
) -> Certified:
    """Fill in an answer and certify it. Raise ValueError if it is infeasible.

    With `forgives`, a numerical solver's noise is taken out first.
    """
    posed = type_of(problem).posed_by(problem, solution)
    answer, excess, remark = _feasible(problem, posed, solution, budget, forgives)
    certificate, fault = certified(problem, posed, answer, with_all_bounds)
    return Certified(answer.solution, certificate, excess, fault, remark)


def filled_in(problem: BaseProblem, solution: Solution) -> Solution:
    """Give an answer the best of all that it leaves out, its value, and the status of an outage."""
    declared = type_of(problem)
    posed = declared.posed_by(problem, solution)
    try:
        answer = _feasible(problem, posed, solution, SEARCH_BUDGET, forgives=True).answer
        whole = answer.solution
    except Outage as missed:
        answer = missed.answer
        whole = amended(answer.solution, status="outage")
    for array in declared.arrays(problem):
        if array.best and array.name not in names_in(whole):
            whole = with_arrays(whole, {array.name: partial(array.best, posed, whole)})
    sinr = float((answer.user_sinr / problem.weights).min())
    return amended(whole, sinr=sinr, value=answer.value(posed))


def _feasible(
    problem: BaseProblem, posed: BaseProblem, solution: Solution, budget: int, forgives: bool
) -> _Feasible:
    """Fill in an answer, take out its solver's noise, and have the certificate verify it."""
    declared = type_of(problem)
    if solution.variables:
        _check_variables(problem, solution)
    solution = declared.fill_in(posed, solution)
    if problem.choose_pilots and posed.pilots is not None:
        solution = amended(solution, pilots=posed.pilots)
    solution, excess = declared.forgive(posed, solution) if forgives else Forgiven(solution)
    try:
        return _Feasible(verified(posed, solution, budget), excess)
    except Outage as missed:
        if (repair := repaired(posed, missed.answer, excess)) is None:
            raise
    return _Feasible(verified(posed, repair.solution, budget), excess, repair.remark)


def _check_variables(problem: BaseProblem, solution: Solution) -> None:
    """Refuse an array that nothing would read."""
    arrays = type_of(problem).arrays(problem)
    refuse_unknown_arrays(solution.variables, [array.name for array in arrays])
    attributes = {*ATTRIBUTES} - {array.name for array in arrays if array.is_variable}
    if misplaced := solution.variables.keys() & attributes:
        raise InputError(
            f"{min(misplaced)} is an attribute of a Solution, and none of its variables"
        )
