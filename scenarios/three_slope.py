"""The network of Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017)."""

import numpy as np

from cfbench import Network
from cfbench.models.fading import rayleigh

from .propagation import checked_shadowing, mixing, positive, sizes, squared_distances

LOSS_AT_1KM_DB = 140.715
# The distances at which the slope changes.
NEAR_KM = 0.01
FAR_KM = 0.05
DECORRELATION_M = 100.0


def three_slope(
    rng: np.random.Generator,
    *,
    aps: int = 100,
    antennas: int = 1,
    users: int = 40,
    pilot_length: int = 20,
    side_m: float = 1000.0,
    shadowing_db: float = 8.0,
) -> Network:
    """Draw a wrapped square with three-slope path loss; statistical model."""
    aps, antennas, users = sizes(aps, antennas, users)
    sizes(1, 1, aps)  # the APs' shadowing has a correlation matrix, as the users' has
    side = positive(side_m, "side_m")
    places = [rng.random((count, 2)) * side for count in (aps, users)]
    wrap = (side, side)
    km = np.sqrt(squared_distances(places[0], places[1], wrap)) / 1000
    at_ap, at_user = (
        mixing(each, DECORRELATION_M, wrap) @ rng.standard_normal(len(each)) for each in places
    )
    shadowing = checked_shadowing(shadowing_db) * (at_ap[:, None] + at_user) / 2**0.5
    loss_db = 15 * np.log10(np.maximum(km, FAR_KM)) + 20 * np.log10(np.maximum(km, NEAR_KM))
    gains = 10 ** ((shadowing * (km > FAR_KM) - LOSS_AT_1KM_DB - loss_db) / 10)
    return Network(
        h=rayleigh(rng, gains, antennas),
        gains=gains,
        ap_positions=places[0],
        user_positions=places[1],
        wrap_m=wrap,
        model="statistical",
        noise_dbm=-91.96,
        pilot_length=pilot_length,
    )
