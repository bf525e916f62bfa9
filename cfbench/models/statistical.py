"""Uncorrelated Rayleigh fading, of which the APs have estimates only."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints, non_negative
from ..core.errors import InputError
from ..core.limits import check_network_size
from ..core.terms import Factored
from ..kernels.switch import jit_if_enabled
from .estimation import Estimation, check_estimates
from .model import INDEPENDENT_MR, Model, estimated_model


def checked_gains(gains: ArrayLike, antennas: int) -> Floats:
    gains = non_negative(gains, "gains")
    if gains.ndim != 2 or gains.size == 0:
        raise InputError(f"gains must have the axes (AP, user), but its shape is {gains.shape}")
    check_network_size(len(gains), antennas, gains.shape[1])
    return gains


def statistical(known: Estimation, antennas: int) -> Model:
    """Build the model of MR with MMSE estimates, under the use-and-then-forget bound.

    With β in units of the noise, e_i = q_i τ and Ψ_rn = 1 + Σ_{i on n's pilot} e_i β_ri:
    a = K e_n β_rn² / Ψ_rn, c = K √(e_n e_i) β_rn β_ri / Ψ_rn on n's pilot, d = a β_ri, v = a.
    """
    beta = known.gains / known.noise_mw
    signal, copilot_users, coherent = _terms(
        beta, known.pilots, known.energy, known.aps, known.counts, antennas
    )
    check_estimates(signal)
    terms = Factored(
        known.aps, known.counts, signal, signal, copilot_users, coherent, beta, known.aps
    )
    return estimated_model(terms, INDEPENDENT_MR, known, antennas)


@jit_if_enabled(is_looped=True)
def _terms(
    beta: Floats, pilots: Ints, energy: Floats, aps: Ints, counts: Ints, antennas: int
) -> tuple[Floats, Ints, Floats]:
    """Return a, each user's partners on its pilot, and their c."""
    users, ranks = aps.shape
    others = np.empty((users, users), np.int64)
    found = np.zeros(users, np.int64)
    most = 0
    for n in range(users):
        for i in range(users):
            others[n, found[n]] = i
            found[n] += i != n and pilots[i] == pilots[n]
        most = max(most, found[n])
    a = np.zeros((users, ranks))
    c = np.zeros((users, most, ranks))
    psi = np.empty(ranks)
    copilot_users = np.empty((users, most), np.int64)
    for n in range(users):
        count = counts[n]
        own = a[n]
        for m in range(count):
            own[m] = beta[np.uint64(aps[n, m]), n]
            psi[m] = 1 + energy[n] * own[m]
        for k in range(most):
            i = copilot_users[n, k] = others[n, k] if k < found[n] else n
            for m in range(count if k < found[n] else 0):
                c[n, k, m] = beta[np.uint64(aps[n, m]), np.uint64(i)]
                psi[m] += energy[np.uint64(i)] * c[n, k, m]
        for m in range(count):
            psi[m] = antennas * own[m] / psi[m]  # from here on, what both a and c have as a factor
            own[m] = psi[m] * own[m] * energy[n]
        for k in range(found[n]):
            amplitude = np.sqrt(energy[n] * energy[copilot_users[n, k]])
            for m in range(count):
                c[n, k, m] = psi[m] * c[n, k, m] * amplitude
    return a, copilot_users, c


def estimate_energies(known: Estimation) -> Floats:
    """Return each estimate's variance e β² / Ψ at one antenna, over the noise, as (AP, user)."""
    beta = known.gains / known.noise_mw
    senders, place = known.senders()
    psi = 1 + (beta * known.energy) @ senders
    return np.asarray(known.energy * beta**2 / psi[:, place])


def as_covariances(gains: Floats, antennas: int) -> Floats:
    check_network_size(len(gains), antennas**2, gains.shape[1])
    return gains[..., None, None] * np.eye(antennas)
