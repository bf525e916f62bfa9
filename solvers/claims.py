"""The rule by which an exact solver may say `optimal`."""

import math

from cfbench.objectives.objective import ROUNDING
from cfbench.problems.solution import SINR_TOLERANCE


def status(
    finished: bool, achieved: float, upper: float, tolerance: float = SINR_TOLERANCE / 2
) -> str:
    """Return "optimal" if the method has finished and its bound confirms the value."""
    confirmed = 0 < upper * (1 - tolerance) <= achieved <= upper * (1 + ROUNDING) < math.inf
    return "optimal" if finished and confirmed else "limit"
