"""The textbook's local scattering model, for a half-wavelength linear array along the y-axis."""

import math

import numpy as np

from cfbench.core.arrays import Complexes, Floats


def local_scattering(azimuth: Floats, elevation: Floats, spread: float, antennas: int) -> Complexes:
    """Return the antennas' correlation R (..., antenna, antenna) under local scattering.

    R[l, m] is the mean of exp(jπ (m − l) sin φ cos θ).
    φ and θ are Gaussian about `azimuth` and `elevation` with the deviation `spread`, in radians.
    Since 2 sin φ cos θ = sin(φ + θ) + sin(φ − θ), and those two angles are independent, the mean is
    a product of two Bessel series.
    """
    from scipy.special import jv

    reach = math.pi * (antennas - 1) / 2
    last = math.ceil(min(reach + 10 * reach ** (1 / 3) + 10, 6.1 / max(spread, 1e-9)))
    orders = np.arange(-last, last + 1)
    lags = np.arange(antennas)
    series = jv(orders[:, None], math.pi * lags / 2) * np.exp(-((orders[:, None] * spread) ** 2))
    first, second = (
        np.exp(1j * angle[..., None] * orders) @ series
        for angle in (azimuth + elevation, azimuth - elevation)
    )
    row = first * second
    apart = lags - lags[:, None]
    row[..., 0] = 1
    return np.asarray(np.where(apart >= 0, row[..., abs(apart)], row[..., abs(apart)].conj()))
