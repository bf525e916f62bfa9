"""The sums of MMSE on estimates, with one realisation in each lane of a vector."""

import numpy as np

from ..core.arrays import Complexes, Floats, Ints
from ..core.terms import LANES
from .simd import Vector, as_index, inner, kernel, lane_sum, load, splat, store, zeros


@kernel
def add_realisations(
    h: Complexes,
    places: Ints,
    counts: Ints,
    powers: Floats,
    uncertainty: Complexes,
    first: int,
    stop: int,
    heard: Floats,
    own: Complexes,
    outer: Complexes,
) -> None:
    """Add the realisations from `first` up to `stop` to the last three, which are `Sums`."""
    _, ap_count, antennas, users = h.shape
    most = places.shape[1] * antennas
    # The last axis of each has the lanes of the real part, and then those of the imaginary part.
    block = zeros(ap_count * antennas * users * 2 * LANES).reshape(-1, users, 2 * LANES)
    scaled = zeros(2 * users * 2 * LANES).reshape(2, users, 2 * LANES)
    q = zeros((most + 2) * (most + 2) * 2 * LANES).reshape(most + 2, most + 2, 2 * LANES)
    v = zeros(most * 2 * LANES).reshape(most, 2 * LANES)
    rows = np.zeros(most + 2, np.int64)
    for start in range(first, stop, LANES):
        lanes = min(LANES, stop - start)
        for r in range(ap_count):
            for k in range(antennas):
                for i in range(users):
                    for lane in range(LANES):
                        entry = h[start + lane, r, k, i] if lane < lanes else 0j
                        block[r * antennas + k, i, lane] = entry.real
                        block[r * antennas + k, i, LANES + lane] = entry.imag
        for n in range(users):
            size = counts[n] * antennas
            for j in range(size):
                rows[j] = places[n, j // antennas] * antennas + j % antennas
            _covariance(block, rows, size, powers, scaled, q)
            for j in range(size):
                for k in range(j - j % antennas, j + 1):
                    entry = uncertainty[places[n, j // antennas], j % antennas, k % antennas]
                    store(q, (j, k, 0), load(q, (j, k, 0)) + entry.real)
                    store(q, (j, k, LANES), load(q, (j, k, LANES)) + entry.imag)
                store(q, (size, j, 0), load(block, (rows[j], n, 0)))
                store(q, (size, j, LANES), 0.0 - load(block, (rows[j], n, LANES)))
            _solve(q, size, v)
            for i in range(users):
                real, imag = _product(v, block, rows, size, as_index(i))
                heard[n, i] += lane_sum(real * real + imag * imag)
                if i == n:
                    store(scaled, (0, 0, 0), real)
                    store(scaled, (0, 0, LANES), imag)
                    for lane in range(lanes):
                        own[n, start + lane] = complex(
                            scaled[0, 0, lane], scaled[0, 0, LANES + lane]
                        )
            width = outer.shape[2]  # 1 takes the trace alone
            for j in range(size):
                for k in range(j - j % width, j - j % width + width):
                    x = load(v, (j, 0))
                    y = load(v, (j, LANES))
                    a = load(v, (k, 0))
                    b = load(v, (k, LANES))
                    total = complex(lane_sum(x * a + y * b), lane_sum(x * b - y * a))
                    outer[n, j // antennas, j % width, k % width] += total


@inner
def _covariance(
    block: Floats, rows: Ints, size: int, powers: Floats, scaled: Floats, q: Floats
) -> None:
    """Write the lower triangle of Σ_i p_i ĥ_i ĥ_iᴴ into `q`, two rows at a time."""
    for j in range(0, size, 2):
        for half in range(2):
            for i in range(len(powers)):
                for part in range(0, 2 * LANES, LANES):
                    store(
                        scaled, (half, i, part), powers[i] * load(block, (rows[j + half], i, part))
                    )
        for k in range(j + 2):
            real = imag = next_real = next_imag = splat(0.0)
            for i in range(len(powers)):
                a = load(block, (rows[k], i, 0))
                b = load(block, (rows[k], i, LANES))
                x = load(scaled, (0, i, 0))
                y = load(scaled, (0, i, LANES))
                real += x * a + y * b
                imag += y * a - x * b
                x = load(scaled, (1, i, 0))
                y = load(scaled, (1, i, LANES))
                next_real += x * a + y * b
                next_imag += y * a - x * b
            store(q, (j, k, 0), real)
            store(q, (j, k, LANES), imag)
            store(q, (j + 1, k, 0), next_real)
            store(q, (j + 1, k, LANES), next_imag)


@inner
def _solve(q: Floats, size: int, v: Floats) -> None:
    """Solve Q v = ĥ by Q = L D Lᴴ.

    Row `size` of `q` holds ĥᴴ, which the factoring turns into (D⁻¹L⁻¹ĥ)ᴴ.
    """
    for j in range(size + 1):
        for k in range(min(j + 1, size)):
            # `v` holds this row's entries of L D so far.
            real = load(q, (j, k, 0))
            imag = load(q, (j, k, LANES))
            for i in range(k):
                x = load(v, (i, 0))
                y = load(v, (i, LANES))
                a = load(q, (k, i, 0))
                b = load(q, (k, i, LANES))
                real -= x * a + y * b
                imag -= y * a - x * b
            store(v, (k, 0), real)
            store(v, (k, LANES), imag)
            if k < j:
                store(q, (j, k, 0), real * load(q, (k, k, 0)))
                store(q, (j, k, LANES), imag * load(q, (k, k, 0)))
            else:
                store(q, (k, k, 0), 1.0 / real)
    for k in range(size - 1, -1, -1):
        real = load(q, (size, k, 0))
        imag = 0.0 - load(q, (size, k, LANES))
        for j in range(k + 1, size):
            x = load(v, (j, 0))
            y = load(v, (j, LANES))
            a = load(q, (j, k, 0))
            b = load(q, (j, k, LANES))
            real -= x * a + y * b
            imag -= y * a - x * b
        store(v, (k, 0), real)
        store(v, (k, LANES), imag)


@inner
def _product(v: Floats, block: Floats, rows: Ints, size: int, i: int) -> tuple[Vector, Vector]:
    """Return the real and the imaginary part of vᴴĥ_i."""
    real = imag = splat(0.0)
    for j in range(size):
        x = load(v, (j, 0))
        y = load(v, (j, LANES))
        a = load(block, (rows[j], i, 0))
        b = load(block, (rows[j], i, LANES))
        real += x * a + y * b
        imag += x * b - y * a
    return real, imag
