"""Uncorrelated Rayleigh fading, of which the APs have estimates only."""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import (
    Floats,
    Ints,
    milliwatts,
    milliwatts_per_user,
    non_negative,
    whole,
)
from ..basics.limits import check_network_size
from ..forms.terms import Terms, blank
from .candidates import Candidates, select
from .pilots import choose_pilots
from .ranges import check_heard


def statistical(
    gains: ArrayLike,
    antennas: int,
    pilots: ArrayLike | None,
    pilot_length: int | None,
    pilot_dbm: ArrayLike,
    noise_dbm: float,
    candidates: Candidates,
) -> tuple[Terms, Floats, Ints]:
    """Use-and-then-forget MR with MMSE estimates. Also returns the gains and the pilots.

    With β in units of the noise, e_i = q_i τ and Ψ_rn = 1 + Σ_{i on n's pilot} e_i β_ri:
    a = K e_n β_rn² / Ψ_rn, c = K √(e_n e_i) β_rn β_ri / Ψ_rn on n's pilot, d = a β_ri, v = a.
    """
    gains = non_negative(gains, "gains")
    if gains.ndim != 2 or gains.size == 0:
        raise ValueError(f"gains must have the axes (AP, user), but its shape is {gains.shape}")
    ap_count, users = gains.shape
    antennas = whole(antennas, "antennas")
    check_network_size(ap_count, antennas, users)
    pilots, pilot_length = choose_pilots(gains, pilots, pilot_length)
    aps, counts = select(gains, candidates)
    in_use = np.arange(aps.shape[1]) < counts[:, None]
    beta = gains / milliwatts(noise_dbm, "noise_dbm")
    own = beta[aps, np.arange(users)[:, None]] * in_use
    check_heard(own.sum(axis=1), float(beta.sum()))

    energy = milliwatts_per_user(pilot_dbm, "pilot_dbm", users) * pilot_length
    shared = pilots[:, None] == pilots
    psi = 1 + ((beta * energy) @ shared)[aps, np.arange(users)[:, None]]
    estimate = antennas * own / psi
    signal = estimate * own * energy[:, None]
    contaminates = (shared & ~np.eye(users, dtype=bool)) * np.sqrt(energy * energy[:, None])
    coherent, incoherent = blank(aps, parts=2), blank(aps, parts=1)
    heard = beta[aps]
    coherent[:, :, 0, :users] = estimate[:, :, None] * heard * contaminates[:, None, :]
    incoherent[:, :, 0, :users] = signal[:, :, None] * heard
    return Terms(aps, counts, signal, coherent, incoherent, signal), gains, pilots
