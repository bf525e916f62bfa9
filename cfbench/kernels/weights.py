"""One user's best free weights w = Q⁻¹a, and the row of I_n that they give.

Q = UᴴU is factored by Cholesky. Where a pivot shows that this has lost too many digits, U comes
from Gram-Schmidt on the vectors whose inner products make up Q.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.terms import LANES, Terms
from .gram import Rows, gram
from .interference import additive_part
from .simd import Vector, as_index, inner, kernel, lane_sum, load, padded, peek, splat, store, zeros

LEAST_PIVOT = 1e-6  # as a share of its diagonal entry


class Workspace(NamedTuple):
    """Working memory. An axis of length 2 holds real and imaginary parts."""

    picked: Ints  # the rows of the cluster
    vectors: Floats  # (row, 2, interferer and then row): √p c, and √(Σ p d + v) on the diagonal
    upper: Floats  # (row, 2, row + 1): U, and in the column after the last row z = U⁻ᴴa
    diagonal: Floats  # Σ p d + v
    z: Floats  # (2, row)


@kernel
def new_workspace(terms: Terms) -> Workspace:
    rows = terms.signal.shape[1]
    width = terms.coherent.shape[3]
    side = padded(rows + 1)
    vectors = zeros(rows * 2 * (width + side)).reshape(rows, 2, width + side)
    upper = zeros(rows * 2 * side).reshape(rows, 2, side)
    z = zeros(2 * side).reshape(2, side)
    return Workspace(np.empty(rows, np.int64), vectors, upper, zeros(side), z)


@kernel
def weigh_all(terms: Terms, powers: Floats, chosen: Bools, weights: Floats) -> Floats:
    """Write the best `weights` (user, row, 2) for the clusters `chosen`, and return I_n."""
    work = new_workspace(terms)
    row = zeros(len(powers))
    values = np.empty(len(chosen))
    for n in range(len(chosen)):
        weigh(terms, as_index(n), powers, chosen, work, weights)
        noise = weighted_row(terms, as_index(n), weights, row)
        total = splat(0.0)
        for i in range(0, len(row), LANES):
            total += load(row, i) * load(powers, i)
        values[n] = lane_sum(total) + noise
    return values


@inner
def pick(terms: Terms, n: int, chosen: Bools, picked: Ints) -> int:
    """Write the rows of user n's cluster, and return their number."""
    group = terms.signal.shape[1] // chosen.shape[1]
    size = as_index(0)
    for m in range(terms.counts[n]):
        for k in range(group * chosen[n, m]):
            picked[size] = m * group + k
            size += 1
    return size


@inner
def write_q(terms: Terms, n: int, powers: Floats, size: int, work: Workspace) -> None:
    """Write the upper triangle of Q into `work.upper`, for the first `size` picked rows."""
    users = len(terms.counts) * (terms.coherent.shape[2] // 2)
    rows = Rows(terms.coherent[n], work.picked, powers, users)
    gram(rows, as_index(0), size, as_index(0), size, work.upper)
    for j in range(size):
        own = additive_part(terms, n, work.picked[j], powers)
        work.diagonal[j] = own if own > 0 else 1.0  # a dead rank stands apart, and gets no weight
        work.upper[j, 0, j] += work.diagonal[j]


@inner
def weigh(
    terms: Terms, n: int, powers: Floats, chosen: Bools, work: Workspace, weights: Floats
) -> None:
    """Write `weights[n]`, scaled so that wᴴa = 1."""
    size = pick(terms, n, chosen, work.picked)
    scale = 1 / factor(terms, n, powers, size, work)
    substitute(work.upper, size, work.z)
    for j in range(weights.shape[1]):
        weights[n, j, 0] = weights[n, j, 1] = 0.0
    for j in range(size):
        weights[n, work.picked[j], 0] = work.z[0, j] * scale
        weights[n, work.picked[j], 1] = work.z[1, j] * scale


@inner
def substitute(u: Floats, size: int, w: Floats) -> None:
    """Replace w by U⁻¹w, by back substitution."""
    for j in range(size - 1, -1, -1):
        real = peek(w, (0, j))
        imag = peek(w, (1, j))
        for k in range(size - 1, j, -1):
            x = peek(u, (j, 0, k))
            y = peek(u, (j, 1, k))
            real -= x * peek(w, (0, k)) - y * peek(w, (1, k))
            imag -= x * peek(w, (1, k)) + y * peek(w, (0, k))
        inverse = 1 / peek(u, (j, 0, j))
        w[0, j] = real * inverse
        w[1, j] = imag * inverse


@inner
def weighted_row(terms: Terms, n: int, weights: Floats, row: Floats) -> float:
    """Write z into `row` and return σ, where I_n = z·p + σ for `weights[n]`."""
    c = terms.coherent
    d = terms.incoherent
    count = terms.counts[n] * (weights.shape[1] // terms.aps.shape[1])
    along = across = noise = 0.0
    for m in range(count):
        x = peek(weights, (n, m, 0))
        y = peek(weights, (n, m, 1))
        along += x * terms.signal[n, m]
        across += y * terms.signal[n, m]
        noise += (x * x + y * y) * terms.noise[n, m]
    scale = 1 / (along * along + across * across)
    for i in range(0, len(row), LANES):
        xu = xv = yu = yv = total = splat(0.0)
        for m in range(count if c.shape[2] else 0):
            x = peek(weights, (n, m, 0))
            y = peek(weights, (n, m, 1))
            u = load(c, (n, m, 0, i))
            v = load(c, (n, m, 1, i))
            xu = xu + x * u
            xv = xv + x * v
            yu = yu + y * u
            yv = yv + y * v
        for m in range(count if d.shape[2] else 0):
            x = peek(weights, (n, m, 0))
            y = peek(weights, (n, m, 1))
            total += (x * x + y * y) * load(d, (n, m, 0, i))
        store(row, i, (total + (xu + yv) * (xu + yv) + (xv - yu) * (xv - yu)) * scale)
    return float(noise * scale)


@inner
def factor(terms: Terms, n: int, powers: Floats, size: int, work: Workspace) -> float:
    """Write U and z for the first `size` picked rows, and return aᴴQ⁻¹a."""
    b = work.vectors
    u = work.upper
    width = len(powers) * (terms.coherent.shape[2] // 2)
    for j in range(size):
        for k in range(0, u.shape[2], LANES):
            store(u, (j, 0, k), splat(0.0))
            store(u, (j, 1, k), splat(0.0))
        u[j, 0, size] = terms.signal[n, work.picked[j]]
    write_q(terms, n, powers, size, work)
    strength = 0.0
    if cholesky(u, size):
        for j in range(size):
            work.z[0, j] = u[j, 0, size]
            work.z[1, j] = u[j, 1, size]
            strength += work.z[0, j] ** 2 + work.z[1, j] ** 2
        return strength
    for j in range(size):
        for i in range(width):
            root = np.sqrt(powers[i])
            b[j, 0, i] = root * peek(terms.coherent, (n, work.picked[j], 0, i))
            b[j, 1, i] = root * peek(terms.coherent, (n, work.picked[j], 1, i))
        for k in range(width, width + padded(size), LANES):
            store(b, (j, 0, k), splat(0.0))
            store(b, (j, 1, k), splat(0.0))
        b[j, 0, width + j] = np.sqrt(work.diagonal[j])
        signal = terms.signal[n, work.picked[j]]
        strength += append(work, as_index(j), width + padded(size), signal)
    return strength


@inner
def append(work: Workspace, j: int, width: int, signal: float) -> float:
    """Make vector j orthonormal to those before it, and return what it adds to aᴴQ⁻¹a."""
    b = work.vectors
    real = signal
    imag = 0.0
    for t in range(j):
        along = splat(0.0)
        across = splat(0.0)
        for i in range(0, width, LANES):
            p, q, r, s = _load_pair(b, j, t, i)
            along = along + (p * r + q * s)
            across = across + (q * r - p * s)
        x = lane_sum(along)
        y = lane_sum(across)
        for i in range(0, width, LANES):
            p, q, r, s = _load_pair(b, j, t, i)
            store(b, (j, 0, i), p - x * r + y * s)
            store(b, (j, 1, i), q - x * s - y * r)
        work.upper[t, 0, j] = x
        work.upper[t, 1, j] = -y
        real -= x * work.z[0, t] - y * work.z[1, t]
        imag -= x * work.z[1, t] + y * work.z[0, t]
    squares = splat(0.0)
    for i in range(0, width, LANES):
        p = load(b, (j, 0, i))
        q = load(b, (j, 1, i))
        squares += p * p + q * q
    work.upper[j, 0, j] = np.sqrt(lane_sum(squares))
    inverse = 1 / work.upper[j, 0, j]
    for i in range(0, width, LANES):
        store(b, (j, 0, i), load(b, (j, 0, i)) * inverse)
        store(b, (j, 1, i), load(b, (j, 1, i)) * inverse)
    work.z[0, j] = real * inverse
    work.z[1, j] = imag * inverse
    return float(work.z[0, j] ** 2 + work.z[1, j] ** 2)


@inner
def _load_pair(b: Floats, j: int, t: int, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    return load(b, (j, 0, i)), load(b, (j, 1, i)), load(b, (t, 0, i)), load(b, (t, 1, i))


@inner
def cholesky(u: Floats, size: int) -> bool:
    """Turn the upper triangle of [Q, a] into [U, z], a row at a time. False if a pivot is small."""
    for j in range(size):
        least = LEAST_PIVOT * peek(u, (j, 0, j))
        first = j // LANES * LANES
        for k in range(first, size + 1, LANES):
            xr = splat(0.0)
            xs = splat(0.0)
            yr = splat(0.0)
            ys = splat(0.0)
            for t in range(j):
                x = peek(u, (t, 0, j))
                y = peek(u, (t, 1, j))
                r = load(u, (t, 0, k))
                s = load(u, (t, 1, k))
                xr = xr + x * r
                xs = xs + x * s
                yr = yr + y * r
                ys = ys + y * s
            store(u, (j, 0, k), load(u, (j, 0, k)) - (xr + ys))
            store(u, (j, 1, k), load(u, (j, 1, k)) - (xs - yr))
        if not peek(u, (j, 0, j)) > least:
            return False
        inverse = 1 / np.sqrt(peek(u, (j, 0, j)))
        for k in range(first, size + 1, LANES):
            store(u, (j, 0, k), load(u, (j, 0, k)) * inverse)
            store(u, (j, 1, k), load(u, (j, 1, k)) * inverse)
    return True
