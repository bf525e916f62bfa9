"""The types of problem, and what the layers above do with a problem of any type."""

from collections.abc import Mapping
from typing import Any

from ...core.arrays import on_host
from ...core.errors import InputError
from ...core.keywords import unknown
from ...models.network import Network, changed, has_aps
from ..base import BaseProblem, objective_of, variant_of
from ..constraints.catalogue import CONFLICTS as OF_CONSTRAINTS
from ..posing.centralised import CONFLICTS as OF_CENTRALISED
from ..posing.downlink import CONFLICTS as OF_DOWNLINK
from ..posing.downlink import EitherLink
from ..posing.precoding import CONFLICTS as OF_PRECODING
from ..posing.uplink import uplink_for
from ..solution import PILOT_TOLERANCE, Solution, bare
from .centralised import CENTRALISED
from .downlink import DOWNLINK
from .precoding import PRECODING
from .problem_type import ProblemType
from .uplink import UPLINK

PROBLEM_TYPES: dict[str, ProblemType[Any]] = {
    each.name: each for each in (UPLINK, DOWNLINK, PRECODING, CENTRALISED)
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
    """The type that the network's settings ask for."""
    own = vars(network).items()
    return next(each for each in PROBLEM_TYPES.values() if each.selected_by.items() <= own)


def problem_for(network: Network, scheme: str | None) -> EitherLink:
    declared = type_for(network)
    if declared is UPLINK:
        return uplink_for(network, scheme if scheme and has_aps(network) else "fixed")
    # A downlink has no scheme, and a rule of its own.
    uplink = uplink_for(changed(network, {"power_rule": None}), "exhaustive")
    return declared.build(uplink, network)  # type: ignore[no-any-return]


def tolerance_of(problem: BaseProblem) -> float:
    """The gap that counts as optimal."""
    objective = objective_of(problem)
    if problem.choose_pilots and objective.is_relative:
        return PILOT_TOLERANCE
    return objective.tolerance or type_of(problem).tolerance


def as_solution(problem: BaseProblem, answer: Any) -> Solution:
    """What a solver has returned: a `Solution`, a bare array, or the answer's arrays by name."""
    if isinstance(answer, Solution):
        return answer
    names = [array.name for array in type_of(problem).arrays(problem)]
    if not isinstance(answer, Mapping):
        return bare(**{names[0]: on_host(answer)})
    if others := answer.keys() - {*names, "pilots"}:
        raise unknown("array of an answer", min(map(str, others)), names)
    if not answer:
        raise InputError(f"the answer lacks {names[0]}")
    return bare(**{name: on_host(array) for name, array in answer.items()})
