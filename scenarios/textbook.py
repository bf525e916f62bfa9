"""The running example of Demir, Björnson and Sanguinetti (2021)."""

import numpy as np

from cfbench import Network
from cfbench.models.fading import takes_streams

from .propagation import HEIGHT_M, SHADOWING_DB, Propagation, positive, sizes


@takes_streams
def textbook(
    rng: np.random.Generator,
    *,
    aps: int = 100,
    antennas: int = 4,
    users: int = 40,
    pilot_length: int = 10,
    side_m: float = 1000.0,
    ap_height_m: float = HEIGHT_M,
    shadowing_db: float = SHADOWING_DB,
    scattering_deg: float | None = None,
) -> Network:
    """Draw APs and users uniformly on a wrapped square; statistical model."""
    aps, antennas, users = sizes(aps, antennas, users)
    side = positive(side_m, "side_m")
    ap_positions = rng.random((aps, 2)) * side
    user_positions = rng.random((users, 2)) * side
    return Propagation(ap_height_m, shadowing_db, (side, side), scattering_deg).network(
        rng, ap_positions, user_positions, antennas, model="statistical", pilot_length=pilot_length
    )
