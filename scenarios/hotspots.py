"""Crowds of unlike devices."""

import numpy as np

from cfbench import Network
from cfbench.core.arrays import whole
from cfbench.core.errors import InputError

from .hexagonal import grid
from .propagation import SHADOWING_DB, Propagation, positive, sizes


def hotspots(
    rng: np.random.Generator,
    *,
    aps: int = 36,
    antennas: int = 4,
    users: int = 40,
    groups: int = 5,
    radius_m: float = 40.0,
    spacing_m: float = 100.0,
    shadowing_db: float = SHADOWING_DB,
    low_dbm: float = 10.0,
    high_dbm: float = 23.0,
    low_share: float = 0.5,
    scattering_deg: float | None = None,
) -> Network:
    """Draw users in round groups on the hexagonal grid, with mixed power limits.

    Each user has the limit `low_dbm` with the probability `low_share`, and otherwise `high_dbm`.
    """
    aps, antennas, users = sizes(aps, antennas, users)
    groups = min(whole(groups, "groups"), users)
    radius = positive(radius_m, "radius_m")
    if not 0 <= low_share <= 1:
        raise InputError(f"low_share must be from 0 to 1, not {low_share!r}")
    ap_positions, area = grid(aps, spacing_m)
    margin = np.minimum(radius, np.array(area) / 2)
    centres = rng.uniform(margin, area - margin, (groups, 2))
    offsets = radius * np.sqrt(rng.random(users)) * np.exp(2j * np.pi * rng.random(users))
    placed = centres[np.arange(users) % groups] + np.column_stack([offsets.real, offsets.imag])
    limits = np.where(rng.random(users) < low_share, low_dbm, high_dbm)
    return Propagation(shadowing_db=shadowing_db, scattering_deg=scattering_deg).network(
        rng, ap_positions, placed, antennas, pmax_dbm=limits
    )
