"""Prices on the APs' powers, from minimising their bound with every maximum smoothed.

The symbols are those of `cfbench/certificates/tight/ap_prices.py`.
"""

import math

import numpy as np
from scipy.optimize import minimize

from cfbench import Downlink, Solution
from cfbench.certificates.tight.ap_prices import Surroundings, best_amplitude
from cfbench.core.arrays import Floats
from cfbench.problems.proofs import ApPrices

from ..progress import Progress

_TEMPERATURES = (0.05, 0.012, 0.003)  # in nats, of the smoothing
_STEPS = 150  # at each of them
_SHARPER = 0.1  # for the users' choices of levels, which are many, so that their errors add up
# The unknowns are 0 for the prices of a user with an SINR of about 4, and are scaled alike.
_THETA_UNIT = 0.5
_USUAL_PSI = 4.0
_USUAL_ALPHA = 0.5
_USUAL_BETA = 0.6
_LEAST_EXPONENT = -40  # a weight under that would only slow the arithmetic down


def ap_prices(problem: Downlink, _answer: Solution) -> ApPrices:
    unit = float(problem.weights.mean())
    smoothed = Smoothed(Surroundings.of(problem), problem.weights / unit)
    unknowns = np.zeros(sum(smoothed.sizes))
    progress = Progress()
    with np.errstate(all="ignore"):
        for temperature in _TEMPERATURES:
            if progress.is_due:
                progress.say("The tight bound is still adjusting its prices.")
            options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS}
            unknowns = minimize(
                smoothed, unknowns, temperature, "L-BFGS-B", True, options=options
            ).x
        theta, psi, alpha, beta = smoothed.prices(unknowns)
    return ApPrices(theta * unit, psi / unit, alpha * unit, beta * unit)


class Smoothed:
    """The smoothed bound with its gradient. The unknowns are θ, and the logarithms of the rest."""

    def __init__(self, near: Surroundings, weights: Floats) -> None:
        self.near = near
        self.weights = weights
        self.middles = np.sqrt(near.ends.prod(axis=0))  # of the intervals
        self.heard = near.levels[:, None, None] * near.interference  # b P: (level, near AP, user)
        self.sizes = list(map(math.prod, near.shapes))

    def prices(self, unknowns: Floats) -> ApPrices:
        parts = np.split(unknowns, np.cumsum(self.sizes[:-1]))
        theta, psi, alpha, beta = map(np.reshape, parts, self.near.shapes)
        levels = self.near.levels[:, None]
        return ApPrices(
            _THETA_UNIT * theta,
            _USUAL_PSI * np.exp(psi) * (levels + levels[1]),
            _USUAL_ALPHA * np.exp(alpha) * self.weights / np.sqrt(self.middles),
            _USUAL_BETA * np.exp(beta) * self.weights / self.middles,
        )

    def __call__(self, unknowns: Floats, temperature: float) -> tuple[float, Floats]:
        prices = self.prices(unknowns)
        of_users, slopes = self._of_users(prices, temperature)
        of_aps, by_payments, by_psi = self._of_aps(prices, temperature)
        gradient = (
            _THETA_UNIT * (slopes.theta + by_payments[:, self.near.aps]),
            prices.psi * (slopes.psi + by_psi),
            prices.alpha * slopes.alpha,
            prices.beta * slopes.beta,
        )
        return of_users + of_aps, np.concatenate([each.ravel() for each in gradient])

    def _of_users(self, prices: ApPrices, temperature: float) -> tuple[float, ApPrices]:
        """Return the users' terms, and their slopes in each price."""
        near = self.near
        theta, psi, alpha, beta = prices
        signal = near.signal * psi[:, near.aps] / 4
        terms = signal[:, :, None] * alpha**2 - self.heard[:, :, None] * beta - theta[:, :, None]
        of_aps, picks = _soft_maximum(terms, _SHARPER * temperature)

        # A user picks an interval, one of its ends, and whether to have any signal.
        price = alpha * np.sqrt(near.ends) / self.weights
        t = best_amplitude(price)
        silent = beta * (near.ends - 1) + of_aps.sum(axis=0)
        served = silent + self.weights * (np.log1p(t * t) - price * t)
        values, chosen = _soft_maximum(np.vstack([*served, *silent]), temperature)
        is_served, is_silent = chosen.reshape(2, *served.shape)
        ends = is_served + is_silent
        picks *= ends.sum(axis=0)  # (level, near AP, interval, user)

        slopes = ApPrices(
            -picks.sum(axis=2),
            near.at_aps(np.einsum("lkjn,jn->lkn", picks, alpha**2) * near.signal / 4),
            2 * alpha * np.einsum("lkjn,lkn->jn", picks, signal)
            - (is_served * t * np.sqrt(near.ends)).sum(axis=0),
            (ends * (near.ends - 1)).sum(axis=0) - np.einsum("lkjn,lkn->jn", picks, self.heard),
        )
        return float(values.sum()), slopes

    def _of_aps(self, prices: ApPrices, temperature: float) -> tuple[float, Floats, Floats]:
        """Return the APs' terms, and their slopes (level, AP) in the payments and in ψ.

        An AP picks a level, or the point half-way between two.
        """
        on_levels = np.eye(len(self.near.levels))
        points = np.vstack([on_levels, (on_levels[:-1] + on_levels[1:]) / 2])  # (point, level)
        power = points @ self.near.levels[:, None]
        psi = points @ prices.psi
        paid = points @ self.near.at_aps(prices.theta)
        values, picks = _soft_maximum(power / psi + paid, temperature)
        return float(values.sum()), points.T @ picks, -points.T @ (picks * power / psi**2)


def _soft_maximum(values: Floats, temperature: float) -> tuple[Floats, Floats]:
    """Return the smoothed maximum over the first axis, and its slope in each value."""
    highest = values.max(axis=0)
    weights = np.exp(np.maximum((values - highest) / temperature, _LEAST_EXPONENT))
    total = weights.sum(axis=0)
    return highest + temperature * np.log(total), weights / total
