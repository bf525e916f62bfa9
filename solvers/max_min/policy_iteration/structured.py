"""`iterate` where the users share a structure, so that the dense terms are never built.

Each class gives the best policy at given powers, and one compiled loop finds a policy's powers.
"""

import itertools
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import lapack

from cfbench import Problem, Solution
from cfbench.core.arrays import Complexes, Floats
from cfbench.core.terms import Factored
from cfbench.kernels.factored import rows_of, woodbury
from cfbench.kernels.modes import is_plain
from cfbench.kernels.simd import as_index, kernel, padded, summing_kernel
from cfbench.models.channel_terms import ChannelTerms
from cfbench.models.estimates import Estimates
from cfbench.problems.forms.choice import on_clusters
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.policy import best_rows
from cfbench.problems.forms.structured import whole_rows
from cfbench.problems.forms.uplink import UplinkForm
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import limits_of

from ...claims import status
from ...numerics import noda_kernel as noda
from . import iterate, policy_step

_MOST_COMPILED_USERS = 600  # with more, LAPACK factors sooner
_MANY_REALISATIONS = 256  # with as many, the first rounds take only an eighth of them
_MOST_AMPLIFIED = 1e4  # the factor by which a Cholesky decomposition may magnify rounding


class Powers:
    """Only the powers are left to choose. `losses` (user,) is about 1 over each user's gain."""

    cautious_rounds = 2  # with one step each, since more would trust the first weights too far

    def __init__(self, form: UplinkForm) -> None:
        if isinstance(model := form.model, Factored):
            self.z, self.sigma = rows_of(*model[1:], np.ones(model.signal.shape))
        elif isinstance(model, ChannelTerms) and model.is_full:
            self.z, self.sigma = _mrc_rows(model.gram(), model.user_weights)
        else:
            self.z, self.sigma = whole_rows(model, form.all_ranks())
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
        self._weights = woodbury(*self.model[1:], powers)
        self.z, self.sigma = rows_of(*self.model[1:], self._weights)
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


def solve(problem: Problem, structure: str, tol: float, max_iter: int) -> Solution:
    form = uplink_form(problem)
    limits = limits_of(problem)
    policy = _POLICIES[structure](form)
    turns = itertools.count(0 if form.has_free_weights else policy.cautious_rounds)

    def step(z: Floats, sigma: Floats, powers: Floats, limits: Limits) -> Floats:
        if form.users > _MOST_COMPILED_USERS:
            return policy_step(z, sigma, limits.scaled_to_limit(powers), limits)
        if is_plain():  # only estimates come here, whose every policy is dear
            return iterate(lambda _: (z, sigma), policy_step, limits, powers, 1e-13, 8).powers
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
    claim = status(converged, lowest, upper)
    return Solution(lowest, powers, form.candidates(), claim, rounds, upper, policy.weights())


@kernel
def _balance(z: Floats, sigma: Floats, powers: Floats, pmax: Floats, steps: int) -> Floats:
    """Move towards the best powers for one policy, by at most so many `steps`."""
    users = len(pmax)
    own = noda.new_state(pmax, padded(users))
    for n in range(users):
        own.noise[n] = sigma[n]
        for i in range(users):
            own.transposed[i, n] = z[n, i]
    noda.start(own, powers, False)
    for done in range(steps):
        lowest, highest = noda.evaluate(own)
        if highest - lowest < 1e-13 * highest:
            break
        if not done and highest > 1.5 * lowest:
            noda.damp(own, as_index(12))
        else:
            noda.noda_step(own, lowest, as_index(5))
    return own.powers[:users].copy()


@kernel
def _mrc_rows(gram: Complexes, weights: Floats) -> tuple[Floats, Floats]:
    """Return Z and σ as `whole_rows` does, from the upper triangle of HᴴH."""
    users = len(weights)
    z = np.empty((users, users))
    sigma = np.empty(users)
    scales = np.empty(users)
    for n in range(users):
        sigma[n] = weights[n] / gram[n, n].real
        scales[n] = sigma[n] / gram[n, n].real
        z[n, n] = 0.0
        for i in range(n):
            square = gram[i, n].real ** 2 + gram[i, n].imag ** 2
            z[n, i] = square * scales[n]
            z[i, n] = square * scales[i]
    return z, sigma


@kernel
def _shifted(gram: Complexes, powers: Floats) -> Complexes:
    """Return the upper triangle of I + √P `gram` √P."""
    matrix = np.empty(gram.shape, np.complex128)
    roots = np.sqrt(powers)
    for n in range(len(powers)):
        for i in range(np.uint64(n), np.uint64(len(powers))):
            entry = gram[n, i]
            scale = roots[n] * roots[i]
            matrix[n, i] = complex(entry.real * scale, entry.imag * scale)
        matrix[n, n] += 1
    return matrix


@summing_kernel
def _mmse_rows(
    errors: Complexes, gram: Complexes, powers: Floats, weights: Floats
) -> tuple[Floats, Floats, float]:
    """Return Z and σ from the upper triangle of S, and the factor that magnifies rounding."""
    users = len(powers)
    amplified = 0.0
    z = np.empty((users, users))
    sigma = np.empty(users)
    inverse = 1 / powers
    for n in range(users):
        for i in range(np.uint64(n), np.uint64(users)):
            z[n, i] = z[i, n] = errors[n, i].real ** 2 + errors[n, i].imag ** 2
    for n in range(users):
        own = errors[n, n].real
        rest = errors[n, n].real
        scale = weights[n] * powers[n] / (1 - own) ** 2
        for i in range(users):
            rest -= z[n, i]
            z[n, i] *= scale * inverse[i]
        z[n, n] = 0.0
        sigma[n] = scale * rest
        factor = own * (1 + powers[n] * gram[n, n].real) + 1 / (1 - own)
        amplified = max(amplified, factor) if rest > 0 and own < 1 else np.inf
    return z, sigma, amplified


def _combiners(h: Complexes, errors: Complexes, powers: Floats) -> Complexes:
    """Return H √P S with columns of norm 1, from the upper triangle of S."""
    whole = np.triu(errors) + np.triu(errors, 1).conj().T
    w = h.reshape(-1, len(powers)) @ (np.sqrt(powers)[:, None] * whole)
    return np.asarray(w / np.linalg.norm(w, axis=0)).reshape(h.shape)
