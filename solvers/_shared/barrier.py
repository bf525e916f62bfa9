"""A primal-dual barrier method in y = log p, for the product of SINRs and proportional fairness."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.modes import either, plain
from cfbench.problems.uplink.affine import Affine

from .log_newton import longest_step, newton_step, parts_of

_FIRST_STEPS = 8
_MOST_COMPILED_USERS = 150  # with more, LAPACK is faster than the loops


class Optimum(NamedTuple):
    powers: Floats
    steps: int
    upper: float  # on the objective's value; inf if that takes the certificate's plane


def concave_optimum(model: Affine, objective: str, max_iter: int = 300) -> Optimum:
    rows, noise = model.z, model.sigma
    if len(model.shares):
        rows, noise = np.vstack([rows, model.shares]), np.append(noise, np.zeros(len(model.shares)))
    weights = model.weights * (len(model.weights) / model.weights.sum())
    is_fair = objective == "proportional-fair"
    with plain(len(weights) > _MOST_COMPILED_USERS):
        powers, steps, most = _follow(rows, noise, model.pmax, weights, is_fair, max_iter)
    upper = math.exp(most / len(weights)) / (math.log(2) if is_fair else 1)
    return Optimum(model.touching(powers), steps, upper)


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _utility(sinr: Floats, weights: Floats, is_fair: bool) -> tuple[float, Floats, Floats]:
    """Σ w f, each w f′ and each −w f″."""
    if not is_fair:
        return np.dot(weights, np.log(sinr)), weights, 0 * weights
    rate = np.log1p(sinr)
    slope = sinr / ((1 + sinr) * rate)
    bend = np.maximum(slope * (slope - 1 / (1 + sinr)), 0.0)
    return np.dot(weights, np.log(rate)), weights * slope, weights * bend


@either
def _follow(
    rows: Floats, noise: Floats, pmax: Floats, weights: Floats, is_fair: bool, max_iter: int
) -> tuple[Floats, int, float]:
    """Maximise Σ w f + t Σ b log(slack), for a t that falls to 10⁻⁹. It also bounds Σ w f.

    `rows` are those of Z and then the shared limits. The slacks are those of the users' own limits,
    log(pmax / p), and then those of the shared ones, −log load.
    """
    users, p = len(pmax), pmax.copy()
    for _ in range(_FIRST_STEPS):  # towards where each user's gain balances the harm that it does
        costs = np.dot(weights / (np.dot(rows, p) + noise)[:users], rows[:users])
        p = np.minimum(weights / costs, pmax)
    p = p * 0.97
    for load in np.dot(rows, p)[users:]:
        p = p * min(1.0, 0.5 / load)
    totals = np.dot(rows, p) + noise
    slack = np.concatenate((np.log(pmax / p), -np.log(totals[users:])))
    b = np.concatenate((weights, np.ones(len(rows) - users)))
    t, steps, excess = 0.003, 0, np.inf
    duals = t * b / slack
    total, alpha, bend = _utility(p / totals[:users], weights, is_fair)
    while steps < max_iter:
        parts, both = parts_of(rows, p, totals), np.concatenate((alpha, duals[users:]))
        rest = alpha - np.dot(both, parts)
        error = np.abs((rest - duals[:users]) / alpha).max()
        error = max(error, np.abs(duals * slack / b - t).max())
        if t <= 1e-9 and rest.min() >= 0:  # then they are multipliers, and this gap is exact
            excess = np.dot(rest, slack[:users]) + np.dot(duals[users:], slack[users:])
        if (error < 1e-9 and t <= 1e-9) or excess < 3e-9 * users:
            break
        excess = np.inf
        if error < 30 * t:
            t = max(1e-9, min(0.1 * t, t**1.6))
        pull, stiffness, steps = t * b / slack, duals / slack, steps + 1
        gradient = alpha - np.dot(np.concatenate((alpha, pull[users:])), parts) - pull[:users]
        curved = np.concatenate((bend, stiffness[users:]))
        dy = newton_step(parts, both, curved, gradient, stiffness[:users])
        moves = -np.concatenate((dy, np.dot(parts, dy)[users:]))
        merit, share = total + t * np.dot(b, np.log(slack)), max(0.99, 1 - t)
        length = longest_step(slack, moves, share)
        while length > 1e-12:
            own = slack[:users] - length * dy
            trial = pmax * np.exp(-own)
            totals = np.dot(rows, trial) + noise
            left = np.concatenate((own, -np.log(totals[users:])))
            total, alpha, bend = _utility(trial / totals[:users], weights, is_fair)
            gained = total + t * np.dot(b, np.log(left)) - merit
            if gained >= 1e-3 * length * np.dot(gradient, dy) - 1e-13 * (users + abs(merit)):
                break
            length /= 2
        if not length > 1e-12:
            break
        changes = pull - duals - stiffness * moves
        p, slack, duals = trial, left, duals + longest_step(duals, changes, share) * changes
    return p, steps, total + excess if excess < 1 else np.inf
