"""Newton's step on log(Zp + σ) − log p = log λ, from products with Z alone.

Each costs N², and GMRES takes only as many as the accuracy calls for. Z's rows are padded.
"""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.core.terms import LANES
from cfbench.kernels.simd import kernel, lane_sum, load, splat, store, zeros

_MOST_PRODUCTS = 100


@kernel
def multiply(z: Floats, x: Floats, product: Floats) -> None:
    last = len(z) - 1
    for n in range(0, len(z), 4):
        n1 = min(n + 1, last)
        n2 = min(n + 2, last)
        n3 = min(n + 3, last)
        s0 = s1 = s2 = s3 = splat(0.0)
        for i in range(0, len(x), LANES):
            part = load(x, i)
            s0 = s0 + part * load(z, (n, i))
            s1 = s1 + part * load(z, (n1, i))
            s2 = s2 + part * load(z, (n2, i))
            s3 = s3 + part * load(z, (n3, i))
        product[n] = lane_sum(s0)
        product[n1] = lane_sum(s1)
        product[n2] = lane_sum(s2)
        product[n3] = lane_sum(s3)


@kernel
def newton_step(
    z: Floats, noise: Floats, p: Floats, interference: Floats, limited: int, accuracy: float
) -> Floats:
    """The change of log p. The `limited` user keeps its power, and its unknown stands for log λ."""
    users, width = z.shape
    basis = zeros((_MOST_PRODUCTS + 1) * width).reshape(_MOST_PRODUCTS + 1, width)
    triangle = np.empty((_MOST_PRODUCTS, _MOST_PRODUCTS + 1))
    turns = np.empty((_MOST_PRODUCTS, 2))
    scaled = zeros(width)
    right = zeros(_MOST_PRODUCTS + 1)
    count = 0
    level = np.log(interference[limited] / p[limited])
    for n in range(users):
        basis[0, n] = np.log(interference[n] / p[n]) - level
    right[0] = _normalise(basis[0])
    enough = accuracy * right[0]
    while count < _MOST_PRODUCTS and abs(right[count]) > enough:
        x = basis[count]
        vector = basis[count + 1]
        column = triangle[count]
        for n in range(users):
            scaled[n] = p[n] * x[n]
        multiply(z, scaled, vector)
        for n in range(users):
            vector[n] = x[n] + x[limited] - (vector[n] + x[limited] * noise[n]) / interference[n]
        multiply(basis[: count + 1], vector, column)
        for k in range(count + 1):
            for i in range(0, width, LANES):
                store(vector, i, load(vector, i) - column[k] * load(basis, (k, i)))
        column[count + 1] = _normalise(vector)
        for k in range(count + 1):  # Givens rotations keep the least-squares problem triangular
            a = column[k]
            b = column[k + 1]
            if k == count:
                turns[k, 0] = a / np.sqrt(a * a + b * b)
                turns[k, 1] = b / np.sqrt(a * a + b * b)
                right[k + 1] = -turns[k, 1] * right[k]
                right[k] = turns[k, 0] * right[k]
            column[k] = turns[k, 0] * a + turns[k, 1] * b
            column[k + 1] = turns[k, 0] * b - turns[k, 1] * a
        count += 1
    step = zeros(users)
    for k in range(count - 1, -1, -1):
        right[k] /= triangle[k, k]
        for j in range(k):
            right[j] -= triangle[k, j] * right[k]
        for n in range(users):
            step[n] += right[k] * (basis[k, n] - basis[k, limited])
    return step


@kernel
def _normalise(vector: Floats) -> float:
    squares = splat(1e-300)
    for i in range(0, len(vector), LANES):
        squares += load(vector, i) * load(vector, i)
    length = np.sqrt(lane_sum(squares))
    for i in range(0, len(vector), LANES):
        store(vector, i, load(vector, i) / length)
    return float(length)
