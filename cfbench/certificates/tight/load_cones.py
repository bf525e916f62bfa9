"""The downlink with at most k_r users at AP r: bounds on the lowest SINR and on the least power.

In the form of `forms/cones.py`, the SINR γ_n is the cone a_n·x_n ≥ √γ_n ‖(B_n z, 1)‖. Take any
multipliers y_j of B's rows and ν_n of the noise, and let μ_n be the length of those of user n. By
Cauchy-Schwarz, every answer that reaches the SINRs γ has

    Σ_n ν_n  ≤  Σ_n μ_n a_n·x_n / √γ_n − y·B z  =  Σ_r ( c_r·x_r − e_r s_r )

An AP has at most k_r positive amplitudes, whose length is s_r ≤ 1. So its term is at most g_r s_r,
where its *gain* g_r is the length of the k_r largest positive entries of c_r, less e_r. Therefore

  - no answer reaches γ if Σ_r (g_r)₊ < Σ_n ν_n, and
  - the least power is at least Σ_n ν_n + Σ_r min over 0 ≤ s ≤ 1 of (L_r s² − g_r s).
"""

import math

import numpy as np

from ...core.arrays import Floats, finite
from ...models.model import KNOWN_CHANNELS
from ...objectives.objective import Kind
from ...problems.base import floors_of, objective_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import LINK_LIMITS
from ...problems.forms.cones import ConeForm
from ...problems.network_problem import model_of
from ...problems.posing.downlink import Downlink, link_form
from ...problems.proofs import ConeMultipliers
from .tight_bound import TightBound

_ROUNDING = 1e-13  # of each term of y·B z
_SINRS = (1e-60, 1e60)  # between which the bisection looks
_HALVINGS = 48
_MOST_TERMS = 250_000  # links × users; the cone programs then take some 15 s, and grow steeply


class _Gains:
    """The APs' gains g, as a function of the users' SINRs."""

    def __init__(self, problem: Downlink, proof: ConeMultipliers, asks: Floats) -> None:
        """`asks` (user,) is 0 for a user whose cone need not hold, and else 1."""
        assert problem.max_load is not None
        form = ConeForm.of(link_form(problem), problem.ap_pmax_mw)
        y = finite(proof.interference, "y", form.owners.shape) * asks[form.owners]
        nu = finite(proof.noise, "ν", asks.shape) * asks
        lengths = np.sqrt(np.bincount(form.owners, y * y, len(nu)) + nu * nu + 1e-300)
        terms = y[form.rows] * form.values
        unknowns = form.aps.size + problem.aps
        costs = np.bincount(form.columns, terms - _ROUNDING * np.abs(terms), unknowns)

        self.needed = float(nu.sum() - _ROUNDING * np.abs(nu).sum())
        self._worth = (lengths * asks)[:, None] * form.signal * (1 + _ROUNDING)
        self._link_costs = costs[: form.aps.size].reshape(form.aps.shape)
        self._ap_costs = costs[form.aps.size :]
        self._links = link_form(problem)
        self._is_served = np.arange(problem.users) < problem.max_load[:, None]

    def at(self, sinr: Floats) -> Floats:
        """Return g (AP,) for each user's SINR over its weight."""
        c = self._worth / np.sqrt(sinr)[:, None] - self._link_costs
        squares = self._links.to_powers(c.clip(0) ** 2, len(self._ap_costs))
        largest_first = np.sort(squares, axis=1)[:, ::-1]
        return np.asarray(np.sqrt((largest_first * self._is_served).sum(axis=1)) - self._ap_costs)


def _highest_sinr(problem: Downlink, proof: ConeMultipliers) -> float:
    """Return the lowest SINR that the multipliers show to be out of reach."""
    everyone = np.ones(problem.users)
    gains = _Gains(problem, proof, everyone)

    def is_out_of_reach(sinr: float) -> bool:
        return bool(gains.at(sinr * everyone).clip(0).sum() < gains.needed < math.inf)

    low, high = _SINRS
    if not is_out_of_reach(high):
        return math.inf
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        if is_out_of_reach(middle):
            high = middle
        else:
            low = middle
    return high


def _least_power(problem: Downlink, proof: ConeMultipliers) -> float:
    targets = floors_of(problem) / problem.weights
    gains = _Gains(problem, proof, np.sign(targets))
    g = gains.at(np.where(targets > 0, targets, 1))
    limits = problem.ap_pmax_mw
    s = np.clip(g / (2 * limits), 0, 1)
    bound = gains.needed + float((limits * s * s - g * s).sum()) * (1 + _ROUNDING)
    return float(np.maximum(bound, 0.0))


def _bound(problem: Downlink, proof: ConeMultipliers) -> float:
    bound = _least_power if objective_of(problem).is_minimised else _highest_sinr
    return bound(problem, proof)


def _obstacle(problem: Downlink) -> str:
    # With known channels, no interference grows with s. So only the least power has a price on it.
    if model_of(problem).structure == KNOWN_CHANNELS and not objective_of(problem).is_minimised:
        return "under max_load, it does not take max-min with known channels"
    if link_form(problem).aps.size * problem.users > _MOST_TERMS:
        return f"under max_load, it takes up to {_MOST_TERMS:,} for the links times the users"
    return ""


LOAD_CONES = TightBound(
    "the bound of the cones under max_load",
    "load-cones",
    ConeMultipliers,
    _bound,
    Cases(
        ("downlink",),
        (Kind.LOWEST_SINR, Kind.LEAST_POWER),
        ("floors", "constraints", *LINK_LIMITS),
        needs=("max_load",),
    ),
    _obstacle,
)
