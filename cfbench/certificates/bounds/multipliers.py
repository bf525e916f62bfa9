"""The multipliers q and λ, from which the bounds of both downlinks follow."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...problems.solution import Multipliers

_FLOOR = 1e-60  # of the largest multiplier; any value is valid, and this keeps every ratio finite
_LEAST_PRICE = 1e-15  # the same for λ L; with less, rounding alone would loosen the bound


def normalised(multipliers: Multipliers, limits_mw: Floats) -> Multipliers:
    """Scale the multipliers to Σ q = Σ λ L = 1. What is negative or no number counts as 0."""

    def shares(values: Floats, unit: Any, floor: float) -> Floats:
        values = np.where((values > 0) & (values < np.inf), values, 0.0)
        values = values / (values.max() or 1.0) * unit
        values = np.maximum(values / (values.max() or 1.0), floor)
        return np.asarray(values / values.sum() / unit)

    return Multipliers(
        shares(multipliers.users, 1.0, _FLOOR), shares(multipliers.aps, limits_mw, _LEAST_PRICE)
    )
