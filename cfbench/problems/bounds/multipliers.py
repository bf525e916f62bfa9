"""The multipliers q and λ, from which the bounds of both downlinks follow."""

from typing import Any

import numpy as np

from ...core.arrays import Floats, numbers
from ...core.errors import InputError
from ..solution import Multipliers

_FLOOR = 1e-60  # of the largest multiplier; any value is valid, and this keeps every ratio finite
_LEAST_PRICE = 1e-15  # the same for λ L; with less, rounding alone would loosen the bound


def checked_multipliers(problem: Any, multipliers: Any) -> Multipliers | None:
    """From a pair of q and λ, or from one array with both."""
    if multipliers is None:
        return None
    is_pair = isinstance(multipliers, tuple | list) and len(multipliers) == 2
    parts = [
        numbers(each, "multipliers").ravel() for each in (multipliers if is_pair else [multipliers])
    ]
    sizes = [len(part) for part in parts]
    users, aps = (problem.users, problem.aps)
    if sizes not in ([users, aps], [users + aps]):
        raise InputError(
            f"multipliers must hold one value for each of the {users} users, and then one for "
            f"each of the {aps} APs, not {' and '.join(map(str, sizes))}"
        )
    both = np.concatenate(parts).astype(np.float64)
    return Multipliers(both[:users], both[users:])


def normalised(multipliers: Multipliers, limits_mw: Floats) -> Multipliers:
    """With Σ q = Σ λ L = 1. What is negative or no number counts as 0."""

    def shares(values: Floats, unit: Any, floor: float) -> Floats:
        values = np.where((values > 0) & (values < np.inf), values, 0.0)
        values = values / (values.max() or 1.0) * unit
        values = np.maximum(values / (values.max() or 1.0), floor)
        return np.asarray(values / values.sum() / unit)

    return Multipliers(
        shares(multipliers.users, 1.0, _FLOOR), shares(multipliers.aps, limits_mw, _LEAST_PRICE)
    )
