"""What each move of one user, and each swap of two, would cost to first order: Σ u_n ΔT_n / T_n.

The downlink is ranked in its dual uplink. A ranking may be rough, since a solve confirms a change.
"""

from typing import Any, NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats, Ints
from cfbench.objectives.objective import Kind
from cfbench.objectives.sum_se import SUM_RATE
from cfbench.problems.base import model_of, objective_of
from cfbench.problems.downlink.problem import link_form

from ..importance import importance

_RANKED_APS = 10  # of each user's strongest


class Costs(NamedTuple):
    moves: Floats  # (user, pilot)
    swaps: Floats  # (user, user)
    importance: Floats  # u


class Ranking:
    def __init__(self, problem: Any) -> None:
        model = model_of(problem)
        assert model.estimation
        known = self.known = model.estimation
        self.length = min(problem.pilot_length, problem.users)
        self.users = users = np.arange(problem.users)
        self.aps = known.aps[:, :_RANKED_APS]
        self.in_use = known.in_use[:, :_RANKED_APS]
        beta = known.gains / known.noise_mw
        heard = beta[self.aps]  # (user, rank, other)
        if model.covariances is not None:  # users from other directions disturb each other less
            shapes = model.covariances / np.maximum(known.gains, 1e-300)[..., None, None]
            flat = shapes.reshape(*beta.shape, -1)
            overlaps = (flat[self.aps] @ flat[self.aps, users[:, None], :, None].conj())[
                ..., 0
            ].real
            heard = heard * overlaps / np.maximum(overlaps[users, :, users], 1e-300)[..., None]
        self.heard = np.ascontiguousarray(heard.swapaxes(1, 2))
        self.signal = problem.antennas * known.energy[:, None] * self.heard[users, users] ** 2

    def costs(self, posed: Any, answer: Solution, pilots: Ints) -> Costs:
        """`answer` is that to `posed`, which has these `pilots`. Some may be past the length."""
        from .kernel import changed_interference

        users = self.users
        powers, noise, u = _uplink_view(posed, answer)
        is_free = posed.link == "downlink" or posed.combining != "equal"
        is_used = self.in_use
        if not is_free:
            is_used = is_used & answer.clusters[self.aps, users[:, None]]
            is_used[:, 0] |= ~is_used.any(axis=1)
        scales = np.hstack([self.signal * is_used, noise[self.aps] + powers @ self.heard])
        arrays = self.heard, scales, powers.copy(), self.known.energy, pilots.copy()
        on_pilot, beside, instead = changed_interference(*arrays, self.length, is_free)
        now = beside.diagonal()[:, None]
        harm, own, replacing = (
            u[:, None] * (each / now - 1) for each in (beside, on_pilot, instead)
        )
        shares = pilots[:, None] == pilots
        to_others = shares @ harm  # (a user on the pilot, the user who joins or leaves it)
        leaving = to_others.diagonal()[:, None]
        joining = (pilots == np.arange(self.length)[:, None]) @ harm
        half = leaving + (to_others - harm).T + replacing
        moves = np.where(
            pilots[:, None] == np.arange(self.length), np.inf, leaving + joining.T + own
        )
        return Costs(moves, np.where(shares, np.inf, half + half.T), u)


def _uplink_view(posed: Any, answer: Solution) -> tuple[Floats, Floats, Floats]:
    """The users' powers, the APs' noise, and how much each user's log SINR is worth."""
    objective = objective_of(posed)
    is_least = objective.kind == Kind.LEAST_POWER and answer.status != "infeasible"
    is_balanced = objective.kind == Kind.LOWEST_SINR or answer.status == "infeasible"
    powers = answer.powers_mw
    if posed.link == "downlink":
        links = link_form(posed)
        x = np.sqrt(links.to_ranks(powers))
        interference = links.interference(x)
        if answer.multipliers:
            q, prices = answer.multipliers
            noise = prices + (1.0 if is_least else 1e-9 * prices.max())
            return q, noise, q * interference / (q @ interference)
        u = _slopes(posed, links.sinr(x) * posed.weights)
        q = u / interference
        return q, np.full(posed.aps, q.sum() / max(powers.sum(), 1e-300)), u
    z, sigma = posed.affine(answer.clusters, powers)
    if is_balanced:
        u = importance(z, sigma, powers, posed.pmax_mw)
    elif is_least:
        rises = np.eye(len(z)) - z * powers / (z @ powers + sigma)[:, None]
        u = np.linalg.solve(rises.T, powers / max(powers.sum(), 1e-300))
    else:
        u = _slopes(posed, powers / (z @ powers + sigma) * posed.weights)
    return powers, np.ones(posed.aps), u


def _slopes(posed: Any, sinr: Floats) -> Floats:
    f = objective_of(posed).utility or SUM_RATE
    slopes = posed.weights * f.slope(np.log(sinr + 1e-100))
    return np.asarray(slopes / slopes.sum())
