"""A quick, inexact search for the 0/1 vector x with the least xᵀQx / (aᵀx)²."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.terms import LANES
from .simd import inner, lane_min, load, minimum, splat, store


@inner
def add_row(vector: Floats, factor: float, q: Floats, m: int, count: int) -> None:
    """Add factor · Q[m] to `vector`, which keeps Qx up to date as x[m] moves."""
    for k in range(0, count, LANES):
        store(vector, k, load(vector, k) + factor * load(q, (m, k)))


@inner
def evaluate(q: Floats, a: Floats, x: Bools, qx: Floats) -> tuple[float, float]:
    """Write Qx into `qx`, and return xᵀQx and aᵀx."""
    count = len(a)
    for k in range(0, count, LANES):
        store(qx, k, splat(0.0))
    for m in range(count):
        if x[m]:
            add_row(qx, 1.0, q, m, count)
    numerator = signal = 0.0
    for m in range(count):
        numerator += x[m] * qx[m]
        signal += x[m] * a[m]
    return numerator, signal


@inner
def descend(q: Floats, a: Floats, x: Bools, spare: Floats, cap: int) -> bool:
    """Flip one entry of `x`, or failing that two, for as long as it helps. True if `x` moved.

    `spare` has four rows, each as long as one of Q.
    """
    count = len(a)
    # What flipping each entry adds to it, to xᵀQx and to aᵀx.
    qx = spare[0]
    signs = spare[1]
    tops = spare[2]
    bottoms = spare[3]
    for m in range(count, q.shape[1]):
        signs[m] = 0.0
        tops[m] = np.inf
        bottoms[m] = 0.0
    for moves in range(4 * count):  # rounding cannot make it circle for ever
        numerator, signal = evaluate(q, a, x, qx)
        least = numerator / (signal * signal) * (1 - 1e-12)
        floor = 1e-9 * signal  # below this, what is left of aᵀx after a removal is rounding
        first = second = -1
        free_places = cap
        for m in range(count):
            free_places -= x[m]
        for m in range(count):
            sign = 1.0 - 2.0 * x[m]
            signs[m] = sign
            tops[m] = 2 * sign * qx[m] + q[m, m]
            bottoms[m] = sign * a[m]
            top = numerator + tops[m]
            bottom = signal + bottoms[m]
            if top < least * bottom * bottom and bottom > floor and sign <= free_places:
                least = top / (bottom * bottom)
                first = m
        for m in range(count if first < 0 else 0):
            sign = signs[m]
            top_m = numerator + tops[m]
            bottom_m = signal + bottoms[m]
            gains = splat(0.0)  # most rows have no better pair, which whole vectors show sooner
            for k in range(0, m, LANES):
                pair = top_m + load(tops, k) + 2 * sign * load(signs, k) * load(q, (m, k))
                strength = bottom_m + load(bottoms, k)
                gains = minimum(pair - least * strength * strength, gains)
            for k in range(m if lane_min(gains) < 0 else 0):
                top = top_m + tops[k] + 2 * sign * signs[k] * q[m, k]
                bottom = bottom_m + bottoms[k]
                if (
                    top < least * bottom * bottom
                    and bottom > floor
                    and sign + signs[k] <= free_places
                ):
                    least = top / (bottom * bottom)
                    first = m
                    second = k
        if first < 0:
            return moves > 0
        x[first] = not x[first]
        if second >= 0:
            x[second] = not x[second]
    return True
