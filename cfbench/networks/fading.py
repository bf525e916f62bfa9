"""Small-scale fading, for generated networks and for tables of gains."""

import numpy as np

from ..basics.arrays import Complexes, Floats


def drop_rng(seed: int, drop: int) -> np.random.Generator:
    """Drop k's own stream, so that it depends on nothing but the seed and k."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(drop,)))


def rayleigh(rng: np.random.Generator, gains: Floats, antennas: int) -> Complexes:
    """Channels (AP, antenna, user) with independent entries whose variances are `gains`."""
    aps, users = gains.shape
    h = rng.standard_normal((aps, antennas, 2 * users)).view(np.complex128)
    h *= np.sqrt(gains / 2)[:, None, :]
    return h
