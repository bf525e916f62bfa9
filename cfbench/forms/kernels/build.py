"""Kernels that turn channels and gains into candidates and terms."""

import numpy as np

from ...basics.arrays import Complexes, Floats, Ints
from ..terms import LANES
from .simd import (
    empty,
    if_greater,
    inner,
    kernel,
    lane_sum,
    load,
    maximum,
    padded,
    peek,
    splat,
    store,
)


@kernel
def strongest(gains: Floats, slots: int) -> tuple[Ints, bool]:
    """Each user's `slots` strongest APs as (user, slot), the lower index first among equals.

    Also tells whether every one of the (AP, user) `gains` is finite and at least 0.
    """
    ap_count, users = gains.shape
    width = padded(users)
    left = empty(ap_count * width).reshape(ap_count, width)
    invalid = 0
    for r in range(ap_count):
        store(left, (r, width - LANES), splat(0.0))
        for n in range(users):
            left[r, n] = gains[r, n]
            invalid += 1 - (gains[r, n] >= 0) * (gains[r, n] < np.inf)
    aps, winners = np.empty((users, slots), np.int64), np.empty(width)
    for m in range(slots):
        for n in range(0, width, LANES):  # a user to a lane: no branch to mispredict
            best, where = splat(-1.0), splat(0.0)
            for r in range(ap_count):
                gain = load(left, (r, n))
                best, where = maximum(gain, best), if_greater(gain, best, splat(r), where)
            store(winners, n, where)
        for n in range(users):
            aps[n, m] = winners[n]
            left[np.uint64(winners[n]), n] = -1.0
    return aps, invalid == 0


@kernel
def channel_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints
) -> tuple[Floats, Floats, float, float]:
    """a = ‖h_rn‖² and c = h_rnᴴ h_ri in units of the noise, for `h` (AP, antenna, user).

    Also gives the least Σ_m a_nm over the users, and Σ |h|² / noise, for the caller's checks.
    """
    ap_count, antennas, users = h.shape
    slots, width = aps.shape[1], padded(users)
    scale = 1 / np.sqrt(noise_mw)
    parts = empty(ap_count * antennas * 2 * width).reshape(ap_count, antennas, 2, width)
    signal = np.empty((users, slots))
    coherent = empty(users * slots * 2 * width).reshape(users, slots, 2, width)
    energy = _split(h, scale, parts)
    weakest = np.inf
    for n in range(users):
        for m in range(slots):
            _inner_products(parts, aps[n, m], antennas if m < counts[n] else 0, n, m, coherent)
        heard = 0.0
        for m in range(slots):
            signal[n, m] = coherent[n, m, 0, n]
            coherent[n, m, 0, n] = coherent[n, m, 1, n] = 0.0
            heard += signal[n, m]
        weakest = min(weakest, heard)
    return signal, coherent, weakest, energy


@kernel
def antenna_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints
) -> tuple[Floats, Floats, Complexes, float]:
    """One row for each antenna, turned so that a = |h_n|: a, c, the phases, and Σ |h|² / noise."""
    ap_count, antennas, users = h.shape
    rows, width = aps.shape[1] * antennas, padded(users)
    parts = empty(ap_count * antennas * 2 * width).reshape(ap_count, antennas, 2, width)
    signal, phases = np.empty((users, rows)), np.empty((users, rows), np.complex128)
    coherent = empty(users * rows * 2 * width).reshape(users, rows, 2, width)
    energy = _split(h, 1 / np.sqrt(noise_mw), parts)
    for n in range(users):
        for m in range(aps.shape[1]):
            for k in range(antennas):
                r, row, used = aps[n, m], m * antennas + k, m < counts[n]
                x, y = parts[r, k, 0, n], parts[r, k, 1, n]
                size = np.sqrt(x * x + y * y)
                x, y = (x / size * used, y / size * used) if size > 0 else (1.0 * used, 0.0)
                signal[n, row], phases[n, row] = size * used, complex(x, y)
                for i in range(0, width, LANES):
                    u, v = load(parts, (r, k, 0, i)), load(parts, (r, k, 1, i))
                    store(coherent, (n, row, 0, i), x * u + y * v)
                    store(coherent, (n, row, 1, i), x * v - y * u)
                coherent[n, row, 0, n] = coherent[n, row, 1, n] = 0.0
    return signal, coherent, phases, energy


@inner
def _split(h: Complexes, scale: float, parts: Floats) -> float:
    """Write the real and imaginary parts of scale · h, and return its energy."""
    ap_count, antennas, users = h.shape
    width = parts.shape[3]
    for r in range(ap_count):
        for k in range(antennas):
            store(parts, (r, k, 0, width - LANES), splat(0.0))
            store(parts, (r, k, 1, width - LANES), splat(0.0))
            for i in range(users):
                parts[r, k, 0, i] = h[r, k, i].real * scale
                parts[r, k, 1, i] = h[r, k, i].imag * scale
    energy = splat(0.0)
    for r in range(ap_count):
        for k in range(antennas):
            squares = splat(0.0)
            for i in range(0, width, LANES):
                real, imag = load(parts, (r, k, 0, i)), load(parts, (r, k, 1, i))
                squares += real * real + imag * imag
            energy += squares
    return float(lane_sum(energy))


@inner
def _inner_products(parts: Floats, r: int, antennas: int, n: int, m: int, c: Floats) -> None:
    """c[n, m] = h_rnᴴ h_r over the first `antennas`, two at a time; with none, zeros."""
    for k in range(0, max(antennas, 1), 2):
        second = min(k + 1, parts.shape[1] - 1)
        use0, use1 = k < antennas, k + 1 < antennas
        x0, y0 = use0 * peek(parts, (r, k, 0, n)), use0 * peek(parts, (r, k, 1, n))
        x1, y1 = use1 * peek(parts, (r, second, 0, n)), use1 * peek(parts, (r, second, 1, n))
        for i in range(0, c.shape[3], LANES):
            real = imag = splat(0.0)
            if k:
                real, imag = load(c, (n, m, 0, i)), load(c, (n, m, 1, i))
            u0, v0 = load(parts, (r, k, 0, i)), load(parts, (r, k, 1, i))
            u1, v1 = load(parts, (r, second, 0, i)), load(parts, (r, second, 1, i))
            store(c, (n, m, 0, i), real + x0 * u0 + y0 * v0 + x1 * u1 + y1 * v1)
            store(c, (n, m, 1, i), imag + x0 * v0 - y0 * u0 + x1 * v1 - y1 * u1)
