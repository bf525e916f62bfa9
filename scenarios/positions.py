"""A site plan: the user says where the APs, and perhaps the users, are."""

import numpy as np
from numpy.typing import ArrayLike

from cfbench import Network
from cfbench.core.arrays import Floats, numbers, require
from cfbench.core.errors import InputError

from .propagation import HEIGHT_M, SHADOWING_DB, Propagation, sizes


def positions(
    rng: np.random.Generator,
    *,
    ap_positions: ArrayLike,
    user_positions: ArrayLike | None = None,
    users: int | None = None,
    antennas: int = 4,
    ap_height_m: float = HEIGHT_M,
    shadowing_db: float = SHADOWING_DB,
    scattering_deg: float | None = None,
) -> Network:
    """Draw channels for APs and users at given [x, y] positions in metres.

    With `users` in place of `user_positions`, they are uniform over the APs' bounding box.
    """
    if (users is None) == (user_positions is None):
        raise InputError("give either user_positions or a number of users")
    aps = _points(ap_positions, "ap_positions")
    if user_positions is None:
        count = sizes(len(aps), antennas, users or 0)[2]
        placed = rng.uniform(aps.min(axis=0), aps.max(axis=0), (count, 2))
    else:
        placed = _points(user_positions, "user_positions")
    antennas = sizes(len(aps), antennas, len(placed))[1]
    return Propagation(ap_height_m, shadowing_db, None, scattering_deg).network(
        rng, aps, placed, antennas
    )


def _points(value: ArrayLike, name: str) -> Floats:
    points = numbers(value, name).astype(np.float64)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(f"{name} must be a list of [x, y] pairs, but its shape is {points.shape}")
    require(np.isfinite(points), points, name, "a position must be finite")
    return points
