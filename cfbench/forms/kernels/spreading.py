"""From clusters and weights over each user's own slots to those over all APs."""

import numpy as np

from ...basics.arrays import Bools, Complexes, Ints
from .simd import kernel


@kernel
def mark(aps: Ints, slots: Bools, ap_count: int) -> Bools:
    """(AP, user) for `slots` (user, slot)."""
    if slots.shape != aps.shape:
        raise ValueError("the clusters must have one entry for each user and slot")
    clusters = np.zeros((ap_count, len(aps)), np.bool_)
    for n in range(len(aps)):
        for m in range(aps.shape[1]):
            clusters[aps[n, m], n] = slots[n, m]
    return clusters


@kernel
def spread(aps: Ints, weights: Complexes, ap_count: int) -> Complexes:
    """(AP, row of the slot, user) for `weights` (user, row), each user's scaled to norm 1."""
    (users, rows), group = weights.shape, weights.shape[1] // aps.shape[1]
    wide = np.zeros((ap_count, group, users), np.complex128)
    for n in range(users):
        squares = 1e-300
        for j in range(rows):
            squares += weights[n, j].real ** 2 + weights[n, j].imag ** 2
        scale = 1 / np.sqrt(squares)
        for m in range(aps.shape[1]):
            for k in range(group):
                wide[aps[n, m], k, n] = weights[n, m * group + k] * scale
    return wide
