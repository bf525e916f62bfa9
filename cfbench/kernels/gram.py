"""The upper triangle of u[j, k] = Σ_i p_i b[j, i] conj(b[k, i]), for the picked complex rows of b.

Both arrays are (row, 2, column), with real and imaginary parts on the middle axis.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .simd import NARROW, inner, lane_sum, load_narrow, splat_narrow


class Rows(NamedTuple):
    b: Floats
    picked: Ints  # the row of b for each row and column of u
    powers: Floats
    users: int  # the columns of b that count


@inner
def gram(rows: Rows, j0: int, j1: int, k0: int, k1: int, u: Floats) -> None:
    """Write the entries of `u` in the rows from j0 up to j1 and the columns from k0 up to k1."""
    for j in range(j0, j1, 2):
        below = min(j + 1, j1 - 1)
        for k in range(max(j, k0), k1, 2):
            # Each call is inlined and trimmed to the entries that it has to write.
            if k == j and k + 1 == k1:
                _tile(rows, j, j, k, k, True, False, u)
            elif k == j:
                _tile(rows, j, j + 1, j, j + 1, True, True, u)
            elif k + 1 == k1:
                _tile(rows, j, below, k, k, False, False, u)
            else:
                _tile(rows, j, below, k, k + 1, False, True, u)


@inner
def _tile(
    rows: Rows, j0: int, j1: int, k0: int, k1: int, diagonal: bool, wide: bool, u: Floats
) -> None:
    """Write the entries of two rows and two columns, whose sums stay in registers."""
    m0 = np.uint64(j0)
    m1 = np.uint64(j1)
    n0 = np.uint64(k0)
    n1 = np.uint64(k1)
    top = rows.picked[m0]
    bottom = rows.picked[m1]
    left = rows.picked[n0]
    right = rows.picked[n1]
    b = rows.b
    r00 = i00 = r01 = i01 = r10 = i10 = r11 = i11 = splat_narrow(0.0)
    for i in range(0, rows.users, NARROW):
        power = load_narrow(rows.powers, i)
        p0 = load_narrow(b, (top, 0, i))
        q0 = load_narrow(b, (top, 1, i))
        p1 = load_narrow(b, (bottom, 0, i))
        q1 = load_narrow(b, (bottom, 1, i))
        r = power * load_narrow(b, (left, 0, i))
        s = power * load_narrow(b, (left, 1, i))
        r00 = r00 + p0 * r + q0 * s
        i00 = i00 + q0 * r - p0 * s
        r10 = r10 + p1 * r + q1 * s
        i10 = i10 + q1 * r - p1 * s
        r = power * load_narrow(b, (right, 0, i))
        s = power * load_narrow(b, (right, 1, i))
        r01 = r01 + p0 * r + q0 * s
        i01 = i01 + q0 * r - p0 * s
        r11 = r11 + p1 * r + q1 * s
        i11 = i11 + q1 * r - p1 * s
    u[m0, 0, n0] = lane_sum(r00)
    u[m0, 1, n0] = 0.0 if diagonal else lane_sum(i00)
    if not diagonal:
        u[m1, 0, n0] = lane_sum(r10)
        u[m1, 1, n0] = lane_sum(i10)
    if wide:
        u[m0, 0, n1] = lane_sum(r01)
        u[m0, 1, n1] = lane_sum(i01)
        u[m1, 0, n1] = lane_sum(r11)
        u[m1, 1, n1] = 0.0 if diagonal else lane_sum(i11)
