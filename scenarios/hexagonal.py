"""The paper's network."""

import math

import numpy as np

from cfbench import Network
from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.models.fading import takes_streams

from .propagation import HEIGHT_M, SHADOWING_DB, Propagation, positive, sizes

SPACING_M = 100.0


@takes_streams
def hexagonal(
    rng: np.random.Generator,
    *,
    aps: int = 36,
    antennas: int = 4,
    users: int = 58,
    spacing_m: float = SPACING_M,
    width_m: float | None = None,
    height_m: float | None = None,
    wrap: bool = False,
    ap_height_m: float = HEIGHT_M,
    shadowing_db: float = SHADOWING_DB,
    candidates: int | None = None,
    pmax_dbm: float = 20.0,
    scattering_deg: float | None = None,
) -> Network:
    """Draw users uniformly among APs on a hexagonal grid.

    `width_m` and `height_m` stretch the grid over a given area, in place of `spacing_m`.
    """
    aps, antennas, users = sizes(aps, antennas, users)
    if None not in (width_m, height_m) and spacing_m != SPACING_M:
        raise InputError("spacing_m has no effect where width_m and height_m give the area")
    ap_positions, area = grid(aps, spacing_m, width_m, height_m)
    propagation = Propagation(ap_height_m, shadowing_db, area if wrap else None, scattering_deg)
    user_positions = rng.random((users, 2)) * area
    return propagation.network(
        rng, ap_positions, user_positions, antennas, candidates=candidates, pmax_dbm=pmax_dbm
    )


def grid(
    aps: int, spacing_m: float, width_m: float | None = None, height_m: float | None = None
) -> tuple[Floats, tuple[float, float]]:
    """Return positions (AP, 2) on the most nearly square grid, and its area's width and height."""
    rows = max(factor for factor in range(1, math.isqrt(aps) + 1) if aps % factor == 0)
    columns = aps // rows
    spacing = positive(spacing_m, "spacing_m")
    width = positive(columns * spacing if width_m is None else width_m, "width_m")
    height = positive(rows * spacing * 3**0.5 / 2 if height_m is None else height_m, "height_m")
    row, column = np.divmod(np.arange(aps), columns)
    x = (column + 0.25 + 0.5 * (row % 2)) * width / columns
    y = (row + 0.5) * height / rows
    return np.column_stack([x, y]), (width, height)
