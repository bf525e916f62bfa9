"""Raise an answer that misses its floors by a numerical solver's noise."""

from typing import NamedTuple

from ..problems.base import FLOOR_ROUNDING, BaseProblem, floors_of, objective_of
from ..problems.constraints.constraint import Outage
from ..problems.constraints.floors import FLOOR_NOISE, shortfall
from ..problems.evaluated import Evaluated
from ..problems.solution import SINR_TOLERANCE, Solution
from ..problems.types.catalogue import type_of

_MOST_REPAIR = 0.01  # of the value: an answer whose floors cost more than that is an outage


class Repaired(NamedTuple):
    solution: Solution
    remark: str = ""  # if the repair has changed its value


def repaired(problem: BaseProblem, answer: Evaluated, excess: float) -> Repaired | None:
    """Raise an answer to its floors, or return None if it does not miss them by noise.

    Meeting the floors by a hair less could beat the optimum. Near the edge of feasibility a tiny
    shortfall is worth much, and may even save an AP. It is then no noise, and `Outage` is raised.
    `excess` is the factor by which the answer's powers were scaled down.
    """
    missed = shortfall(answer.user_sinr, floors_of(problem))
    if not FLOOR_ROUNDING < missed.max() <= FLOOR_NOISE + (excess - 1):
        return None
    fault = f"user {missed.argmax()}'s SINR is {100 * missed.max():.2g}% under its floor"
    raised = type_of(problem).raised_to_floors(problem, answer)
    if raised is None:
        raise Outage(f"{fault}, and no change of its powers was found to meet the floors", answer)
    objective = objective_of(problem)
    cost = 1 - objective.ratio(raised.value(problem), answer.value(problem))
    if cost <= max(objective.tolerance or 0.0, SINR_TOLERANCE):
        return Repaired(raised.solution)
    message = f"{fault}, and meeting the floors costs {100 * cost:.2g}% of the value"
    if not cost <= _MOST_REPAIR:
        raise Outage(message, answer)
    return Repaired(raised.solution, f"{message}; it is judged after that repair")
