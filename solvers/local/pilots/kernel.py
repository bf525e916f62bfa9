"""Each user's T_n, at given powers, for every change of one user on its pilot or on another.

With r_i = √(p_i e_i / e_n) β_i / β_n over its APs, the others on its pilot give user n the coherent
interference Σ_i (r_i·w)², for weights w that add up to 1. Its own link to AP m adds w_m² D_m / a_m.
"""

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats, Ints
from cfbench.kernels.switch import jit_if_enabled


@jit_if_enabled(is_looped=True)
def changed_interference(
    heard: Floats,
    scales: Floats,
    powers: Floats,
    energy: Floats,
    pilots: Ints,
    length: int,
    is_free: bool,
) -> tuple[Floats, Floats, Floats]:
    """Return each user's T_n after every change of one user's pilot, as three tables.

    They hold T_n on each pilot (user, pilot); on its own after another user has joined or left it
    (user, other); and in the place of another user (user, other).

    `heard` is β (user, other, rank). `scales` holds K e β², or 0 for an unused rank, and then D.
    """
    users, _, ranks = heard.shape
    on_pilot = np.empty((users, length))
    beside = np.zeros((users, users))
    instead = np.zeros((users, users))
    psi = np.empty(ranks)
    gram = np.empty((ranks, ranks))
    work = np.empty((ranks + 1, ranks))
    for n in range(users):
        for pilot in range(length + 1):
            group = pilot if pilot < length else pilots[n]  # its own comes last, whatever it is
            psi[:] = 1.0
            gram[:] = 0.0
            for i in range(users):
                if i == n or pilots[i] == group:
                    for m in range(ranks):
                        psi[m] += energy[i] * heard[n, i, m]
                        for k in range(m + 1 if i != n else 0):
                            gram[m, k] += powers[i] * energy[i] * heard[n, i, m] * heard[n, i, k]
            for i in range(users):
                is_member = pilots[i] == group
                if not (i == n or is_member or pilot == length):
                    continue
                added = 0.0 if i == n else -energy[i] if is_member else energy[i]
                found = _least(
                    heard[n], n, i, added, powers[i], energy[n], psi, gram, scales[n], is_free, work
                )
                if pilot == length:
                    beside[n, i] = found
                elif i == n:
                    on_pilot[n, pilot] = found
                else:
                    instead[n, i] = found
    return on_pilot, beside, instead


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _least(
    heard: Floats,
    n: int,
    i: int,
    added: float,
    power: float,
    own_energy: float,
    psi: Floats,
    gram: Floats,
    scales: Floats,
    is_free: bool,
    work: Floats,
) -> float:
    """Return T_n once the energy `added` of user i is on user n's pilot."""
    ranks = len(psi)
    side = work[ranks]
    total = signal = 0.0
    for m in range(ranks):
        a = scales[m] / max(psi[m] + added * heard[i, m], 1.0)
        side[m] = a
        for k in range(m + 1):
            coherent = gram[m, k] + power * added * heard[i, m] * heard[i, k]
            work[m, k] = coherent * a * side[k] / (own_energy * heard[n, m] * heard[n, k] + 1e-300)
        work[m, m] = max(work[m, m], 0.0) + a * scales[ranks + m] + 1e-300
        signal += a
    if not is_free:
        for m in range(ranks):
            total += work[m, m]
            for k in range(m):
                total += 2 * work[m, k]
        return total / signal**2
    for m in range(ranks):  # aᵀQ⁻¹a, by elimination
        total += side[m] ** 2 / work[m, m]
        for j in range(m + 1, ranks):
            factor = work[j, m] / work[m, m]
            side[j] -= factor * side[m]
            for k in range(m + 1, j + 1):
                work[j, k] -= factor * work[k, m]
    return 1 / total
