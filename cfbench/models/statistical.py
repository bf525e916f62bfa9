"""Uncorrelated Rayleigh fading, of which the APs have estimates only."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, non_negative
from ..core.errors import InputError
from ..core.limits import check_network_size
from ..core.terms import Factored
from .estimation import Estimation, check_estimates
from .model import Model


def checked_gains(gains: ArrayLike, antennas: int) -> Floats:
    gains = non_negative(gains, "gains")
    if gains.ndim != 2 or gains.size == 0:
        raise InputError(f"gains must have the axes (AP, user), but its shape is {gains.shape}")
    check_network_size(len(gains), antennas, gains.shape[1])
    return gains


def statistical(known: Estimation, antennas: int) -> Model:
    """Use-and-then-forget MR with MMSE estimates.

    With β in units of the noise, e_i = q_i τ and Ψ_rn = 1 + Σ_{i on n's pilot} e_i β_ri:
    a = K e_n β_rn² / Ψ_rn, c = K √(e_n e_i) β_rn β_ri / Ψ_rn on n's pilot, d = a β_ri, v = a.
    """
    beta, aps = known.gains / known.noise_mw, known.aps
    (senders, place), (partners, amplitudes) = known.senders(), known.partners()
    psi = 1 + ((beta * known.energy) @ senders)[aps, place[:, None]]
    estimate = antennas * known.own / psi
    signal = estimate * known.own * known.energy[:, None]
    check_estimates(signal)
    coherent = beta[aps[:, None], partners[..., None]] * estimate[:, None] * amplitudes[..., None]
    terms = Factored(aps, known.counts, signal, signal, partners, coherent, beta, aps)
    return Model(terms, known.gains, known.pilots)


def as_covariances(gains: Floats, antennas: int) -> Floats:
    check_network_size(len(gains), antennas**2, gains.shape[1])
    return gains[..., None, None] * np.eye(antennas)
