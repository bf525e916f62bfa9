"""Checks on options, and the rule by which an exact solver may say `optimal`."""

import math

from cfbench.core.errors import InputError
from cfbench.problems.solution import SINR_TOLERANCE

ROUNDING_GAP = 1e-10  # a gap below this that has stopped shrinking is as small as it gets


def status(finished: bool, achieved: float, upper: float) -> str:
    """`optimal` takes both a finished method and a bound of the solver's own that confirms it."""
    confirmed = 0 < upper * (1 - SINR_TOLERANCE / 2) <= achieved < math.inf
    return "optimal" if finished and confirmed else "limit"


def fraction(value: float, name: str) -> float:
    if not (isinstance(value, int | float) and 0 <= value < 1):
        raise InputError(f"{name} must be at least 0 and below 1, not {value!r}")
    return float(value)
