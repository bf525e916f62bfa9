"""The best free weights for given powers, in plain NumPy.

Q = BᴴB is never formed. Its factor comes from a QR decomposition of B, which keeps twice the digits
where Q is nearly singular, as it is with few users at a very high SNR.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ...core.arrays import AnyArray, Bools, Complexes, Floats, triangle
from ...core.terms import Structure, Terms, additive, rows_per_rank

_BATCH_NUMBERS = 2**21


def best_weights(terms: Terms, powers: Floats, ranks: Bools) -> tuple[Complexes, Floats]:
    """Return w (user, row) with wᴴa = 1, and aᴴQ⁻¹a (user,), for the clusters `ranks`."""
    used = np.repeat(ranks, rows_per_rank(terms), axis=1)
    weights = np.empty(used.shape, np.complex128)
    strength = np.empty(len(used))
    for users, factor in _factors(terms, powers, used, 1):
        z = _forward(factor, terms.signal[users] * used[users])
        strength[users] = (z.real**2 + z.imag**2).sum(axis=1)
        weights[users] = np.linalg.solve(factor, z[..., None])[..., 0]
    return weights * used / np.where(strength > 0, strength, 1)[:, None], strength


def listed_strengths(terms: Terms, powers: Floats, menu: Bools) -> Floats:
    """Return aᴴQ⁻¹a as (user, cluster), for a `menu` (cluster, rank) of clusters of one size."""
    columns = np.repeat(menu, rows_per_rank(terms), axis=1).nonzero()[1].reshape(len(menu), -1)
    strengths = np.empty((len(powers), len(menu)))
    for users, factor in _factors(terms, powers, np.ones(terms.signal.shape, bool), len(menu)):
        parts = triangle(factor[:, :, columns].swapaxes(1, 2))
        z = _forward(parts, terms.signal[users][:, columns])
        strengths[users] = (z.real**2 + z.imag**2).sum(axis=2)
    return strengths


def weighted_rows(model: Structure, weights: AnyArray) -> tuple[Floats, Floats]:
    """Return Z (user, user) and σ (user,) with I = Z p + σ. Without any signal, σ is inf.

    A boolean mask stands for equal weights on its clusters.
    """
    if weights.dtype == bool:
        weights = squares = weights.astype(np.float64)
    else:
        squares = weights.real**2 + weights.imag**2
    signal = np.abs(np.vecdot(weights, model.signal)) ** 2
    scale = 1 / np.where(signal > 0, signal, np.inf)
    rows = model.coupling(weights, squares)
    rows *= scale[:, None]
    return rows, np.where(signal > 0, np.vecdot(squares, model.noise) * scale, np.inf)


def rough_rows(terms: Terms) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Return T(p) on all candidates by forming Q, which on a small network is much sooner."""
    users, size = terms.signal.shape
    c = terms.coherent[:, :, 0, :users] + 1j * terms.coherent[:, :, 1, :users]
    adjoint = c.conj().swapaxes(1, 2)
    d = terms.incoherent[..., :users].sum(axis=2)
    noise = np.where(terms.noise > 0, terms.noise, 1.0)
    signal = terms.signal[..., None] + 0j

    def rows_at(powers: Floats) -> tuple[Floats, Floats]:
        q = (c * powers) @ adjoint
        diagonal = q.reshape(users, -1)[:, :: size + 1]
        diagonal += 1e-15 * diagonal + d @ powers + noise
        w = np.linalg.solve(q, signal)
        w /= (signal * w).sum(axis=1, keepdims=True)
        squares = np.abs(w.swapaxes(1, 2)) ** 2
        z = np.abs(adjoint @ w)[..., 0] ** 2 + (squares @ d)[:, 0]
        return z, np.vecdot(squares[:, 0], terms.noise)

    return rows_at


def _factors(
    terms: Terms, powers: Floats, used: Bools, copies: int
) -> Iterator[tuple[slice, Complexes]]:
    """Yield the upper triangular R with Q = RᴴR, for a few users at a time.

    Rows that are not `used` stand apart.
    """
    count, size = used.shape
    heard = count if terms.coherent.size else 0
    diagonal = additive(terms, powers) * used
    diagonal = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    step = _BATCH_NUMBERS // (size * (count + size * copies)) + 1
    for users in (slice(start, start + step) for start in range(0, count, step)):
        b = np.zeros((*used[users].shape, heard + size), np.complex128)
        if heard:
            scale = used[users, :, None] * np.sqrt(powers)
            b.real[..., :count] = terms.coherent[users, :, 0, :count] * scale
            b.imag[..., :count] = -terms.coherent[users, :, 1, :count] * scale
        b[:, np.arange(size), heard + np.arange(size)] = diagonal[users]
        yield users, triangle(b.swapaxes(1, 2))


def _forward(factor: AnyArray, right: Floats) -> AnyArray:
    """Solve Rᴴz = right. Reversed, Rᴴ is upper triangular too, so LAPACK exchanges no rows."""
    turned = factor.conj().swapaxes(-1, -2)[..., ::-1, ::-1]
    return np.linalg.solve(turned, right[..., ::-1, None])[..., ::-1, 0]
