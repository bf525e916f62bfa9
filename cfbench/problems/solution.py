"""What a solver hands back."""

from dataclasses import dataclass
from typing import NamedTuple

from ..basics.arrays import Bools, Complexes, Floats

CLAIMS = ("optimal", "feasible", "limit")

# Optimal answers agree to within these, both relative.
SINR_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-3
DOWNLINK_TOLERANCE = 1e-4  # of SINRs; optimal powers need not be unique there


class Multipliers(NamedTuple):
    """What proves a bound on a downlink's optimum."""

    users: Floats  # q
    aps: Floats  # λ, per mW


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. All of it is the solver's claim until `certify` has checked it."""

    sinr: float  # the lowest SINR_n / weight_n, linear
    powers_mw: Floats  # (user,), or (AP, user) on the downlink
    clusters: Bools  # (AP, user)
    status: str  # "optimal", "feasible" (a heuristic) or "limit" (stopped early)
    iterations: int = 0
    upper: float | None = None  # a bound on the optimal SINR, if the solver has one
    # (AP, user) with LSFD, and (AP, antenna, user) with MMSE. Each user's have the norm 1.
    combining_weights: Complexes | None = None
    multipliers: Multipliers | None = None  # on the downlink
