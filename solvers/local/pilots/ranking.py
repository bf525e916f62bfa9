"""What each move of one user, and each swap of two, would cost to first order: Σ u_n ΔT_n / T_n.

The downlink is ranked in its dual uplink. A ranking may be rough, since a solve confirms a change.
"""

from typing import NamedTuple

import numpy as np

from cfbench import Downlink
from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink

from ..dual_view import View

_RANKED_APS = 10  # of each user's strongest


class Costs(NamedTuple):
    moves: Floats  # (user, pilot)
    swaps: Floats  # (user, user)
    importance: Floats  # u


class Ranking:
    def __init__(self, problem: EitherLink) -> None:
        self.is_free = isinstance(problem, Downlink) or problem.combining != "equal"
        model = model_of(problem)
        assert model.estimation
        assert problem.pilot_length
        assert problem.antennas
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

    def costs(self, view: View, clusters: Bools, pilots: Ints) -> Costs:
        """Estimate what each move and swap costs, at an answer with these arrays.

        Some of the `pilots` may be past the length.
        """
        from .kernel import changed_interference

        users = self.users
        powers, noise, u = view
        is_used = self.in_use
        if not self.is_free:
            is_used = is_used & clusters[self.aps, users[:, None]]
            is_used[:, 0] |= ~is_used.any(axis=1)
        scales = np.hstack([self.signal * is_used, noise[self.aps] + powers @ self.heard])
        arrays = self.heard, scales, powers.copy(), self.known.energy, pilots.copy()
        on_pilot, beside, instead = changed_interference(*arrays, self.length, self.is_free)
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
