"""Call a user's functions on a state, and keep the best answer."""

from typing import Any, NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import FLOOR_ROUNDING, objective_of, value_of
from cfbench.problems.constraints.own import NEAR, excess_of, keeps_constraints, units_of
from cfbench.problems.posing.downlink import EitherLink

from ..results import HIGHEST_ENTRY, LOWEST, OTHER_SHAPE, bounded, floor_excess, objective_entries
from .spaces import SearchSpace, State, UplinkSpace


class Measured(NamedTuple):
    state: State
    results: Floats  # as `lagrangian.py` defines them
    value: float  # the least of the objective's entries
    excess: Floats
    is_feasible: bool

    @property
    def rank(self) -> tuple[bool, float]:
        """A key that sorts feasible answers by value, and others by how little they miss."""
        if self.is_feasible:
            return True, self.value
        return False, -float(np.log1p(np.maximum(self.excess, 0)).sum())


class Judge:
    """It measures states, and keeps the best.

    The excess has the user's constraints, then the floors, and then the shared limits.
    """

    def __init__(self, space: SearchSpace) -> None:
        self.space = space
        self.problem = problem = space.problem
        self.objective = objective_of(problem)
        self.shares = space.limits.shares if isinstance(space, UplinkSpace) else None
        self.call_work = 12 + 5 * len(problem.constraints) + problem.gains.size / 800
        self.best: Measured | None = None  # or the nearest to being feasible, as long as none is
        self.entries = 0  # of the objective, once it has been called
        self._units: Any = None  # in which the entries of the user's constraints are counted
        # Without a rule, the certificate's SINRs and its repairs may differ from ours a little.
        self._share_of_noise = 1.0 if problem.power_rule else 0.1

    @property
    def has_answer(self) -> bool:
        return self.best is not None and self.best.is_feasible

    def measure(self, state: State) -> Measured:
        space = self.space
        entries = space.entries(state.point)
        clusters = space.form.to_clusters(state.links)
        results = self.results(state.posed, state.sinr, entries, clusters)
        value = float(results[: self.entries].min())
        if not LOWEST < value < HIGHEST_ENTRY:
            value = self.value(state)
        excess = results[self.entries :]
        measured = Measured(state, results, value, excess, self._keeps(state, excess, clusters))
        if self.best is None or measured.rank > self.best.rank:
            self.best = measured
        return measured

    def results(self, posed: EitherLink, sinr: Floats, entries: Floats, clusters: Bools) -> Floats:
        """Call the functions on arrays that need not belong together."""
        self.space.meter.spend(self.call_work)
        outcome = Outcome.of(posed, sinr, self.space.powers_mw(entries), clusters)
        parts = [self._of_objective(posed, outcome)]
        if posed.constraints:
            parts.append(self._of_constraints(posed, outcome))
        if posed.min_sinr is not None:
            parts.append(floor_excess(posed.min_sinr, sinr))
        if self.shares is not None:
            parts.append(self.shares @ entries - 1)
        return bounded(np.concatenate(parts), self.entries)

    def _of_objective(self, posed: EitherLink, outcome: Outcome) -> Floats:
        values = objective_entries(self.objective, posed, outcome)
        if self.entries not in (0, len(values)):
            raise self.objective.function.fault(OTHER_SHAPE)  # type: ignore[attr-defined]
        self.entries = len(values)
        return values

    def _of_constraints(self, posed: EitherLink, outcome: Outcome) -> Floats:
        excess = np.concatenate([excess_of(each, posed, outcome) for each in posed.constraints])
        if self._units is None:
            self._units = units_of(posed, outcome)
        if len(excess) != len(self._units):
            others = "or another " * (len(posed.constraints) > 1)
            raise posed.constraints[0].fault(others + OTHER_SHAPE)
        return np.asarray(excess / self._units)

    def _keeps(self, state: State, excess: Floats, clusters: Bools) -> bool:
        if excess.max(initial=0.0) <= 0:
            return True
        own = len(self._units) if self.problem.constraints else 0
        if (excess[:own] > NEAR).any() or (excess[own:] > FLOOR_ROUNDING).any():
            return False
        powers = self.space.powers_mw(self.space.entries(state.point))
        outcome = Outcome.of(state.posed, state.sinr, powers, clusters)
        return keeps_constraints(state.posed, outcome, self._share_of_noise)

    def value(self, state: State) -> float:
        """Return the objective's value, as an answer states it."""
        powers = self.space.powers_mw(self.space.entries(state.point))
        return value_of(state.posed, state.sinr, powers, self.space.form.to_clusters(state.links))

    def best_value(self) -> float | None:
        return self.value(self.best.state) if self.best and self.best.is_feasible else None
