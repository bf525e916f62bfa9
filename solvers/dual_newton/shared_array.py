"""The dual's derivatives where all antennas serve all users.

In the terms of `kernel.py`, every user's Π − ŷŷᴴ is I − P − P_nn ŷŷᴴ for one projection P. So the
Hessians of all users add up to one elementwise product.
"""

import numpy as np

from cfbench.core.arrays import Complexes, Floats
from cfbench.kernels.simd import inner, summing_kernel


@summing_kernel
def derivatives(
    of_users: Complexes,
    of_antennas: Complexes,
    filters: Complexes,
    weighted_q: Floats,
    noise: Floats,
    weights: Floats,
    least: Floats,
    gradient: Floats,
    beams: Complexes,
) -> Floats:
    """Fill the last three, and return the Hessian's lower triangle, unless `weights` is empty."""
    (size, users), side = filters.shape, gradient.shape[1]
    antennas, hessian, own = size // (side - users), np.zeros((side, side)), np.empty(users)
    null, y = (
        np.empty((users + size, users), np.complex128),
        np.empty((users + size, users), np.complex128),
    )
    place = np.empty(users + size, np.int64)  # each column's multiplier
    for j in range(users + size):
        place[j] = j if j < users else users + (j - users) // antennas
        for n in range(users):
            null[j, n] = of_users[j, n] if j < users else of_antennas[j - users, n]
    for n in range(users):
        norm = 0.0
        for j in range(users):
            y[j, n] = _inner(null, j, n)
        own[n], y[n, n] = y[n, n].real, 0
        for m in range(size):
            y[users + m, n] = -np.sqrt(noise[m]) * filters[m, n]
        for j in range(side):
            gradient[n, j] = 0.0
        for j in range(len(y)):
            norm += y[j, n].real ** 2 + y[j, n].imag ** 2
        least[n] = weighted_q[n] * own[n] ** 2 / norm
        scale, factor = (
            np.sqrt(weights[n] / norm) if len(weights) else 0.0,
            np.sqrt(least[n] / norm),
        )
        for j in range(len(y)):
            gradient[n, place[j]] += (y[j, n].real ** 2 + y[j, n].imag ** 2) / norm
            y[j, n] *= scale
        for m in range(size):
            beams[m, n] = filters[m, n] * factor
    for j in range(len(y) if len(weights) else 0):
        hessian[place[j], place[j]] += _inner(y, j, j).real
        for k in range(j + 1):
            twice = 2.0 if k < j and place[k] == place[j] else 1.0
            hessian[place[j], place[k]] -= twice * (_inner(null, j, k) * _inner(y, k, j)).real
    for n in range(len(weights)):
        for j in range(side):
            for k in range(j + 1):
                hessian[j, k] -= weights[n] * own[n] * gradient[n, j] * gradient[n, k]
    return hessian


@inner
def _inner(rows: Complexes, j: int, k: int) -> complex:
    real = imag = 0.0
    for n in range(rows.shape[1]):
        a, b = rows[np.uint64(j), n], rows[np.uint64(k), n]
        real += a.real * b.real + a.imag * b.imag
        imag += a.imag * b.real - a.real * b.imag
    return complex(real, imag)


@summing_kernel
def small_together(
    h: Complexes, q: Floats, noise: Floats
) -> tuple[Complexes, Complexes, Complexes]:
    """As `together`. Reflection m folds the users' part of antenna m's column into its diagonal."""
    size, users = h.shape
    # Each row here is the users' part of a column of Bᴴ, and then of the identity beside it.
    parts, r = (
        np.zeros((size + users, users), np.complex128),
        np.zeros((size, size + users), np.complex128),
    )
    for n in range(users):
        parts[size + n, n] = 1
        for m in range(size):
            parts[m, n] = h[m, n].conjugate() * np.sqrt(q[n])
    taus, diagonal = np.empty(size), np.empty(size)
    for m in range(size):
        diagonal[m] = -np.sqrt(noise[m] + _inner(parts, m, m).real)
        lead = np.sqrt(noise[m]) - diagonal[m]
        taus[m] = -lead / diagonal[m]
        for n in range(users):
            parts[m, n] *= 1 / lead
        for k in range(m + 1, size + users):
            r[m, k] = _reflect(parts, m, k, taus[m])
    of_antennas, filters = (
        np.empty((size, users), np.complex128),
        np.empty((size, users), np.complex128),
    )
    for n in range(users):
        for i in range(users):
            parts[size + n, i] = 1.0 if i == n else 0.0
    for m in range(size - 1, -1, -1):
        for n in range(users):
            of_antennas[m, n], total = _reflect(parts, m, size + n, taus[m]), r[m, size + n]
            for k in range(m + 1, size):
                total -= r[m, k] * filters[k, n]
            filters[m, n] = total * (1 / diagonal[m])
    return parts[size:].T, of_antennas, filters


@inner
def _reflect(parts: Complexes, m: int, k: int, tau: float) -> complex:
    """Apply reflection m to column k, and return the entry that it gets in row m, which had 0."""
    entry = -tau * _inner(parts, k, m)
    for n in range(parts.shape[1]):
        parts[np.uint64(k), n] += entry * parts[np.uint64(m), n]
    return entry
