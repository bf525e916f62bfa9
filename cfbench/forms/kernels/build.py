"""Kernels that turn channels and gains into candidates and terms."""

import numpy as np

from ...basics.arrays import Complexes, Floats, Ints
from ..terms import LANES
from .simd import (
    aligned,
    as_index,
    empty,
    if_greater,
    inner,
    kernel,
    lane_sum,
    load,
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
    aps, invalid = np.empty((users, slots), np.int64), 0
    ranking = empty(2 * (slots + 1) * LANES).reshape(slots + 1, 2, LANES)
    for first in range(0, users, LANES):  # a user to a lane
        lanes = min(LANES, users - first)
        for m in range(slots + 1):
            store(ranking, (m, 0, 0), splat(-1.0))
            store(ranking, (m, 1, 0), splat(0.0))
        for r in range(ap_count):
            if lanes < LANES:
                for k in range(lanes):
                    ranking[slots, 0, k] = gains[r, first + k]
            gain = load(ranking, (slots, 0, 0)) if lanes < LANES else load(gains, (r, first))
            where, entering = splat(r), gain
            for m in range(slots):  # an insertion sort with no branch to mispredict
                held, place = load(ranking, (m, 0, 0)), load(ranking, (m, 1, 0))
                store(ranking, (m, 0, 0), if_greater(entering, held, gain, held))
                store(ranking, (m, 1, 0), if_greater(entering, held, where, place))
                gain = if_greater(entering, held, held, gain)
                where = if_greater(entering, held, place, where)
        for k in range(lanes):
            for m in range(slots):
                aps[first + k, m] = ranking[m, 1, k]
    for r in range(ap_count):
        for n in range(users):
            invalid += 1 - (gains[r, n] >= 0) * (gains[r, n] < np.inf)
    return aps, invalid == 0


@kernel
def channel_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, memory: Floats
) -> tuple[Floats, Floats, float, float]:
    """a = ‖h_rn‖² and c = h_rnᴴ h_ri in units of the noise, for `h` (AP, antenna, user).

    c lies in `memory`. Also gives the least Σ_m a_nm over the users, and Σ |h|² / noise, for the
    caller's checks.
    """
    ap_count, antennas, users = h.shape
    slots, width, scale = aps.shape[1], padded(users), 1 / np.sqrt(noise_mw)
    parts = empty(antennas * 2 * width).reshape(antennas, 2, width)
    signal, coherent = np.empty((users, slots)), aligned(memory).reshape(users, slots, 2, width)
    (first, following), energy, weakest = _links_by_ap(aps, ap_count), 0.0, np.inf
    for r in range(ap_count):
        energy += _split(h, as_index(r), scale, parts)
        link = first[r]
        while link >= 0:
            n, m = divmod(link, slots)
            _inner_products(parts, antennas if m < counts[n] else 0, n, m, coherent)
            signal[n, m], link = coherent[n, m, 0, n], following[link]
            coherent[n, m, 0, n] = coherent[n, m, 1, n] = 0.0
    for n in range(users):
        heard = 0.0
        for m in range(slots):
            heard += signal[n, m]
        weakest = min(weakest, heard)
    return signal, coherent, weakest, energy


@kernel
def antenna_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, memory: Floats
) -> tuple[Floats, Floats, Complexes, float]:
    """One row for each antenna, turned so that a = |h_n|: a, c, the phases, and Σ |h|² / noise."""
    ap_count, antennas, users = h.shape
    rows, width, scale = aps.shape[1] * antennas, padded(users), 1 / np.sqrt(noise_mw)
    parts = empty(antennas * 2 * width).reshape(antennas, 2, width)
    signal, phases = np.empty((users, rows)), np.empty((users, rows), np.complex128)
    coherent = aligned(memory).reshape(users, rows, 2, width)
    (first, following), energy = _links_by_ap(aps, ap_count), 0.0
    for r in range(ap_count):
        energy += _split(h, as_index(r), scale, parts)
        link = first[r]
        while link >= 0:
            (n, m), link = divmod(link, aps.shape[1]), following[link]
            for k in range(antennas):
                row, used, x, y = m * antennas + k, m < counts[n], parts[k, 0, n], parts[k, 1, n]
                size = np.sqrt(x * x + y * y)
                x, y = (x / size * used, y / size * used) if size > 0 else (1.0 * used, 0.0)
                signal[n, row], phases[n, row] = size * used, complex(x, y)
                for i in range(0, width, LANES):
                    u, v = load(parts, (k, 0, i)), load(parts, (k, 1, i))
                    store(coherent, (n, row, 0, i), x * u + y * v)
                    store(coherent, (n, row, 1, i), x * v - y * u)
                coherent[n, row, 0, n] = coherent[n, row, 1, n] = 0.0
    return signal, coherent, phases, energy


@kernel
def _links_by_ap(aps: Ints, ap_count: int) -> tuple[Ints, Ints]:
    """Linked lists of the places in `aps`, so that each AP's channels are read only once."""
    first, following = np.empty(ap_count, np.int64), np.empty(aps.size, np.int64)
    for r in range(ap_count):
        first[r] = -1
    for n in range(aps.shape[0]):
        for m in range(aps.shape[1]):
            link = n * aps.shape[1] + m
            following[link], first[aps[n, m]] = first[aps[n, m]], link
    return first, following


@inner
def _split(h: Complexes, r: int, scale: float, parts: Floats) -> float:
    """Write the real and imaginary parts of scale · h[r], and return its energy."""
    width, energy = parts.shape[2], splat(0.0)
    for k in range(len(parts)):
        store(parts, (k, 0, width - LANES), splat(0.0))
        store(parts, (k, 1, width - LANES), splat(0.0))
        for i in range(h.shape[2]):
            parts[k, 0, i] = h[r, k, i].real * scale
            parts[k, 1, i] = h[r, k, i].imag * scale
    for k in range(len(parts)):
        for i in range(0, width, LANES):
            real, imag = load(parts, (k, 0, i)), load(parts, (k, 1, i))
            energy += real * real + imag * imag
    return float(lane_sum(energy))


@inner
def _inner_products(parts: Floats, antennas: int, n: int, m: int, c: Floats) -> None:
    """c[n, m] = h_nᴴ h over the first `antennas`, two at a time; with none, zeros."""
    for k in range(0, max(antennas, 1), 2):
        second = min(k + 1, len(parts) - 1)
        use0, use1 = k < antennas, k + 1 < antennas
        x0, y0 = use0 * peek(parts, (k, 0, n)), use0 * peek(parts, (k, 1, n))
        x1, y1 = use1 * peek(parts, (second, 0, n)), use1 * peek(parts, (second, 1, n))
        for i in range(0, c.shape[3], LANES):
            real = imag = splat(0.0)
            if k:
                real, imag = load(c, (n, m, 0, i)), load(c, (n, m, 1, i))
            u0, v0 = load(parts, (k, 0, i)), load(parts, (k, 1, i))
            u1, v1 = load(parts, (second, 0, i)), load(parts, (second, 1, i))
            store(c, (n, m, 0, i), real + x0 * u0 + y0 * v0 + x1 * u1 + y1 * v1)
            store(c, (n, m, 1, i), imag + x0 * v0 - y0 * u0 + x1 * v1 - y1 * u1)
