"""Solve LANES small Hermitian systems at once, one in each lane.

One such system alone would leave the processor waiting for each pivot in turn.
"""

from typing import NamedTuple

import numpy as np

from cfbench.basics.arrays import Floats, Ints
from cfbench.forms.kernels.simd import (
    Vector,
    if_greater,
    inner,
    kernel,
    load,
    peek,
    splat,
    store,
    zeros,
)
from cfbench.forms.kernels.weighing import LEAST_PIVOT
from cfbench.forms.terms import LANES


class Systems(NamedTuple):
    """An axis of length 2 holds real and imaginary parts, and the last is the lane."""

    lower: Floats  # (row + 1, row, 2, lane): Qᵀ, and in the row after the last the right side
    x: Floats  # (row, 2, lane): the solution
    inverses: Floats  # (row, lane): of the pivots
    sound: Floats  # (lane,): 0 where a pivot was too small


@kernel
def new_systems(rows: int) -> Systems:
    lower = zeros((rows + 1) * rows * 2 * LANES).reshape(rows + 1, rows, 2, LANES)
    x = zeros(rows * 2 * LANES).reshape(rows, 2, LANES)
    return Systems(lower, x, zeros(rows * LANES).reshape(rows, LANES), zeros(LANES))


@inner
def set_matrix(systems: Systems, lane: int, upper: Floats, at: Ints, own: int, size: int) -> None:
    """Take the rows and columns `at[:own]`, which ascend, and pad them with the identity."""
    lower, here = systems.lower, np.uint64(lane)
    for k in range(own):
        column = at[np.uint64(k)]
        for j in range(k + 1):
            row = at[np.uint64(j)]
            lower[np.uint64(k), np.uint64(j), 0, here] = peek(upper, (row, 0, column))
            lower[np.uint64(k), np.uint64(j), 1, here] = peek(upper, (row, 1, column))
    for k in range(own, size + 1):
        for j in range(own * (k == size), min(k + 1, size)):
            lower[k, j, 0, lane], lower[k, j, 1, lane] = j == k, 0.0


@inner
def solve_systems(systems: Systems, size: int) -> None:
    """By Q = LDLᴴ. `lower` is overwritten with LD."""
    lower, x, inverses, sound = systems.lower, systems.x, systems.inverses, splat(1.0)
    for j in range(size):
        least = LEAST_PIVOT * load(lower, (j, j, 0, 0))
        for t in range(j):  # for now, x is the conjugate of row j of L
            store(x, (t, 0, 0), load(lower, (j, t, 0, 0)) * load(inverses, (t, 0)))
            store(x, (t, 1, 0), load(lower, (j, t, 1, 0)) * (0.0 - load(inverses, (t, 0))))
        for k in range(j, size + 1):
            real, imag = _reduced(systems, k, j, 0, j, False)
            store(lower, (k, j, 0, 0), real)
            store(lower, (k, j, 1, 0), imag)
        pivot = load(lower, (j, j, 0, 0))
        sound = if_greater(pivot, least, sound, splat(0.0))
        store(inverses, (j, 0), 1.0 / pivot)
    for j in range(size - 1, -1, -1):
        real, imag = _reduced(systems, size, j, j + 1, size, True)
        store(x, (j, 0, 0), real * load(inverses, (j, 0)))
        store(x, (j, 1, 0), imag * load(inverses, (j, 0)))
    store(systems.sound, 0, sound)


@inner
def _reduced(
    systems: Systems, k: int, j: int, start: int, stop: int, downwards: bool
) -> tuple[Vector, Vector]:
    """lower[k, j], less the product of x with part of its row, or `downwards` of its column."""
    lower, x = systems.lower, systems.x
    pr, ps = load(lower, (k, j, 0, 0)), load(lower, (k, j, 1, 0))
    qr = qs = splat(0.0)
    for t in range(start, stop):
        row, column = (t, j) if downwards else (k, t)
        p, q = load(lower, (row, column, 0, 0)), load(lower, (row, column, 1, 0))
        r, s = load(x, (t, 0, 0)), load(x, (t, 1, 0))
        pr, ps, qr, qs = pr - p * r, ps - p * s, qr + q * r, qs + q * s
    return pr + qs, ps - qr
