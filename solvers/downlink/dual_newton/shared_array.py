"""The dual's derivatives where all antennas serve all users.

One B = [√q h, diag √λ] with every user's column then serves them all. With P the projection on its
null space, user n's y is along P e_n without its own entry. In the terms of `link_dual.py`, its
Π − ŷŷᴴ is I − P − P_nn ŷŷᴴ, so the Hessians of all users add up to one elementwise product.

A complex vector over the columns of B is held as (2 parts, padded column).
"""

import numpy as np

from cfbench.core.arrays import Complexes, Floats
from cfbench.core.terms import LANES
from cfbench.kernels.simd import as_index, inner, kernel, lane_sum, load, padded, peek, splat, store


@kernel
def derivatives(
    h: Complexes,
    multipliers: Floats,
    priorities: Floats,
    weights: Floats,
    least: Floats,
    gradient: Floats,
    beams: Complexes,
) -> Floats:
    """Fill the last three, and return the Hessian's lower triangle, unless `weights` is empty.

    `priorities` are the users' weights in the objective, and `gradient` is padded.
    """
    size, users = h.shape
    side = len(multipliers)
    columns = users + size
    antennas = size // (side - users)
    width = padded(columns)
    null = np.zeros((users, 2, width))
    y = np.zeros((users, 2, width))
    place = np.empty(columns, np.int64)
    roots = np.empty(columns)  # each column's multiplier
    for j in range(columns):
        place[j] = j if j < users else users + (j - users) // antennas
        roots[j] = np.sqrt(multipliers[j] if j < users else 1 / multipliers[place[j]])
    for n in range(users):
        null[n, 0, n] = 1.0
        for j in range(users, columns):
            entry = h[j - users, n] * (-roots[n] * roots[j])
            null[n, 0, j] = entry.real
            null[n, 1, j] = entry.imag
        _orthonormalise(null, as_index(n))
    factors = np.zeros(users)
    for n in range(users):
        for k in range(users):
            _add(y, as_index(n), null[k, 0, n], -null[k, 1, n], null, as_index(k))
        own = y[n, 0, n]
        y[n, 0, n] = 0.0
        y[n, 1, n] = 0.0
        inverse = 1 / _dot(y, as_index(n), as_index(n))[0]
        least[n] = multipliers[n] * priorities[n] * own**2 * inverse
        for j in range(side):
            gradient[n, j] = 0.0
        for j in range(columns):
            gradient[n, place[j]] += (y[n, 0, j] ** 2 + y[n, 1, j] ** 2) * inverse
        scale = -np.sqrt(least[n] * inverse)
        for j in range(users, columns):
            beams[j - users, n] = complex(y[n, 0, j], y[n, 1, j]) * (scale * roots[j])
        if len(weights):
            factors[n] = weights[n] * own
            _scale(y, as_index(n), np.sqrt(weights[n] * inverse))
    hessian = np.zeros((side, gradient.shape[1]))
    row = np.empty(width)
    for j in range(columns if len(weights) else 0):
        _products(null, y, as_index(j), row)
        for k in range(j):
            hessian[place[j], place[k]] -= row[k] * (2.0 if place[k] == place[j] else 1.0)
        hessian[place[j], place[j]] -= row[j]
    for j in range(side if len(weights) else 0):
        for k in range(0, j + 1, LANES):
            total = load(hessian, (j, k))
            for n in range(users):
                total -= peek(factors, n) * peek(gradient, (n, j)) * load(gradient, (n, k))
            store(hessian, (j, k), total)
        for n in range(users):
            hessian[j, j] += weights[n] * gradient[n, j]
    return hessian


@inner
def _orthonormalise(vectors: Floats, n: int) -> None:
    """Make vector n orthonormal to those before it, by two passes of Gram-Schmidt.

    The second restores the digits that a tiny λ costs the first.
    """
    for _ in range(2):
        for k in range(n):
            real, imag = _dot(vectors, n, as_index(k))
            _add(vectors, n, -real, -imag, vectors, as_index(k))
    _scale(vectors, n, 1 / np.sqrt(_dot(vectors, n, n)[0]))


@inner
def _products(null: Floats, y: Floats, j: int, row: Floats) -> None:
    """Write row[k] = Re(P_jk conj W_jk) for k ≤ j, where W is the sum of every y yᴴ."""
    for k in range(0, j + 1, LANES):
        p_real = p_imag = w_real = w_imag = splat(0.0)
        for n in range(len(null)):
            a = peek(null, (n, 0, j))
            b = peek(null, (n, 1, j))
            u = load(null, (n, 0, k))
            v = load(null, (n, 1, k))
            p_real = p_real + a * u + b * v
            p_imag = p_imag + b * u - a * v
            a = peek(y, (n, 0, j))
            b = peek(y, (n, 1, j))
            u = load(y, (n, 0, k))
            v = load(y, (n, 1, k))
            w_real = w_real + a * u + b * v
            w_imag = w_imag + b * u - a * v
        store(row, k, p_real * w_real + p_imag * w_imag)


@inner
def _dot(vectors: Floats, n: int, k: int) -> tuple[float, float]:
    """Return the real and the imaginary part of Σ vectors[n] conj vectors[k]."""
    real = imag = splat(0.0)
    for j in range(0, vectors.shape[2], LANES):
        a = load(vectors, (n, 0, j))
        b = load(vectors, (n, 1, j))
        u = load(vectors, (k, 0, j))
        v = load(vectors, (k, 1, j))
        real = real + (a * u + b * v)
        imag = imag + (b * u - a * v)
    return lane_sum(real), lane_sum(imag)


@inner
def _add(vectors: Floats, n: int, real: float, imag: float, others: Floats, k: int) -> None:
    """Add a complex multiple of others[k] to vectors[n]."""
    for j in range(0, vectors.shape[2], LANES):
        u = load(others, (k, 0, j))
        v = load(others, (k, 1, j))
        store(vectors, (n, 0, j), load(vectors, (n, 0, j)) + real * u - imag * v)
        store(vectors, (n, 1, j), load(vectors, (n, 1, j)) + real * v + imag * u)


@inner
def _scale(vectors: Floats, n: int, factor: float) -> None:
    for part in range(2):
        for j in range(0, vectors.shape[2], LANES):
            store(vectors, (n, part, j), load(vectors, (n, part, j)) * factor)
