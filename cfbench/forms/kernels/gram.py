"""The upper triangle of u[j, k] = Σ_i b[j, i] conj(b[k, i]), for complex rows b.

Both arrays are (row, 2, column), with real and imaginary parts on the middle axis.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Complexes, Floats, Ints
from ..terms import Terms
from .simd import NARROW, inner, lane_sum, load_narrow, peek, splat_narrow


class Shared(NamedTuple):
    """Under MMSE, two APs have the same Σ_i p_i h_i h_iᴴ for every user, at the same powers."""

    phases: Complexes  # (user, row): what each user's rows were turned by; empty if none is shared
    blocks: Complexes  # (AP, AP, antenna, antenna)
    known: Bools  # (AP, AP)


@inner
def gram(b: Floats, width: int, j0: int, j1: int, k0: int, k1: int, u: Floats) -> None:
    """For the rows from j0 up to j1 and the columns from k0 up to k1."""
    for j in range(j0, j1, 2):
        below = min(j + 1, j1 - 1)
        for k in range(max(j, k0), k1, 2):
            # Each call is inlined and trimmed to the entries that it has to write.
            if k == j and k + 1 == k1:
                _tile(b, width, j, j, k, k, True, False, u)
            elif k == j:
                _tile(b, width, j, j + 1, j, j + 1, True, True, u)
            elif k + 1 == k1:
                _tile(b, width, j, below, k, k, False, False, u)
            else:
                _tile(b, width, j, below, k, k + 1, False, True, u)


@inner
def shared_gram(
    terms: Terms,
    n: int,
    power: float,
    b: Floats,
    width: int,
    picked: Ints,
    size: int,
    shared: Shared,
    u: Floats,
) -> None:
    """As `gram` for user n's `picked` rows, by blocks, of which it computes only the new."""
    group, a, phases = shared.blocks.shape[2], terms.signal[n], shared.phases[n]
    for j0 in range(0, size, group):
        for k0 in range(j0, size, group):
            first, second = picked[j0], picked[k0]
            r, s = terms.aps[n, first // group], terms.aps[n, second // group]
            block, is_known = shared.blocks[r, s], shared.known[r, s]
            if not is_known:
                gram(b, width, j0, j0 + group, k0, k0 + group, u)
                shared.known[r, s] = shared.known[s, r] = True
            for x in range(group):
                for y in range(x if j0 == k0 else 0, group):
                    j, k = np.uint64(j0 + x), np.uint64(k0 + y)
                    row, column = np.uint64(first + x), np.uint64(second + y)
                    turn, own = phases[row] * phases[column].conjugate(), power * a[row] * a[column]
                    if is_known:
                        entry = block[np.uint64(x), np.uint64(y)] * turn.conjugate()
                        u[j, 0, k], u[j, 1, k] = entry.real - own, entry.imag
                    else:
                        block[x, y] = complex(peek(u, (j, 0, k)) + own, peek(u, (j, 1, k))) * turn
                        shared.blocks[s, r, y, x] = block[x, y].conjugate()


@inner
def _tile(
    b: Floats, width: int, j0: int, j1: int, k0: int, k1: int, diagonal: bool, wide: bool, u: Floats
) -> None:
    """Two rows and two columns, which stay in registers."""
    r00 = i00 = r01 = i01 = r10 = i10 = r11 = i11 = splat_narrow(0.0)
    for i in range(0, width, NARROW):
        p0, q0 = load_narrow(b, (j0, 0, i)), load_narrow(b, (j0, 1, i))
        p1, q1 = load_narrow(b, (j1, 0, i)), load_narrow(b, (j1, 1, i))
        r, s = load_narrow(b, (k0, 0, i)), load_narrow(b, (k0, 1, i))
        r00, i00 = r00 + p0 * r + q0 * s, i00 + q0 * r - p0 * s
        r10, i10 = r10 + p1 * r + q1 * s, i10 + q1 * r - p1 * s
        r, s = load_narrow(b, (k1, 0, i)), load_narrow(b, (k1, 1, i))
        r01, i01 = r01 + p0 * r + q0 * s, i01 + q0 * r - p0 * s
        r11, i11 = r11 + p1 * r + q1 * s, i11 + q1 * r - p1 * s
    m0, m1, n0, n1 = np.uint64(j0), np.uint64(j1), np.uint64(k0), np.uint64(k1)
    u[m0, 0, n0], u[m0, 1, n0] = lane_sum(r00), 0.0 if diagonal else lane_sum(i00)
    if not diagonal:
        u[m1, 0, n0], u[m1, 1, n0] = lane_sum(r10), lane_sum(i10)
    if wide:
        u[m0, 0, n1], u[m0, 1, n1] = lane_sum(r01), lane_sum(i01)
        u[m1, 0, n1], u[m1, 1, n1] = lane_sum(r11), 0.0 if diagonal else lane_sum(i11)
