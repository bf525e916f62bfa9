"""Call a user's functions on a state, keep the best answer, and take the functions' differences.

A function is cheap and the SINRs are not. So its differences are taken in the SINRs and in the
powers as if these were independent, and the charts chain them with the exact gradients.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import floors_of, objective_of, value_of
from cfbench.problems.constraints.floors import FLOOR_ROUNDING
from cfbench.problems.constraints.own import NEAR, entries_of, keeps_constraints, units_of
from cfbench.problems.posing.downlink import EitherLink

from ..progress import Progress
from .spaces import STEP, SearchSpace, State, UplinkSpace

_HUGE = 1e30
_NO_ENTRIES = np.empty(0)


class Measured(NamedTuple):
    state: State
    # First what is to be maximised, and then the entries that are to be at most 0.
    results: Floats
    is_feasible: bool

    @property
    def excess(self) -> Floats:
        return self.results[1:]


class Slopes(NamedTuple):
    """The derivatives of each result."""

    of_log_sinr: Floats  # (result, user)
    of_powers: Floats  # (result, group), per mW
    groups: Ints  # of each entry of a point

    def sizes(self, entries: Floats) -> Floats:
        """Return how much each result moves if all SINRs and powers change by their own size."""
        totals = np.bincount(self.groups.ravel(), entries.ravel(), self.of_powers.shape[1])
        return np.asarray(np.abs(self.of_log_sinr).sum(axis=1) + np.abs(self.of_powers) @ totals)


class Judge:
    def __init__(self, space: SearchSpace) -> None:
        self.space = space
        self.problem = problem = space.problem
        self.objective = objective_of(problem)
        floors = floors_of(problem)
        self.asks = floors > 0
        self.log_floors = np.log(floors[self.asks])
        self.shares = space.limits.shares if isinstance(space, UplinkSpace) else None
        self.call_work = (1 + len(problem.constraints)) * (20 + problem.gains.size / 400) + 20
        self.best: Measured | None = None
        self.nearest: Measured | None = None  # to being feasible, as long as none is
        self._units: Any = None  # in which the entries of the user's constraints are counted
        # Without a rule, the certificate's SINRs and its repairs may differ from ours a little.
        self._share_of_noise = 1.0 if problem.power_rule else 0.1
        self._progress = Progress()

    def measure(self, state: State) -> Measured:
        space = self.space
        entries = space.entries(state.point)
        clusters = space.form.to_clusters(state.links)
        results = self._results(state.posed, state.sinr, entries, clusters)
        measured = Measured(state, results, self._is_feasible(state, results[1:], clusters))
        if not measured.is_feasible:
            if self.nearest is None or self.rank(measured) > self.rank(self.nearest):
                self.nearest = measured
        elif self.best is None or measured.results[0] > self.best.results[0]:
            self.best = measured
        self._show_progress()
        return measured

    def _is_feasible(self, state: State, excess: Floats, clusters: Bools) -> bool:
        if excess.max(initial=0.0) <= 0:
            return True
        of_functions, of_builtins = np.split(excess, [len(self._units)])
        if (of_functions > NEAR).any() or (of_builtins > FLOOR_ROUNDING).any():
            return False
        powers = self.space.powers_mw(self.space.entries(state.point))
        outcome = Outcome.of(state.posed, state.sinr, powers, clusters)
        return keeps_constraints(state.posed, outcome, self._share_of_noise)

    def rank(self, measured: Measured) -> tuple[bool, float]:
        """Return a key that sorts feasible answers by value, and others by how little they miss."""
        if measured.is_feasible:
            return True, measured.results[0]
        return False, -float(np.log1p(np.maximum(measured.excess, 0)).sum())

    def _results(self, posed: EitherLink, sinr: Floats, entries: Floats, clusters: Bools) -> Floats:
        self.space.work += self.call_work
        powers = self.space.powers_mw(entries)
        value = value_of(posed, sinr, powers, clusters)
        if self.objective.is_relative:  # the logarithm has no unit
            value = math.log(value + 1e-300) * (-1 if self.objective.is_minimised else 1)
        outcome = Outcome.of(posed, sinr, powers, clusters) if posed.constraints else None
        of_functions = entries_of(posed, outcome) if outcome else _NO_ENTRIES
        if self._units is None:
            self._units = units_of(posed, outcome) if outcome else _NO_ENTRIES
        if len(of_functions) != len(self._units):
            raise posed.constraints[0].fault(
                f"{'or another ' * (len(posed.constraints) > 1)}returns more entries for some "
                "answers than for others; let it always return the same shape"
            )
        of_builtins = (
            [self.log_floors - np.log(sinr[self.asks] + 1e-100)] if len(self.log_floors) else []
        )
        if self.shares is not None:
            of_builtins.append(self.shares @ entries - 1)
        results = np.concatenate([[max(value, -_HUGE)], of_functions / self._units, *of_builtins])
        if len(of_functions):
            results = np.maximum(np.minimum(results, _HUGE), -_HUGE)
        return np.asarray(results)

    def grouping(self, measured: Measured) -> Ints | None:
        """Find the coarsest groups of entries whose totals are all that the functions use.

        None means that they do not use the powers at all.
        """
        state = measured.state
        entries = self.space.entries(state.point)
        clusters = self.space.form.to_clusters(state.links)
        shuffled = entries * np.random.default_rng(0).uniform(0.5, 1, entries.shape)

        def is_same(other: Floats) -> bool:
            results = self._results(state.posed, state.sinr, other, clusters)
            return np.allclose(results, measured.results, 1e-12, 0)

        if is_same(shuffled):
            return None
        *coarse, finest = self.space.groupings()
        for groups in coarse:
            old, new = (np.bincount(groups.ravel(), each.ravel()) for each in (entries, shuffled))
            if is_same(shuffled * (old / (new + 1e-300))[groups]):
                return groups
        return finest

    def slopes(self, measured: Measured, groups: Ints | None) -> Slopes:
        state = measured.state
        entries = self.space.entries(state.point)
        clusters = self.space.form.to_clusters(state.links)

        def change(sinr: Floats, entries: Floats) -> Floats:
            return self._results(state.posed, sinr, entries, clusters) - measured.results

        of_log_sinr = np.zeros((len(measured.results), len(state.sinr)))
        for user in np.flatnonzero(state.sinr).tolist():
            sinr = state.sinr.copy()
            sinr[user] *= math.exp(STEP)
            of_log_sinr[:, user] = change(sinr, entries) / STEP
        if groups is None:
            return Slopes(
                of_log_sinr, np.zeros((len(measured.results), 1)), np.zeros(entries.shape, int)
            )
        totals = np.bincount(groups.ravel(), entries.ravel())
        of_powers = np.zeros((len(measured.results), len(totals)))
        # A faint link's own size would be lost in the rounding of a sum.
        least = 1e-3 * entries.mean() * (entries.ndim > 1)
        for group in np.flatnonzero(totals).tolist():
            step = STEP * max(totals[group], least)
            raised = entries + entries * (groups == group) * (step / totals[group])
            of_powers[:, group] = change(state.sinr, raised) / step
        return Slopes(of_log_sinr, of_powers, groups)

    def _show_progress(self) -> None:
        if not self._progress.is_due:
            return
        outcome = "has no feasible answer yet"
        if self.best:
            value = self.objective.shown(self.value(self.best.state), self.problem.prelog)
            outcome = f"has reached {value:.6g} {self.objective.unit}".rstrip()
        self._progress.say(f"The search {outcome}.")

    def value(self, state: State) -> float:
        powers = self.space.powers_mw(self.space.entries(state.point))
        return value_of(state.posed, state.sinr, powers, self.space.form.to_clusters(state.links))
