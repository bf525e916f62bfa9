"""Newton's equations in y = log p, for a sum over the users' log SINRs under limits on power."""

import numpy as np
from numba.extending import overload, register_jitable
from scipy.linalg import lapack

from cfbench.core.arrays import Floats

_REACH = 4.0  # about the most that a step changes a log power, even where nothing curves
_ROUNDING = 2e-15  # of a stiff constraint; more would hide the soft directions beside it


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def newton_step(
    parts: Floats, duals: Floats, hessian_weights: Floats, gradient: Floats, diagonal: Floats
) -> Floats:
    """Solve H dy = gradient.

    The rows of `parts` are the gradients of each user's log interference, and then of each shared
    limit's log load. `duals` are their multipliers. `hessian_weights` is how fast those change
    with the log SINRs and the log loads. `diagonal` is the same for the users' own limits, and
    holds any `damping`.
    """
    users = len(diagonal)
    scaled = parts * ((hessian_weights - duals) / 2).reshape(-1, 1)
    for n in range(users):  # assigning to a slice would take seconds to compile
        scaled[n, n] -= hessian_weights[n]
    half = np.dot(scaled.T, parts)
    hessian = np.ascontiguousarray(half + half.T)
    curvature = np.dot(duals, parts)
    for n in range(users):
        own = hessian_weights[n] + _ROUNDING * abs(hessian_weights[n])
        hessian[n, n] += curvature[n] * (1 + 1e-13) + diagonal[n] + own
    return solve_definite(hessian, gradient.copy())


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def damping(force: Floats) -> Floats:
    """Return the curvature that keeps a step short where `force` acts and nothing else curves."""
    return np.abs(force) / _REACH


def solve_definite(matrix: Floats, right: Floats) -> Floats:
    """Solve a positive definite system, or return NaN for any other. It may overwrite both.

    Compiled code takes the loops below, which compile much sooner.
    """
    *_, solution, failed = lapack.dposv(matrix.T, right, overwrite_a=True)
    return np.asarray(right * np.nan if failed else solution)


@overload(solve_definite, jit_options={"error_model": "numpy", "fastmath": {"reassoc", "contract"}})
def _by_elimination(matrix, right):  # type: ignore[no-untyped-def]  # numba matches the signatures
    def solve(matrix, right):  # type: ignore[no-untyped-def]
        size = len(right)
        for n in range(size):  # Cholesky's factor, row by row, with its diagonal inverted
            for k in range(n + 1):
                total = 0.0
                for i in range(k):
                    total += matrix[n, i] * matrix[k, i]
                rest = matrix[n, k] - total
                matrix[n, k] = rest * matrix[k, k] if k < n else 1 / np.sqrt(rest)
            total = 0.0
            for i in range(n):
                total += matrix[n, i] * right[i]
            right[n] = (right[n] - total) * matrix[n, n]
        for n in range(size - 1, -1, -1):
            right[n] *= matrix[n, n]
            for i in range(n):
                right[i] -= matrix[n, i] * right[n]
        return right

    return solve


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def parts_of(rows: Floats, powers: Floats, totals: Floats) -> Floats:
    """Return each user's part of each of the `totals`, which are rows @ powers and any noise."""
    parts = rows * powers
    parts *= (1 / totals).reshape(-1, 1)
    return parts


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def longest_step(values: Floats, changes: Floats, share: float) -> float:
    """Return the step, at most 1, that goes `share` of the way to where a value reaches 0."""
    return float(share / max(share, (-changes / values).max()))
