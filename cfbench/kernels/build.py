"""Kernels that turn channels and gains into candidates and terms."""

import numpy as np

from ..core.arrays import Complexes, Floats, Ints
from ..core.terms import LANES
from .simd import (
    aligned,
    as_index,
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
    zeros,
)


@kernel
def strongest(gains: Floats, ranks: int) -> tuple[Ints, bool]:
    """Return each user's `ranks` strongest APs as (user, rank), the lower index first if equal.

    Also tells whether every one of the (AP, user) `gains` is finite and at least 0.
    """
    ap_count, users = gains.shape
    aps = np.empty((users, ranks), np.int64)
    invalid = 0
    left = zeros(ap_count * LANES).reshape(ap_count, LANES)
    winners = empty(LANES)
    for first in range(0, users, LANES):  # a user to a lane: no branch to mispredict
        lanes = min(LANES, users - first)
        for r in range(ap_count):
            if lanes == LANES:
                store(left, (r, 0), load(gains, (r, first)))
            for k in range(lanes % LANES):
                left[r, k] = gains[r, first + k]
        if 2 * ranks > ap_count:
            _rank_all(left, winners, aps[first : first + lanes])
        else:
            _pick(left, winners, aps[first : first + lanes])
    for r in range(ap_count):
        for n in range(users):
            invalid += 1 - (gains[r, n] >= 0) * (gains[r, n] < np.inf)
    return aps, invalid == 0


@inner
def _pick(left: Floats, winners: Floats, aps: Ints) -> None:
    """Take the strongest of the gains `left` (AP, lane), once for each rank."""
    for m in range(aps.shape[1]):
        best = splat(-1.0)
        where = splat(0.0)
        index = splat(0.0)
        for r in range(len(left)):
            gain = load(left, (r, 0))
            where = if_greater(gain, best, index, where)
            best = maximum(gain, best)
            index += 1.0
        store(winners, 0, where)
        for k in range(len(aps)):
            aps[k, m] = winners[k]
            left[np.uint64(winners[k]), k] = -1.0


@inner
def _rank_all(gains: Floats, places: Floats, aps: Ints) -> None:
    """Write every AP into `aps` at its rank, which is the number of APs that come before it."""
    zero = splat(0.0)
    one = splat(1.0)
    for r in range(len(gains)):
        own = load(gains, (r, 0))
        before = splat(float(r))
        for other in range(r):
            before -= if_greater(own, load(gains, (other, 0)), one, zero)
        for other in range(r + 1, len(gains)):
            before += if_greater(load(gains, (other, 0)), own, one, zero)
        store(places, 0, before)
        for k in range(len(aps)):
            if places[k] < aps.shape[1]:
                aps[k, np.uint64(places[k])] = r


@kernel
def channel_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, memory: Floats
) -> tuple[Floats, Floats, float, float]:
    """Return a = ‖h_rn‖² and c = h_rnᴴ h_ri over the noise, for `h` (AP, antenna, user).

    c lies in `memory`. Also gives the least Σ_m a_nm over the users, and Σ |h|² / noise, for the
    caller's checks.
    """
    ap_count, antennas, users = h.shape
    ranks = aps.shape[1]
    width = padded(users)
    scale = 1 / np.sqrt(noise_mw)
    parts = empty(antennas * 2 * width).reshape(antennas, 2, width)
    signal = np.empty((users, ranks))
    coherent = aligned(memory).reshape(users, ranks, 2, width)
    first, following = _links_by_ap(aps, ap_count)
    energy = 0.0
    weakest = np.inf
    for r in range(ap_count):
        energy += _split(h, as_index(r), scale, parts)
        link = first[r]
        while link >= 0:
            n, m = divmod(link, ranks)
            _inner_products(parts, antennas if m < counts[n] else 0, n, m, coherent)
            signal[n, m] = coherent[n, m, 0, n]
            link = following[link]
            coherent[n, m, 0, n] = coherent[n, m, 1, n] = 0.0
    for n in range(users):
        heard = 0.0
        for m in range(ranks):
            heard += signal[n, m]
        weakest = min(weakest, heard)
    return signal, coherent, weakest, energy


@kernel
def antenna_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, memory: Floats
) -> tuple[Floats, Floats, Complexes, float]:
    """Return a, c, the phases and Σ |h|² / noise, with one row for each antenna.

    Each row is turned so that a = |h_n|.
    """
    ap_count, antennas, users = h.shape
    rows = aps.shape[1] * antennas
    width = padded(users)
    scale = 1 / np.sqrt(noise_mw)
    parts = empty(antennas * 2 * width).reshape(antennas, 2, width)
    signal = np.empty((users, rows))
    phases = np.empty((users, rows), np.complex128)
    coherent = aligned(memory).reshape(users, rows, 2, width)
    first, following = _links_by_ap(aps, ap_count)
    energy = 0.0
    for r in range(ap_count):
        energy += _split(h, as_index(r), scale, parts)
        link = first[r]
        while link >= 0:
            n, m = divmod(link, aps.shape[1])
            link = following[link]
            for k in range(antennas):
                row = m * antennas + k
                used = m < counts[n]
                x = parts[k, 0, n]
                y = parts[k, 1, n]
                size = np.sqrt(x * x + y * y)
                x, y = (x / size * used, y / size * used) if size > 0 else (1.0 * used, 0.0)
                signal[n, row] = size * used
                phases[n, row] = complex(x, y)
                for i in range(0, width, LANES):
                    u = load(parts, (k, 0, i))
                    v = load(parts, (k, 1, i))
                    store(coherent, (n, row, 0, i), x * u + y * v)
                    store(coherent, (n, row, 1, i), x * v - y * u)
                coherent[n, row, 0, n] = coherent[n, row, 1, n] = 0.0
    return signal, coherent, phases, energy


@kernel
def _links_by_ap(aps: Ints, ap_count: int) -> tuple[Ints, Ints]:
    """Return a linked list of each AP's places in `aps`, so that its channels are read once."""
    first = np.empty(ap_count, np.int64)
    following = np.empty(aps.size, np.int64)
    for r in range(ap_count):
        first[r] = -1
    for n in range(aps.shape[0]):
        for m in range(aps.shape[1]):
            link = n * aps.shape[1] + m
            following[link] = first[aps[n, m]]
            first[aps[n, m]] = link
    return first, following


@inner
def _split(h: Complexes, r: int, scale: float, parts: Floats) -> float:
    """Write the real and imaginary parts of scale · h[r], and return its energy."""
    width = parts.shape[2]
    energy = splat(0.0)
    for k in range(len(parts)):
        store(parts, (k, 0, width - LANES), splat(0.0))
        store(parts, (k, 1, width - LANES), splat(0.0))
        for i in range(h.shape[2]):
            parts[k, 0, i] = h[r, k, i].real * scale
            parts[k, 1, i] = h[r, k, i].imag * scale
    for k in range(len(parts)):
        for i in range(0, width, LANES):
            real = load(parts, (k, 0, i))
            imag = load(parts, (k, 1, i))
            energy += real * real + imag * imag
    return float(lane_sum(energy))


@inner
def _inner_products(parts: Floats, antennas: int, n: int, m: int, c: Floats) -> None:
    """Write c[n, m] = h_nᴴ h over the first `antennas`, or zeros if there are none."""
    fours = antennas - antennas % 4
    for k in range(0, fours, 4):
        _add_antennas(parts, k, as_index(4), n, m, c)
    if antennas % 4 >= 2:
        _add_antennas(parts, fours, as_index(2), n, m, c)
    if antennas % 2 or not antennas:
        _add_antennas(parts, antennas - antennas % 2, antennas % 2, n, m, c)


@inner
def _add_antennas(parts: Floats, first: int, count: int, n: int, m: int, c: Floats) -> None:
    """Add to c[n, m] the products of `count` antennas, from `first` on.

    Each call is inlined, and its loop over the antennas unrolled.
    """
    own = _factors(parts, first, count, 0, n), _factors(parts, first, count, 1, n)
    for i in range(0, c.shape[3], LANES):
        real = imag = splat(0.0)
        if first:
            real = load(c, (n, m, 0, i))
            imag = load(c, (n, m, 1, i))
        for k in range(count):
            x = own[0][k]
            y = own[1][k]
            u = load(parts, (first + k, 0, i))
            v = load(parts, (first + k, 1, i))
            real = real + x * u + y * v
            imag = imag + x * v - y * u
        store(c, (n, m, 0, i), real)
        store(c, (n, m, 1, i), imag)


@inner
def _factors(parts: Floats, k: int, count: int, part: int, n: int) -> tuple[float, ...]:
    """Return four numbers to hold in registers, of which the first `count` are user n's."""
    one = peek(parts, (k, part, n))
    two = peek(parts, (k + (count > 1), part, n))
    if count < 4:
        return one, two, 0.0, 0.0
    return one, two, peek(parts, (k + 2, part, n)), peek(parts, (k + 3, part, n))
