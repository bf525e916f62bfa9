"""Products and linear solves with a non-negative matrix Z, for Noda's iteration.

Z is stored transposed and padded to whole vectors, so every inner loop adds multiples of rows.
With λ above Z's spectral radius, λI − Z is an M-matrix. Its LU factors need no pivoting, and all
but the pivots are sums of non-negative terms, so even the smallest power keeps its sign.
"""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.core.terms import LANES
from cfbench.kernels.simd import Vector, inner, load, peek, splat, store

_IDENTITY = np.eye(LANES)


@inner
def combine(weights: Floats, start: int, stop: int, matrix: Floats, column: int) -> Vector:
    """Sum weights[k] · matrix[k, column : column + LANES] over whole blocks start ≤ k < stop."""
    s0 = s1 = s2 = s3 = splat(0.0)
    for k in range(start, stop, 4):
        s0 += peek(weights, k) * load(matrix, (k, column))
        s1 += peek(weights, k + 1) * load(matrix, (k + 1, column))
        s2 += peek(weights, k + 2) * load(matrix, (k + 2, column))
        s3 += peek(weights, k + 3) * load(matrix, (k + 3, column))
    return (s0 + s1) + (s2 + s3)


@inner
def factor(transposed: Floats, shift: float, lu: Floats) -> None:
    """Factor λI − Zᵀ = (I − L)(D − U) in blocks of LANES; `lu` gets L, D⁻¹ and U."""
    width = len(lu)
    for j in range(0, width, LANES):
        for block in range(0, width, LANES):
            for i in range(block, block + LANES, 4):
                for row in range(i, i + 4):
                    store(lu, (row, j), load(transposed, (row, j)))
                _multiply_rows(lu, i, 0, min(block, j), j, 1.0)
                if block > j:
                    _multiply_rows(lu, i, j, j + LANES, j, 0.0)
            if block == j:
                _invert_block(lu, j, shift)


@inner
def _multiply_rows(lu: Floats, i: int, start: int, stop: int, j: int, keep: float) -> None:
    """Set lu[i, J] = keep · lu[i, J] + lu[i, start:stop] @ lu[start:stop, J], for four rows."""
    s0 = keep * load(lu, (i, j))
    s1 = keep * load(lu, (i + 1, j))
    s2 = keep * load(lu, (i + 2, j))
    s3 = keep * load(lu, (i + 3, j))
    for k in range(start, stop):
        row = load(lu, (k, j))
        s0 += peek(lu, (i, k)) * row
        s1 += peek(lu, (i + 1, k)) * row
        s2 += peek(lu, (i + 2, k)) * row
        s3 += peek(lu, (i + 3, k)) * row
    store(lu, (i, j), s0)
    store(lu, (i + 1, j), s1)
    store(lu, (i + 2, j), s2)
    store(lu, (i + 3, j), s3)


@inner
def _invert_block(lu: Floats, j: int, shift: float) -> None:
    """Replace the diagonal block B at j with (λI − B)⁻¹, by Gauss-Jordan elimination in place."""
    for lane in range(LANES):
        k = j + lane
        unit = load(_IDENTITY, (lane, 0))
        others = 1.0 - unit
        pivot_row = (load(lu, (k, j)) * others + unit) / (shift - peek(lu, (k, k)))
        for i in range(j, j + LANES):
            store(lu, (i, j), load(lu, (i, j)) * others + peek(lu, (i, k)) * pivot_row)
        store(lu, (k, j), pivot_row)


@inner
def solve(lu: Floats, right: Floats, x: Floats) -> None:
    """Write x = (λI − Z)⁻¹ right, from the factors."""
    width = len(lu)
    for j in range(0, width, LANES):
        store(x, j, load(right, j) + combine(x, 0, j, lu, j))
        store(x, j, combine(x, j, j + LANES, lu, j))
    for j in range(width - 2 * LANES, -1, -LANES):
        store(x, j, load(x, j) + combine(x, j + LANES, width, lu, j))
