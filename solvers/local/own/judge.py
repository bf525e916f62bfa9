"""Call a user's functions on a state, and keep the best answer."""

import math
from typing import Any, NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.objectives.objective import Kind
from cfbench.objectives.outcome import Outcome
from cfbench.objectives.own import OwnObjective
from cfbench.problems.base import floors_of, objective_of, value_of
from cfbench.problems.constraints.floors import FLOOR_ROUNDING
from cfbench.problems.constraints.own import NEAR, excess_of, keeps_constraints, units_of
from cfbench.problems.posing.downlink import EitherLink

from .spaces import SearchSpace, State, UplinkSpace

# The results stay within these, so that an infinite one has finite differences and penalties.
_LOWEST = -1e30
_HIGHEST = 1e30
_HIGHEST_ENTRY = 1e150  # of an objective, such as the product of many SINRs
_OTHER_SHAPE = (
    "returns more entries for some answers than for others; let it always return the same shape"
)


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
        floors = floors_of(problem)
        self.asks = floors > 0
        self.log_floors = np.log(floors[self.asks])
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
        if not _LOWEST < value < _HIGHEST_ENTRY:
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
        if len(self.log_floors):
            parts.append(self.log_floors - np.log(sinr[self.asks] + 1e-100))
        if self.shares is not None:
            parts.append(self.shares @ entries - 1)
        results = np.maximum(np.minimum(np.concatenate(parts), _HIGHEST_ENTRY), _LOWEST)
        if len(parts) > 1:
            np.minimum(results[self.entries :], _HIGHEST, out=results[self.entries :])
        return results

    def _of_objective(self, posed: EitherLink, outcome: Outcome) -> Floats:
        """Return a function's entries, or the logarithms of ours, which have no unit."""
        objective = self.objective
        if isinstance(objective, OwnObjective):
            values = objective.entries(posed, outcome)
            if self.entries not in (0, len(values)):
                assert objective.function
                raise objective.function.fault(_OTHER_SHAPE)
        elif objective.kind == Kind.LOWEST_SINR:
            values = np.log(outcome.user_sinr / posed.weights + 1e-100)
        else:
            value = value_of(posed, outcome.user_sinr, outcome.powers_mw, outcome.clusters)
            values = np.array([math.log(value + 1e-300) * (-1 if objective.is_minimised else 1)])
        self.entries = len(values)
        return values

    def _of_constraints(self, posed: EitherLink, outcome: Outcome) -> Floats:
        excess = np.concatenate([excess_of(each, posed, outcome) for each in posed.constraints])
        if self._units is None:
            self._units = units_of(posed, outcome)
        if len(excess) != len(self._units):
            others = "or another " * (len(posed.constraints) > 1)
            raise posed.constraints[0].fault(others + _OTHER_SHAPE)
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
