"""What calls of a user's functions show: their slopes, their kinks, and what they depend on.

A function is cheap and the SINRs are not. So its differences are taken in the SINRs and in the
powers as if these were independent, and the charts chain them with the exact gradients.
"""

import contextlib
import math
import warnings
from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.core.own import FunctionError

from .judge import Judge, Measured
from .spaces import STEP

_KINK_STEP = 1e-2  # in the log SINRs; a climb that a kink has stopped ends closer to it
_KINK = 0.05  # of the first differences: a second difference that a smooth function does not have


class Slopes(NamedTuple):
    """The derivatives of each result."""

    of_log_sinr: Floats  # (result, user)
    of_powers: Floats  # (result, group), per mW
    groups: Ints  # of each entry of a point

    def sizes(self, entries: Floats) -> Floats:
        """Return how much each result moves if all SINRs and powers change by their own size."""
        totals = np.bincount(self.groups.ravel(), entries.ravel(), self.of_powers.shape[1])
        return np.asarray(np.abs(self.of_log_sinr).sum(axis=1) + np.abs(self.of_powers) @ totals)


class Prober:
    """It calls the functions with one array of an answer changed at a time."""

    def __init__(self, judge: Judge, at: Measured) -> None:
        self.judge = judge
        self.space = space = judge.space
        self.at = at
        self.sinr = at.state.sinr
        self.entries = space.entries(at.state.point)
        self.clusters = space.form.to_clusters(at.state.links)

    def change(self, sinr: Floats, entries: Floats) -> Floats:
        posed = self.at.state.posed
        return self.judge.results(posed, sinr, entries, self.clusters) - self.at.results

    def grouping(self) -> Ints | None:
        """Find the coarsest groups of entries whose totals are all that the functions use.

        None means that they do not use the powers at all.
        """
        entries = self.entries
        shuffled = entries * np.random.default_rng(0).uniform(0.5, 1, entries.shape)

        def is_same(other: Floats) -> bool:
            return bool((abs(self.change(self.sinr, other)) <= 1e-12 * abs(self.at.results)).all())

        if is_same(shuffled):
            return None
        *coarse, finest = self.space.groupings()
        for groups in coarse:
            old, new = (np.bincount(groups.ravel(), each.ravel()) for each in (entries, shuffled))
            if is_same(shuffled * (old / (new + 1e-300))[groups]):
                return groups
        return finest

    def slopes(self, groups: Ints | None, sparsity: Bools | None = None) -> Slopes:
        """Take the differences. `sparsity` (result, user) has the slopes that were not 0 before."""
        entries = self.entries
        count = len(self.at.results)
        of_log_sinr = np.zeros((count, len(self.sinr)))
        if sparsity is not None and _is_one_to_one(sparsity, self.sinr > 0):
            of_log_sinr = (
                sparsity * self.change(self.sinr * math.exp(STEP), entries)[:, None] / STEP
            )
        else:
            for user in np.flatnonzero(self.sinr).tolist():
                sinr = self.sinr.copy()
                sinr[user] *= math.exp(STEP)
                of_log_sinr[:, user] = self.change(sinr, entries) / STEP
        if groups is None:
            return Slopes(of_log_sinr, np.zeros((count, 1)), np.zeros(entries.shape, int))
        totals = np.bincount(groups.ravel(), entries.ravel())
        of_powers = np.zeros((count, len(totals)))
        # A faint link's own size would be lost in the rounding of a sum.
        least = 1e-3 * entries.mean() * (entries.ndim > 1)
        for group in np.flatnonzero(totals).tolist():
            step = STEP * max(totals[group], least)
            raised = entries + entries * (groups == group) * (step / totals[group])
            of_powers[:, group] = self.change(self.sinr, raised) / step
        return Slopes(of_log_sinr, of_powers, groups)

    def has_kink(self) -> bool:
        """Tell whether a result's slope in the SINRs jumps nearby, as that of a minimum does."""
        steps = np.random.default_rng(0).choice([-_KINK_STEP, _KINK_STEP], (6, len(self.sinr)))
        up, down = (
            np.array([self.change(self.sinr * np.exp(sign * step), self.entries) for step in steps])
            for sign in (1, -1)
        )
        first = (abs(up) + abs(down)).sum(axis=0)
        is_bent = abs(up + down).sum(axis=0) > _KINK * first + 1e-12 * abs(self.at.results)
        is_near = self.at.results > -first  # of a constraint: it may bind
        is_near[: self.judge.entries] = True
        return bool((is_bent & is_near).any())

    def uses_links(self) -> bool:
        """Tell whether the functions tell a link that is all but off from one that is off."""
        space = self.space
        needed: Bools = space.must_serve.copy()
        needed[0] = True
        fewest = space.decision.limits.strongest(1) & needed[:, None]
        is_on = fewest if self.entries.ndim > 1 else needed
        strong = np.maximum(self.entries, 1e-3 * self.entries.max())
        off, faint = (np.where(is_on, strong, rest) for rest in (0.0, 1e-100))
        posed = self.at.state.posed
        # The answers are made up, so a function that fails on them is not to blame.
        with contextlib.suppress(FunctionError), warnings.catch_warnings(action="ignore"):
            without = self.judge.results(posed, self.sinr, off, space.form.to_clusters(fewest))
            every = self.judge.results(
                posed, self.sinr, faint, space.form.to_clusters(space.usable)
            )
            return not np.allclose(without, every, 1e-9, 1e-50)
        return True

    def follows_links_alone(self) -> Bools:
        """Return the results that stay as they are, however the SINRs and the powers change."""
        is_still = np.ones(len(self.at.results), bool)
        for factor in (1e-6, 1e-2, 1e2, 1e6):
            try:
                with warnings.catch_warnings(action="ignore"):
                    is_still &= self.change(self.sinr * factor + 1e-9, self.entries / factor) == 0
            except FunctionError:
                is_still[:] = False
        return is_still


def _is_one_to_one(sparsity: Bools, sends: Bools) -> bool:
    """Tell whether every sender moves some result, and no result is moved by two."""
    return bool(sparsity.sum(axis=1).max() <= 1 and sparsity.sum(axis=0)[sends].all())
