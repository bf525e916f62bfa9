"""The types of problem, and what the layers above do with a problem of any type."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...core.arrays import on_host
from ...core.errors import InputError
from ...core.keywords import unknown
from ...models.network import Network, is_formula
from ..base import BaseProblem, objective_of, variant_of
from ..constraints.catalogue import CONFLICTS as OF_CONSTRAINTS
from ..posing.centralised import CONFLICTS as OF_CENTRALISED
from ..posing.downlink import CONFLICTS as OF_DOWNLINK
from ..posing.precoding import CONFLICTS as OF_PRECODING
from ..simulated import simulated_in
from ..solution import PILOT_TOLERANCE, Solution, amended, holding
from .centralised import CENTRALISED
from .design import FORMULA, around
from .downlink import DOWNLINK
from .precoding import PRECODING
from .problem_type import AnswerArray, ProblemType
from .tidying import tidied
from .uplink import UPLINK

_LINKS: tuple[ProblemType[Any], ...] = UPLINK, DOWNLINK, PRECODING, CENTRALISED
PROBLEM_TYPES: dict[str, ProblemType[Any]] = {
    each.name: each for each in (*_LINKS, FORMULA, *map(around, _LINKS))
}


CONFLICTS = (
    *OF_CONSTRAINTS,
    *OF_DOWNLINK,
    *OF_PRECODING,
    *OF_CENTRALISED,
)  # all that is refused by name


def type_of(problem: BaseProblem) -> ProblemType[Any]:
    variant_of(problem)  # it refuses what is no problem
    return PROBLEM_TYPES[problem._type]


def type_for(network: Network) -> ProblemType[Any]:
    """Return the type that the network's settings ask for, or that of a design's inner problem."""
    if is_formula(network):
        return FORMULA
    own = vars(network).items()
    types = (each for each in PROBLEM_TYPES.values() if each.selected_by)
    return next(each for each in types if each.selected_by.items() <= own)


def problem_for(network: Network, scheme: str | None) -> BaseProblem:
    """Build the problem that a network's settings ask for."""
    declared = FORMULA if network.design else type_for(network)
    problem: BaseProblem = declared.build(network, scheme)
    return problem


def every_array(problem: BaseProblem) -> list[AnswerArray]:
    """List the arrays that rows and exports may hold of an answer."""
    declared = type_of(problem)
    arrays = *declared.arrays(problem), *declared.reported(problem)
    return [array for array in arrays if not array.is_redundant]


def tolerance_of(problem: BaseProblem) -> float:
    """Return the gap that counts as optimal."""
    objective = objective_of(problem)
    if problem.choose_pilots and objective.is_relative:
        return PILOT_TOLERANCE
    return objective.tolerance or type_of(problem).tolerance


def plain_seconds(problem: BaseProblem) -> float:
    """Estimate how long the problem's default solver takes in NumPy."""
    return type_of(problem).plain_seconds(problem)


def answer_holding(problem: BaseProblem, arrays: Mapping[str, Any]) -> Solution:
    """Return an answer with these arrays. A design's own are `variables`, whatever their names."""
    own = {array.name for array in type_of(problem).arrays(problem) if array.is_variable}
    rest = holding({name: array for name, array in arrays.items() if name not in own})
    variables = {name: array for name, array in arrays.items() if name in own and array is not None}
    return amended(rest, variables={**rest.variables, **variables}) if own else rest


def as_solution(problem: BaseProblem, answer: Any) -> Solution:
    """Turn what a solver has returned, a bare array or the arrays by name, into a `Solution`."""
    declared = type_of(problem).arrays(problem)
    if isinstance(answer, Solution):
        return tidied(answer, declared)
    names = [array.name for array in declared]
    answer = answer if isinstance(answer, Mapping) else {names[0]: answer}
    simulated = simulated_in(answer, names)
    arrays = {name: on_host(array) for name, array in answer.items() if name not in simulated}
    # Pilots have a message of their own.
    refuse_unknown_arrays(arrays.keys() - {"pilots"}, [*names, "user_sinr", "user_se"])
    if not arrays:
        raise InputError(f"the answer lacks {names[0]}")
    return tidied(answer_holding(problem, arrays), declared)


def simulated_with(problem: BaseProblem, answer: Any) -> dict[str, Any]:
    """Return the SINRs or SEs that an answer's author has put beside its arrays, by name."""
    if not isinstance(answer, Mapping):
        return {}
    simulated = simulated_in(answer, [array.name for array in type_of(problem).arrays(problem)])
    return {name: on_host(array) for name, array in simulated.items()}


def refuse_unknown_arrays(given: Iterable[Any], declared: Sequence[str]) -> None:
    if others := {*given} - {*declared}:
        raise unknown("array of an answer", min(map(str, others)), declared)
