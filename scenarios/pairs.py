"""The interference channel on which learned power control is usually tested."""

import numpy as np

from cfbench import Network
from cfbench.core.arrays import whole
from cfbench.core.limits import check_network_size
from cfbench.models.coefficients import of_pairs


def pairs(rng: np.random.Generator, *, users: int = 10, snr_db: float = 20.0) -> Network:
    """Draw an interference channel with independent Rayleigh fading.

    Transmitter n serves receiver n alone. Every link has a mean gain of 1 and every limit is 1 mW,
    so that a link's mean SNR at full power is `snr_db`.
    """
    users = whole(users, "users")
    check_network_size(1, 1, users)
    gains = rng.exponential(size=(users, users))
    return Network(coefficients=of_pairs(gains), pmax_dbm=0.0, noise_dbm=-snr_db)
