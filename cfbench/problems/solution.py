"""What a solver hands back."""

from dataclasses import dataclass

from ..basics.arrays import Bools, Floats

CLAIMS = ("optimal", "feasible", "limit")

# Optimal answers agree to within these, both relative.
SINR_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. All of it is the solver's claim until `certify` has checked it."""

    sinr: float  # the lowest SINR_n / weight_n, linear
    powers_mw: Floats  # (user,)
    clusters: Bools  # (AP, user)
    status: str  # "optimal", "feasible" (a heuristic) or "limit" (stopped early)
    iterations: int = 0
    upper: float | None = None  # a bound on the optimal SINR, if the solver has one
