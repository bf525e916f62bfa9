"""The rows I_n = z·p + σ that the LP holds, and where further ones come from."""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Complexes, Floats
from cfbench.problems.forms.policy import Chooser
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..menus import Menus, is_listable

_BETTER = 1 - 1e-13  # a row that is no lower than this share of those held adds only rounding
_MOST_HELD = 4  # rows for a user, on average, between one LP and the next


class Best(NamedTuple):
    """Every user's best cluster and weights at some powers."""

    rows: Floats  # (user, interferer)
    noise: Floats
    least: Floats  # their I_n
    bound: Floats  # on T_n; lower than `least` only if a search was cut short
    ranks: Bools
    weights: Complexes | None


class Cuts:
    def __init__(self, problem: UserPowerProblem) -> None:
        self.form = uplink_form(problem)
        self.pmax = problem.pmax_mw
        self._menus = Menus.of(problem) if is_listable(problem) else None
        self._best_at = Chooser(self.form)
        self.rows = np.empty((0, problem.users))
        self.noise = np.empty(0)
        self.owners = np.empty(0, np.int64)

    def best(self, powers: Floats) -> Best:
        if menus := self._menus:
            picked, least = menus.best(powers)
            return Best(
                menus.rows[picked], menus.noise[picked], least, least, menus.ranks[picked], None
            )
        choice = self._best_at(powers)
        rows, noise = choice.affine(self.form)
        return Best(rows, noise, rows @ powers + noise, choice.bound, choice.ranks, choice.weights)

    def add(self, best: Best, powers: Floats, wanted: Bools) -> bool:
        """Take in the rows of the `wanted` users. False if the LP has as good ones already."""
        users = np.flatnonzero(wanted & (best.least < _BETTER * self._held(powers)[1]))
        self.rows = np.concatenate([self.rows, best.rows[users]])
        self.noise = np.concatenate([self.noise, best.noise[users]])
        self.owners = np.concatenate([self.owners, users])
        return len(users) > 0

    def thin_out(self, powers: Floats) -> None:
        """Keep only the rows that bind, once there are many. Weights give ever new ones."""
        if len(self.rows) > _MOST_HELD * len(powers):
            values, least = self._held(powers)
            kept = values == least[self.owners]
            self.rows = self.rows[kept]
            self.noise = self.noise[kept]
            self.owners = self.owners[kept]

    def _held(self, powers: Floats) -> tuple[Floats, Floats]:
        values = self.rows @ powers + self.noise
        least = np.full(len(powers), np.inf)
        np.minimum.at(least, self.owners, values)
        return values, least
