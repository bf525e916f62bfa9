"""The least power under a standard SINR function.

If the powers p leave every user who has a floor under it, then any q that meets the floors gives
each of them more than p. Otherwise the one with the least q_n / p_n would gain nothing from q.
"""

from ...core.arrays import Floats
from ...models.model import STANDARD_FUNCTION
from ...objectives.objective import Kind
from ...problems.base import floors_of
from ...problems.declarations.cases import Cases
from ...problems.posing.downlink import EitherLink
from .bound import ORDINARY, Bound

_LOWERED = (5e-7, 1e-4, 1e-2, 0.5)  # the fractions by which an answer's powers are lowered in turn


def least_power_bound(problem: EitherLink, powers: Floats) -> float:
    floors = floors_of(problem)
    asks = floors > 0
    for fraction in _LOWERED if asks.any() else ():
        lower = powers * asks * (1 - fraction)
        if (problem.user_sinr(lower)[asks] < floors[asks]).all():
            return float(lower.sum())
    return 0.0


UNDER_FLOORS = Bound(
    "the power that leaves every user under its floor",
    lambda problem, answer: least_power_bound(problem, answer.solution.powers_mw),
    Cases(("uplink",), (Kind.LEAST_POWER,), ORDINARY, models=(STANDARD_FUNCTION,)),
)
