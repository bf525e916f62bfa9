"""The best weights where the users' Q share a structure, in plain NumPy.

Each function bounds the strength by Cauchy-Schwarz. For Q = G Gᴴ + diag D and any y,

    aᴴQ⁻¹a  ≤  ‖y‖² + Σ_m |a − G y|²_m / D_m

so rounding can only loosen a bound.
"""

import numpy as np

from ...core.arrays import Bools, Complexes, Floats
from ...core.terms import Factored, Structure, Terms
from ...models.channel_terms import ChannelTerms
from ...models.estimates import Estimates
from .uplink import UplinkForm
from .weights import weighted_rows

_FEWEST_RANKS = 12  # below this, a system for each user is as quick


def structure_of(form: UplinkForm) -> str | None:
    """Name the structure by which the form can be solved without dense terms, if it has one."""
    model = form.model
    if isinstance(model, Terms) or form.has_choice:
        return None
    if not form.has_free_weights:
        return "affine"
    if isinstance(model, Estimates):
        return "estimates"
    if isinstance(model, ChannelTerms):
        return "one covariance" if model.per_antenna and model.is_full else None
    return "low rank" if isinstance(model, Factored) and is_low_rank(model) else None


def is_low_rank(model: Factored) -> bool:
    return bool(model.rows >= max(_FEWEST_RANKS, 2 * model.copilot_users.shape[1]))


def whole_rows(model: Structure, ranks: Bools) -> tuple[Floats, Floats]:
    """Return Z and σ for equal weights on all candidates, which are `ranks`."""
    if not (isinstance(model, ChannelTerms) and model.is_full and not model.per_antenna):
        return weighted_rows(model, ranks)
    gram = model.gram()
    signal = gram.diagonal().real
    squares = gram.real**2 + gram.imag**2
    np.fill_diagonal(squares, 0)
    sigma = model.user_weights / signal
    return (squares + squares.T) * (sigma / signal)[:, None], sigma


def by_woodbury(model: Factored, powers: Floats, ranks: Bools) -> tuple[Complexes, Floats]:
    """Return LSFD's Q⁻¹a and its strength. G has one column for each other user on the pilot."""
    diagonal = model.noise * (1 + (model.noncoherent @ powers)[model.lines])
    inverse = np.divide(ranks, diagonal, out=np.zeros(ranks.shape), where=diagonal > 0)
    g = model.coherent * np.sqrt(powers)[model.copilot_users, None]
    scaled = g.conj() * inverse[:, None]
    matrices = scaled @ g.swapaxes(1, 2) + np.eye(g.shape[1])
    y = np.linalg.solve(matrices, scaled @ model.signal[..., None])
    rest = model.signal - (y.swapaxes(1, 2) @ g)[:, 0]
    strength = (np.abs(y) ** 2).sum(axis=(1, 2)) + (np.abs(rest) ** 2 * inverse).sum(axis=1)
    return (rest * inverse).astype(np.complex128), strength


def by_one_covariance(model: ChannelTerms, powers: Floats) -> tuple[Complexes, Floats]:
    """Return Q⁻¹a up to a factor, and its strength, for MMSE on all antennas.

    G holds the other users' √p h.
    """
    h = model.stacked()
    users = np.arange(len(powers))
    if len(h) <= len(powers):
        w = np.linalg.solve((h * powers) @ h.conj().T + np.eye(len(h)), h)
    else:  # the same, from a system in the users
        w = h @ np.linalg.inv(powers[:, None] * (h.conj().T @ h) + np.eye(len(powers)))
    y = h.conj().T @ w
    own = y.diagonal().conj().copy()
    y *= np.sqrt(powers)[:, None]
    y[users, users] = 0
    y *= own / ((np.abs(y) ** 2).sum(axis=0) + (np.abs(w) ** 2).sum(axis=0))
    rest = h - h @ (np.sqrt(powers)[:, None] * y)
    strength = (np.abs(y) ** 2).sum(axis=0) + (np.abs(rest) ** 2).sum(axis=0)
    on_rows = w.reshape(model.h.shape)[model.aps, :, users[:, None]].reshape(len(users), -1)
    assert model.phases is not None
    return on_rows * model.phases.conj(), strength / model.user_weights
