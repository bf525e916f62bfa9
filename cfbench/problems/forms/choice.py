"""The users' clusters with their best weights, and the interference that they meet."""

import contextlib
from typing import NamedTuple

import numpy as np

from ...core.arrays import AnyArray, Bools, Complexes, Floats
from ...core.terms import Factored, Terms, additive
from ...models.channel_terms import ChannelTerms
from ...models.estimates import Estimates
from ...models.function import SinrFunction
from .structured import by_one_covariance, by_woodbury, structure_of
from .uplink import UplinkForm
from .weights import best_weights, weighted_rows

_EXACT = 1 - 1e-11  # a structured solution that rounding leaves further off is done again in full
_BATCH_NUMBERS = 2**16  # of c at a time, so that the products stay in the cache
_SHORT_NUMBERS = 2**11


class Choice(NamedTuple):
    ranks: Bools  # (user, rank): the best cluster found
    interference: Floats  # (user,): its I_n
    bound: Floats  # (user,): no cluster has a lower I_n; less than `interference` if unfinished
    finished: bool  # whether every search ended within its budget
    weights: Complexes | None = None  # (user, row), if they are free
    rows: tuple[Floats, Floats] | None = None  # Z and σ, where the model gives no weights

    def sinr_bounds(self, powers_mw: Floats) -> tuple[float, float]:
        """Return the lowest SINR and a bound on the optimum, for powers that touch their limit."""
        return float((powers_mw / self.interference).min()), float((powers_mw / self.bound).max())

    def affine(self, form: UplinkForm) -> tuple[Floats, Floats]:
        """Return Z and σ, with I = Z p + σ for these clusters and weights."""
        return self.rows or weighted_rows(
            form.model, self.ranks if self.weights is None else self.weights
        )


def on_clusters(form: UplinkForm, powers: Floats, ranks: Bools) -> Choice:
    """Give the clusters `ranks` (user, rank) their best weights at `powers`."""
    if not form.has_free_weights:
        values = interference_of(form, powers, ranks)
        return Choice(ranks, values, values, True)
    model = form.model
    structure = structure_of(form)
    if isinstance(model, Estimates):
        z, sigma, bound = model.best_rows(powers, ranks)
        return Choice(ranks, z @ powers + sigma, bound, True, None, (z, sigma))
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        choice = None
        if structure == "low rank" and isinstance(model, Factored):
            choice = _weighed(form, powers, ranks, *by_woodbury(model, powers, ranks))
        elif structure and isinstance(model, ChannelTerms) and ranks.all():
            choice = _weighed(form, powers, ranks, *by_one_covariance(model, powers))
        if choice and (choice.bound >= choice.interference * _EXACT).all():
            return choice
    with np.errstate(divide="ignore"):
        return _weighed(form, powers, ranks, *best_weights(form.terms, powers, ranks))


def _weighed(
    form: UplinkForm, powers: Floats, ranks: Bools, weights: Complexes, strength: Floats
) -> Choice:
    values = interference_of(form, powers, weights)  # 1 / strength, but for rounding
    return Choice(ranks, values, np.minimum(values, 1 / strength), True, weights)


def interference_of(form: UplinkForm, powers: Floats, weights: AnyArray) -> Floats:
    """Return I_n (user,) for `weights` (user, row), straight from its definition."""
    if isinstance(form.model, SinrFunction):
        return form.model.interference(powers)
    z, sigma = weighted_rows(form.model, weights)
    return z @ powers + sigma


def is_short(terms: Terms, menu: Bools) -> bool:
    """Tell whether a menu is sooner listed without Q."""
    return len(menu) <= menu.shape[1] or len(menu) * len(terms.counts) ** 2 <= _SHORT_NUMBERS


def listed(terms: Terms, powers: Floats, menu: Bools) -> Floats:
    """Return I_n = xᵀQx / (aᵀx)² as (user, cluster), for each x of `menu` with equal weights."""
    users, ranks, parts, width = terms.coherent.shape
    x = menu.T.astype(np.float64)
    c = terms.coherent.reshape(users, ranks, -1)
    p = np.zeros((parts, width))
    p[:, :users] = powers
    numerator = additive(terms, powers) @ x
    step = _BATCH_NUMBERS // (c[0].size + 1) + 1
    pairs = None if is_short(terms, menu) else (x[:, None] * x).reshape(ranks**2, -1)
    for some in (slice(first, first + step) for first in range(0, users, step)):
        if pairs is None:
            numerator[some] += (x.T @ c[some]) ** 2 @ p.ravel()
        else:
            q = np.vecdot((c[some] * p.ravel())[:, :, None], c[some, None])
            numerator[some] += q.reshape(len(q), -1) @ pairs
    signal = terms.signal @ x
    signal *= signal
    return np.asarray(np.divide(numerator, signal, np.full(signal.shape, np.inf), where=signal > 0))
