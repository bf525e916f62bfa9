"""What the search knows of a design: the results at any code, and their slopes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.models.design import Values
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import BaseProblem, objective_of
from cfbench.problems.constraints.own import NEAR, entries_of, keeps_constraints, units_of

from ..results import OTHER_SHAPE, bounded
from ..search import Meter
from .space import Code, Space

Gradient = Callable[[Floats], Floats]  # from the slopes in the results to those in the unknowns

# The value where an inner problem has no answer is this, less the excess. So a climb from there
# makes for the floors, and one from a feasible answer never leaves them.
NO_ANSWER = -1e6
LEAST_SIZE = 1e-6  # of an unknown that is scaled by its own size: a power of −120 dB
_STEPS = (1e-7, 1e-5, 1e-3)  # of a difference; a function in single precision needs the last
_SHARE_OF_NOISE = 0.1  # that a search uses up, so that the certificate's rounding has room


class Measured(NamedTuple):
    code: Code
    results: Floats  # as `lagrangian.py` defines them
    entries: int  # of the results: so many are the objective's
    is_feasible: bool
    user_sinr: Floats
    solution: Solution  # it has the variables, and the inner problem's answer
    inner: Any = None  # what a landscape keeps of the inner problem, for `nearby`

    @property
    def value(self) -> float:
        return float(self.results[: self.entries].min())

    @property
    def excess(self) -> Floats:
        return self.results[self.entries :]

    @property
    def rank(self) -> tuple[bool, float, float]:
        """A key that sorts feasible answers by value, and others by how little they miss."""
        missed = 0.0 if self.is_feasible else float(np.log1p(np.maximum(self.excess, 0)).sum())
        return self.is_feasible, -missed, self.value


class Landscape(ABC):
    """It measures codes, and keeps the best. The excess begins with the user's constraints."""

    call_work: float  # about the microseconds of one result of `nearby`
    measure_work: float

    def __init__(self, problem: BaseProblem, space: Space, meter: Meter) -> None:
        self.problem = problem
        self.objective = objective_of(problem)
        self.space = space
        self.meter = meter
        self.best: Measured | None = None  # or the nearest to being feasible, as long as none is
        self._units: Any = None  # of the user's constraints
        self._shape: tuple[int, int] | None = None  # the numbers of entries and of results

    @abstractmethod
    def _measured(self, code: Code) -> Measured: ...

    @abstractmethod
    def nearby(self, at: Measured) -> Callable[[Values], Floats]:
        """Return a cheap function that gives the results near `at`, to first order."""

    def measure(self, code: Code) -> Measured:
        self.meter.spend(self.measure_work)
        measured = self._measured(code)
        if self.best is None or measured.rank > self.best.rank:
            self.best = measured
        return measured

    @property
    def gradient_work(self) -> float:
        return self.call_work * self.space.unknown_count

    def gradient(self, at: Measured) -> Gradient:
        """Take forward differences. A small unknown gets a small step, as a faint power needs."""
        self.meter.spend(self.gradient_work)
        steps = self._step * np.clip(np.abs(at.code.unknowns), 1e3 * LEAST_SIZE, 1)
        moved = self._all_nearby(at, self.space.stepped(at.code, steps))
        jacobian = (moved - at.results) / steps[:, None]
        return lambda slopes: jacobian @ slopes

    def changes(self, at: Measured, steps: Floats) -> Floats:
        """Return how the results change (row, result) when the unknowns take these `steps`."""
        self.meter.spend(2 * self.call_work * len(steps))
        codes = (at.code._replace(unknowns=at.code.unknowns + step) for step in steps)
        return self._all_nearby(at, list(map(self.space.values, codes))) - at.results

    def _all_nearby(self, at: Measured, many: Sequence[Values]) -> Floats:
        return np.array(list(map(self.nearby(at), many)))

    @cached_property
    def _step(self) -> float:
        """Return the least step at which the function's rounding does not hide its slope."""
        assert self.best
        directions = np.random.default_rng(0).standard_normal((4, self.space.unknown_count))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        for step in _STEPS[:-1]:
            once, thrice = (self.changes(self.best, k * step * directions) for k in (1, 3))
            noise = np.abs(thrice - 3 * once).sum(axis=0)
            if (noise <= 0.01 * np.abs(thrice).sum(axis=0)).mean() > 0.5 and once.any():
                return step
        return _STEPS[-1] if self.changes(self.best, _STEPS[-1] * directions).any() else _STEPS[0]

    def _joined(self, entries: Floats, outcome: Outcome, *further: Floats) -> Floats:
        """Return the results: these entries, the user's constraints, and any `further` excess."""
        problem = self.problem
        own = [entries_of(problem, outcome)] if problem.constraints else []
        results = np.concatenate([entries, *own, *further])
        self._shape = self._shape or (len(entries), len(results))
        if len(entries) != self._shape[0]:
            raise self.objective.function.fault(OTHER_SHAPE)  # type: ignore[attr-defined]
        if len(results) != self._shape[1]:
            others = "or another " * (len(problem.constraints) > 1)
            raise problem.constraints[0].fault(others + OTHER_SHAPE)
        return bounded(results, len(entries))

    def _keeps(self, excess: Floats, outcome: Outcome) -> bool:
        if excess.max(initial=0.0) <= 0:
            return True
        if self._units is None:
            self._units = units_of(self.problem, outcome)
        own, of_floors = np.split(excess, [len(self._units)])
        share = _SHARE_OF_NOISE if self.space.unknown_count else 1.0
        if (own > NEAR * self._units).any() or (
            of_floors > self.problem._floor_rounding * share
        ).any():
            return False
        return keeps_constraints(self.problem, outcome, share)
