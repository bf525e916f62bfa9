"""One user's interference: as a row over the powers, or as a quadratic form over its clusters.

`powers` is always padded to the width of the terms.
"""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.terms import LANES, MAX_LISTED, Terms
from .simd import (
    NARROW,
    Vector,
    as_index,
    inner,
    kernel,
    lane_sum,
    load,
    load_narrow,
    splat,
    splat_narrow,
    store,
)

Ranks = tuple[int, int, int]
Three = tuple[Vector, Vector, Vector]


@inner
def cluster_row(terms: Terms, n: int, chosen: Bools, row: Floats) -> float:
    """Write z into `row` and return σ, where I_n = z·p + σ for the ranks `chosen[n]`."""
    coherent = terms.coherent
    incoherent = terms.incoherent
    count = terms.counts[n]
    signal = noise = 0.0
    for m in range(count):
        signal += chosen[n, m] * terms.signal[n, m]
        noise += chosen[n, m] * terms.noise[n, m]
    scale = 1 / (signal * signal)
    for i in range(0, len(row), LANES):
        total = splat(0.0)
        if coherent.shape[2]:
            real = splat(0.0)
            imag = splat(0.0)
            for m in range(count):
                if count <= MAX_LISTED or chosen[n, m]:  # a branch pays only on a long menu
                    real += chosen[n, m] * load(coherent, (n, m, 0, i))
                    imag += chosen[n, m] * load(coherent, (n, m, 1, i))
            total = real * real + imag * imag
        if incoherent.shape[2]:
            for m in range(count):
                total += chosen[n, m] * load(incoherent, (n, m, 0, i))
        store(row, i, total * scale)
    return noise * scale


@kernel
def interference(terms: Terms, powers: Floats, chosen: Bools) -> Floats:
    """Return I_n (user,) for the clusters `chosen` (user, rank)."""
    values = np.empty(len(chosen))
    row = np.empty(len(powers))
    for n in range(len(chosen)):
        noise = cluster_row(terms, as_index(n), chosen, row)
        total = splat(0.0)
        for i in range(0, len(row), LANES):
            total += load(row, i) * load(powers, i)
        values[n] = lane_sum(total) + noise
    return values


@inner
def additive_part(terms: Terms, n: int, m: int, powers: Floats) -> float:
    """Return Σ_i p_i d_nmi + v_nm, which rank m adds to the numerator whichever others serve."""
    total = splat(0.0)
    if terms.incoherent.shape[2]:
        for i in range(0, len(powers), LANES):
            total += load(powers, i) * load(terms.incoherent, (n, m, 0, i))
    return float(lane_sum(total) + terms.noise[n, m])


@inner
def quadratic_form(terms: Terms, n: int, powers: Floats, q: Floats) -> None:
    """Write the symmetric Q with I_n = xᵀQx / (aᵀx)² for every cluster's 0/1 vector x."""
    c = terms.coherent
    count = terms.counts[n]
    # Tiles of 3 × 3 entries stay in registers. One that overhangs repeats the last rank.
    for m in range(0, count, 3):
        rows = m, min(m + 1, count - 1), min(m + 2, count - 1)
        for k in range(0, m + 1, 3):
            columns = k, min(k + 1, count - 1), min(k + 2, count - 1)
            # Each call is inlined and trimmed to the entries that it has to write.
            if k == m and count - m < 3:
                _tile(c, n, powers, rows, rows, 2, True, q)
            elif k == m:
                _tile(c, n, powers, rows, rows, 3, True, q)
            elif count - m < 3:
                _tile(c, n, powers, rows, columns, 2, False, q)
            else:
                _tile(c, n, powers, rows, columns, 3, False, q)
    for m in range(count):
        q[m, m] += additive_part(terms, n, m, powers)  # x² = x puts it on the diagonal


@inner
def _tile(
    c: Floats,
    n: int,
    powers: Floats,
    rows: Ranks,
    columns: Ranks,
    height: int,
    diagonal: bool,
    q: Floats,
) -> None:
    top = middle = bottom = splat_narrow(0.0), splat_narrow(0.0), splat_narrow(0.0)
    for i in range(0, len(powers) if c.shape[2] else 0, NARROW):
        weight = load_narrow(powers, i)
        for part in range(2):
            own = _load_three(c, n, rows, part, i)
            others = _load_three(c, n, columns, part, i)
            top = _add_scaled(top, weight * own[0], others)
            middle = _add_scaled(middle, weight * own[1], others)
            bottom = _add_scaled(bottom, weight * own[2], others)
    _write_row(q, rows[0], columns, top, 1 if diagonal else 3)
    _write_row(q, rows[1], columns, middle, 2 if diagonal else 3)
    if height == 3:
        _write_row(q, rows[2], columns, bottom, 3)


@inner
def _load_three(c: Floats, n: int, ranks: Ranks, part: int, i: int) -> Three:
    first, second, third = ranks
    return (
        load_narrow(c, (n, first, part, i)),
        load_narrow(c, (n, second, part, i)),
        load_narrow(c, (n, third, part, i)),
    )


@inner
def _add_scaled(sums: Three, factor: Vector, terms: Three) -> Three:
    return sums[0] + factor * terms[0], sums[1] + factor * terms[1], sums[2] + factor * terms[2]


@inner
def _write_row(q: Floats, row: int, columns: Ranks, sums: Three, length: int) -> None:
    for j in range(length):
        m = np.uint64(row)
        k = np.uint64(columns[j])  # unsigned: no test for a negative index
        q[m, k] = q[k, m] = lane_sum(sums[j])


@kernel
def padded_form(terms: Terms, n: int, powers: Floats, q: Floats, signal: Floats) -> None:
    """Write user n's Q and a, with zeros past its ranks."""
    for m in range(len(q)):
        signal[m] = terms.signal[n, m] if m < terms.counts[n] else 0.0
        for k in range(0, len(q), LANES):
            store(q, (m, k), splat(0.0))
    quadratic_form(terms, n, powers, q)
