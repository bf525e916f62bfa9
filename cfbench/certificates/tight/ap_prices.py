"""The downlink's sum SE, by prices on each AP's power that need not be linear.

Let AP r send the fraction P_r of its limit. In the form of `forms/cones.py`, SINR_n ≤ S_n² / I_n,
with the signal S_n = Σ_r a_rn x_rn and with I_n = 1 + Σ_r b_rn P_r over the APs near user n. Let
each user choose those P_r for itself, but pay θ_rn(P_r) to AP r. Take any α_n > 0, any β_n and any
ψ_r(P) > 0. Since α a x ≤ α² a² ψ / 4 + x² / ψ, the weighted sum of the rates is at most

      Σ_n max over S and I of ( ω_n log(1 + S²/I) − α_n S + β_n (I − 1) )
    + Σ_n Σ_r max over P of ( α_n² a_rn² ψ_r(P) / 4 − β_n b_rn P − θ_rn(P) )
    + Σ_r max over P of ( P / ψ_r(P) + Σ_n θ_rn(P) )

The range of I_n is cut into intervals, each with its own α_n and β_n, and the user takes the best.
Every maximum is exact, and none is read off a grid:

  - The first term's maximum over S has a closed form. It is convex in I, so an end is highest.
  - θ and ψ are linear between some levels of P, so the second term is highest at a level.
  - Between two levels, the third term has at most one point with a slope of 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, finite
from ...models.model import INDEPENDENT_MR, ZERO_FORCING
from ...objectives.objective import Kind
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import LINK_LIMITS
from ...problems.forms.cones import shared_interference
from ...problems.posing.downlink import Downlink, link_form
from ...problems.proofs import ApPrices
from .tight_bound import LEAST_GAP, TightBound

_DECADES = (2, 4)  # the least and the most that the levels span
_LEVELS_A_DECADE = 4
_FURTHER_APS = 10  # that count as near a user, besides its candidates
_MOST_CANDIDATES = 12
_RANGE = 1e60  # of a price, so that no product of a few underflows or overflows
_ROUNDING = 1e-13  # of each term


class Surroundings(NamedTuple):
    """What each user hears of the APs near it, with the levels of P and the intervals of I."""

    aps: Ints  # (near AP, user)
    signal: Floats  # a², not weighted: (near AP, user)
    interference: Floats  # b: (near AP, user)
    levels: Floats  # (level,)
    ends: Floats  # of the intervals: (lower or upper, interval, user)
    ap_count: int

    @classmethod
    def of(cls, problem: Downlink) -> "Surroundings":
        links = link_form(problem)
        limits = problem.ap_pmax_mw
        signal = links.to_powers(links.signal**2, problem.aps) * limits[:, None] * problem.weights
        heard = shared_interference(links, limits)
        candidates_first = np.argsort(-np.where(signal > 0, np.inf, heard), axis=0, kind="stable")
        aps = candidates_first[: links.aps.shape[1] + _FURTHER_APS]
        heard = np.take_along_axis(heard, aps, 0)

        # The levels reach down to where a typical user hears little more than noise.
        highest = 1 + heard.sum(axis=0)
        decades = np.clip(np.log10(np.median(highest) / 5), *_DECADES)
        levels = np.append(0, np.logspace(-decades, 0, round(_LEVELS_A_DECADE * decades) + 1))
        cuts = highest ** np.linspace(0, 1, 2 * len(levels) + 1)[:, None]
        ends = np.stack([cuts[:-1], cuts[1:]])
        return cls(aps, np.take_along_axis(signal, aps, 0), heard, levels, ends, problem.aps)

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        """Those of θ, ψ, α and β."""
        levels = len(self.levels)
        of_intervals = self.ends.shape[1:]
        return (levels, *self.aps.shape), (levels, self.ap_count), of_intervals, of_intervals

    def at_aps(self, values: Floats) -> Floats:
        """Add up `values` (level, near AP, user) at each AP, as (level, AP)."""
        aps = self.aps.ravel()
        return np.array([np.bincount(aps, each.ravel(), self.ap_count) for each in values])


def best_amplitude(price: Floats) -> Floats:
    """Return the t at which log(1 + t²) − price · t is highest, if that is anywhere above 0."""
    price = np.minimum(price, 1)
    return np.asarray((1 + np.sqrt(1 - price * price)) / price)


def _of_users(near: Surroundings, weights: Floats, prices: ApPrices) -> Floats:
    """Return the first two terms of this file's heading, (user,)."""
    price = prices.alpha * np.sqrt(near.ends) / weights  # of t = S / √I
    t = best_amplitude(price)
    rates = weights * np.maximum(np.log1p(t * t) - price * t, 0)
    own = _safe_sum(rates, prices.beta * (near.ends - 1)).max(axis=0)  # (interval, user)

    gained = (near.signal * prices.psi[:, near.aps])[:, :, None] * prices.alpha**2 / 4
    suffered = (near.levels[:, None, None] * near.interference)[:, :, None] * prices.beta
    of_aps = _safe_sum(gained, -suffered, -prices.theta[:, :, None]).max(axis=0)
    return np.asarray(_safe_sum(own, *of_aps).max(axis=0))


def _of_aps(near: Surroundings, prices: ApPrices) -> Floats:
    """Return the third term of this file's heading, (AP,)."""
    levels = near.levels[:, None]
    psi = prices.psi
    paid = near.at_aps(_safe_sum(prices.theta))

    # Where ψ = c + d P, the slope of P / ψ is c / ψ². It may cancel that of the payments.
    c = (psi[:-1] * levels[1:] - psi[1:] * levels[:-1]) / np.diff(levels, axis=0)
    flat_psi = np.sqrt(-c * np.diff(levels, axis=0) / np.diff(paid, axis=0))
    fraction = np.nan_to_num((flat_psi - psi[:-1]) / np.diff(psi, axis=0)).clip(0, 1)

    def with_flat_points(values: Floats) -> Floats:
        between = (1 - fraction) * values[:-1] + fraction * values[1:]
        return np.vstack([np.broadcast_to(values, psi.shape), between])

    terms = with_flat_points(levels) / with_flat_points(psi), with_flat_points(paid)
    return np.asarray(_safe_sum(*terms).max(axis=0))


def _safe_sum(*terms: Floats) -> Floats:
    """Add up the terms, and more than rounding can take from them."""
    return np.asarray(sum(term + _ROUNDING * np.abs(term) for term in terms))


def _bound(problem: Downlink, proof: ApPrices) -> float:
    near = Surroundings.of(problem)
    prices = ApPrices(*map(finite, proof, proof._fields, near.shapes))
    is_positive = min(prices.psi.min(), prices.alpha.min()) > 1 / _RANGE
    if not (is_positive and max(np.abs(each).max() for each in prices) < _RANGE):
        raise ValueError("a price is out of range")
    nats = _safe_sum(_of_users(near, problem.weights, prices)).sum() + _of_aps(near, prices).sum()
    return float(nats) / math.log(2)


def _obstacle(problem: Downlink) -> str:
    if link_form(problem).aps.shape[1] > _MOST_CANDIDATES:
        return f"it takes up to {_MOST_CANDIDATES} candidates for a user"
    return ""


AP_PRICES = TightBound(
    "the bound of the prices on the APs' powers",
    "ap-prices",
    ApPrices,
    _bound,
    Cases(
        ("downlink",),
        (Kind.SUM_RATE,),
        ("floors", "constraints", *LINK_LIMITS),
        models=(INDEPENDENT_MR, ZERO_FORCING),
    ),
    _obstacle,
    LEAST_GAP,
)
