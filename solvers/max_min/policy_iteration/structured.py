"""`iterate` where the users share a structure, so that the dense terms are never built.

Each class gives the best policy at given powers, and one loop finds a policy's powers.
"""

import itertools
from functools import partial
from typing import Any

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import AnyArray, Complexes, Floats
from cfbench.core.terms import Factored
from cfbench.kernels.switch import with_kernel
from cfbench.models.channel_terms import ChannelTerms
from cfbench.models.estimates import Estimates
from cfbench.problems.forms.choice import on_clusters
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.policy import best_rows
from cfbench.problems.forms.structured import by_woodbury
from cfbench.problems.forms.uplink import UplinkForm
from cfbench.problems.forms.weights import weighted_rows
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ...claims import max_min_status
from ...numerics.noda import damped, noda_step
from ...numerics.rows import fixed_rows
from .method import BALANCED, EQUAL_SOLVES, FAR, FIRST_STEPS, iterate, policy_step

_MOST_BALANCED_USERS = 600  # with more, one step with LAPACK's factoring is sooner
_MANY_REALISATIONS = 256  # with as many, the first rounds take only an eighth of them
_MOST_AMPLIFIED = 1e4  # the factor by which a Cholesky decomposition may magnify rounding


class Powers:
    """Only the powers are left to choose. `losses` (user,) is about 1 over each user's gain."""

    cautious_rounds = 2  # with one step each, since more would trust the first weights too far

    def __init__(self, form: UplinkForm) -> None:
        self.z, self.sigma = fixed_rows(form)
        self.losses = self.sigma

    def __call__(self, powers: Floats) -> tuple[Floats, Floats]:
        return self.z, self.sigma

    def weights(self) -> Any:
        return None


class LowRank(Powers):
    """LSFD, whose Q is diagonal plus one rank for each other user on the pilot."""

    def __init__(self, form: UplinkForm) -> None:
        assert isinstance(form.model, Factored)
        self.form = form
        self.model = form.model
        self.losses = 1 / form.model.signal.sum(axis=1)

    def __call__(self, powers: Floats) -> tuple[Floats, Floats]:
        self._weights, self.z, self.sigma = _low_rank_policy(self.model, powers)
        return self.z, self.sigma

    def weights(self) -> Any:
        return self.form.to_weights(self._weights)


class OneCovariance(Powers):
    """MMSE on all antennas. With S = (I + √P HᴴH √P)⁻¹, SINR_n is 1 / S_nn − 1."""

    def __init__(self, form: UplinkForm) -> None:
        assert isinstance(form.model, ChannelTerms)
        self.form = form
        self.model = form.model
        self.gram = form.model.gram()
        self.losses = self.model.user_weights / self.gram.diagonal().real
        self.is_exact = True

    def __call__(self, powers: Floats) -> tuple[Floats, Floats]:
        from scipy.linalg import lapack

        self.powers = powers
        if self.is_exact:
            # LAPACK sees the transposes, and is quicker on a lower triangle.
            shifted = _shifted(self.gram, powers).T
            factor, failed = lapack.zpotrf(shifted, lower=True, overwrite_a=True, clean=False)
            self.errors = lapack.zpotri(factor, lower=True, overwrite_c=True)[0].T
            self.z, self.sigma, amplified = _mmse_rows(
                self.errors, self.gram, powers, self.model.user_weights
            )
            self.is_exact = not failed and amplified < _MOST_AMPLIFIED
        if not self.is_exact:  # such as with more users than antennas
            self.choice = on_clusters(self.form, powers, self.form.all_ranks())
            self.z, self.sigma = self.choice.affine(self.form)
        return self.z, self.sigma

    def weights(self) -> Any:
        if not self.is_exact:
            return self.form.to_weights(self.choice.weights)
        # They follow from the powers and cost half as much again, so they wait until they are read.
        return partial(_combiners, self.model.h, self.errors, self.powers.copy())


class OnEstimates(Powers):
    """A policy costs a pass over all realisations, so each gets its exact powers."""

    cautious_rounds = 0

    def __init__(self, form: UplinkForm) -> None:
        self.rows_at = best_rows(form)
        self.losses = 1 / form.model.signal.sum(axis=1)

    def __call__(self, powers: Floats) -> tuple[Floats, Floats]:
        self.z, self.sigma = self.rows_at(powers)
        return self.z, self.sigma


_POLICIES: dict[str, type[Powers]] = {
    "affine": Powers,
    "low rank": LowRank,
    "one covariance": OneCovariance,
    "estimates": OnEstimates,
}


def solve(problem: UserPowerProblem, structure: str, tol: float, max_iter: int) -> Solution:
    form = uplink_form(problem)
    limits = limits_of(problem)
    policy = _POLICIES[structure](form)
    turns = itertools.count(0 if form.has_free_weights else policy.cautious_rounds)

    def step(z: Floats, sigma: Floats, powers: Floats, limits: Limits) -> Floats:
        if form.users > _MOST_BALANCED_USERS:
            return policy_step(z, sigma, limits.scaled_to_limit(powers), limits)
        steps = 1 if next(turns) < policy.cautious_rounds else 6
        return _balance(z, sigma, powers, limits.pmax, steps)

    if form.has_free_weights:  # fractional power control is a good start
        start = limits.scaled_to_limit(np.sqrt(policy.losses))
    else:
        start = step(policy.z, policy.sigma, policy.losses, limits)
    if isinstance(model := form.model, Estimates) and model.source.shape[0] >= _MANY_REALISATIONS:
        few = UplinkForm(model.on_first(model.source.shape[0] // 8), "fixed", form.ap_count, "mmse")
        start = iterate(OnEstimates(few), step, limits, start, 0.05, 4).powers
    powers, rounds, converged = iterate(policy, step, limits, start, tol, max_iter)
    z, sigma = (policy.z, policy.sigma) if converged else policy(powers)
    sinr = powers / (z @ powers + sigma)
    lowest = float(sinr.min())
    upper = float(sinr.max())
    claim = max_min_status(converged, lowest, upper)
    return Solution(lowest, powers, form.candidates(), claim, rounds, upper, policy.weights())


@with_kernel(".structured_kernel")
def _balance(z: Floats, sigma: Floats, powers: Floats, pmax: Floats, steps: int) -> Floats:
    """Move towards the best powers for one policy, by at most so many `steps`."""
    limits = Limits(pmax)
    p = limits.scaled_to_limit(powers)
    for done in range(steps):
        sinr = p / (z @ p + sigma)
        if np.ptp(sinr) < BALANCED * sinr.max():
            break
        if not done and sinr.max() > FAR * sinr.min():
            p = damped(z, sigma, p, limits, FIRST_STEPS)
        else:
            p = noda_step(z, sigma, p, limits, EQUAL_SOLVES)
    return p


@with_kernel(".structured_kernel")
def _low_rank_policy(model: Factored, powers: Floats) -> tuple[AnyArray, Floats, Floats]:
    """Return LSFD's best weights on all candidates, with their Z and σ."""
    weights, _ = by_woodbury(model, powers, np.arange(model.rows) < model.counts[:, None])
    return weights, *weighted_rows(model, weights)


@with_kernel(".structured_kernel")
def _shifted(gram: Complexes, powers: Floats) -> Complexes:
    """Return the upper triangle of I + √P `gram` √P."""
    roots = np.sqrt(powers)
    return np.asarray(np.eye(len(powers)) + roots[:, None] * gram * roots)


@with_kernel(".structured_kernel")
def _mmse_rows(
    errors: Complexes, gram: Complexes, powers: Floats, weights: Floats
) -> tuple[Floats, Floats, float]:
    """Return Z and σ from the upper triangle of S, and the factor that magnifies rounding."""
    diagonal = errors.diagonal().real
    squares = np.abs(np.triu(errors, 1)) ** 2
    squares = squares + squares.T
    rest = diagonal - diagonal**2 - squares.sum(axis=1)
    scale = weights * powers / (1 - diagonal) ** 2
    factors = diagonal * (1 + powers * gram.diagonal().real) + 1 / (1 - diagonal)
    amplified = np.where((rest > 0) & (diagonal < 1), factors, np.inf).max()
    return squares * scale[:, None] / powers, scale * rest, float(amplified)


def _combiners(h: Complexes, errors: Complexes, powers: Floats) -> Complexes:
    """Return H √P S with columns of norm 1, from the upper triangle of S."""
    whole = np.triu(errors) + np.triu(errors, 1).conj().T
    w = h.reshape(-1, len(powers)) @ (np.sqrt(powers)[:, None] * whole)
    return np.asarray(w / np.linalg.norm(w, axis=0)).reshape(h.shape)
