"""A quick, inexact search for the 0/1 vector x with the least xᵀQx / (aᵀx)²."""

from ...basics.arrays import Bools, Floats
from ..terms import LANES
from .simd import inner, load, splat, store


@inner
def add_row(vector: Floats, factor: float, q: Floats, m: int, count: int) -> None:
    """vector += factor · Q[m], which keeps Qx up to date as x[m] moves."""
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
def descend(q: Floats, a: Floats, x: Bools, qx: Floats, cap: int) -> bool:
    """Flip one entry of `x`, or failing that two, for as long as it helps. True if `x` moved."""
    count = len(a)
    for moves in range(4 * count):  # rounding cannot make it circle for ever
        numerator, signal = evaluate(q, a, x, qx)
        least = numerator / (signal * signal) * (1 - 1e-12)
        floor = 1e-9 * signal  # below this, what is left of aᵀx after a removal is rounding
        first = second = -1
        room = cap
        for m in range(count):
            room -= x[m]
        for m in range(count):
            sign = 1.0 - 2.0 * x[m]
            top, bottom = numerator + 2 * sign * qx[m] + q[m, m], signal + sign * a[m]
            if top < least * bottom * bottom and bottom > floor and sign <= room:
                least, first = top / (bottom * bottom), m
        for m in range(count if first < 0 else 0):
            sign = 1.0 - 2.0 * x[m]
            top_m, bottom_m = numerator + 2 * sign * qx[m] + q[m, m], signal + sign * a[m]
            for k in range(m):
                other = 1.0 - 2.0 * x[k]
                top = top_m + 2 * other * (qx[k] + sign * q[m, k]) + q[k, k]
                bottom = bottom_m + other * a[k]
                if top < least * bottom * bottom and bottom > floor and sign + other <= room:
                    least, first, second = top / (bottom * bottom), m, k
        if first < 0:
            return moves > 0
        x[first] = not x[first]
        if second >= 0:
            x[second] = not x[second]
    return True
