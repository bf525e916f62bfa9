"""Take a numerical solver's noise out of its powers, since that is no infeasibility."""

from typing import Any

import numpy as np

from .arrays import Floats, numbers

# Both are fractions of a limit on power.
NEGLIGIBLE = 1e-6  # a power this small may be negative, or off the candidates
MOST_EXCESS = 1e-3  # an answer this far over a limit is scaled back


def scaled_back(load: float) -> float:
    """Return what to divide all powers by, given the highest fraction of a limit that they use.

    Less power for everyone lowers every SINR, so this cannot flatter an answer.
    """
    return load if 1 + 1e-12 < load <= 1 + MOST_EXCESS else 1.0


def without_noise(powers_mw: Any, allowed: Any, limits_mw: Floats, shape: tuple[int, ...]) -> Any:
    """Set powers of negligible size to 0 where they are negative, or not `allowed`."""
    powers = np.array(numbers(powers_mw, "powers_mw"), np.float64)
    if powers.shape == shape:
        stray = (powers < 0) | np.logical_not(allowed)
        powers[stray & (np.abs(powers) < NEGLIGIBLE * limits_mw)] = 0.0
    return powers
