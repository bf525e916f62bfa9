"""The landscape in which a function gives the SINRs or the SEs."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from cfbench import Design
from cfbench.core.arrays import Floats, read_only
from cfbench.models.design import Values
from cfbench.objectives.objective import Kind
from cfbench.objectives.outcome import DesignOutcome, Outcome
from cfbench.objectives.own import OwnObjective
from cfbench.problems.posing.design import given_of, outcome_at
from cfbench.problems.solution import bare

from ..results import HIGHEST, entries_of_rates, floor_excess, objective_entries
from ..search import Meter
from .landscape import Landscape, Measured
from .space import Code, Space


class Rates(Landscape):
    @abstractmethod
    def outcome(self, values: Values) -> tuple[Floats, Outcome]:
        """Return the SINRs in NumPy, and what the user's functions are called with."""

    def _measured(self, code: Code) -> Measured:
        values = self.space.values(code)
        user_sinr, outcome = self.outcome(values)
        results = self._results(user_sinr, outcome)
        assert self._shape
        entries = self._shape[0]
        is_feasible = self._keeps(results[entries:], outcome)
        return Measured(code, results, entries, is_feasible, user_sinr, bare(variables=values))

    def nearby(self, at: Measured) -> Callable[[Values], Floats]:
        return lambda values: self._results(*self.outcome(values))

    def _results(self, user_sinr: Floats, outcome: Outcome) -> Floats:
        entries = objective_entries(self.objective, self.problem, outcome)
        return self._joined(entries, outcome, floor_excess(self.problem.min_sinr, user_sinr))


class Formula(Rates):
    """That of a design with `sinr=` or `se=`."""

    problem: Design

    def __init__(self, design: Design, space: Space, meter: Meter) -> None:
        super().__init__(design, space, meter)
        own = [self.objective.function] if isinstance(self.objective, OwnObjective) else []
        self._functions = [each for each in (*own, *design.constraints) if each]
        numbers = sum(variable.code_size for variable in design.variables.values())
        self.call_work = 18 + 7 * len(self._functions) + numbers * design.users / 150
        self.measure_work = 2 * self.call_work + 25 * len(design.variables)

    def outcome(self, values: Values) -> tuple[Floats, Outcome]:
        user_sinr = given_of(self.problem).sinr(values)
        return user_sinr, outcome_at(self.problem, values, user_sinr)

    def _all_nearby(self, at: Measured, many: Sequence[Values]) -> Floats:
        """Check the results all at once, which halves the time of a gradient.

        If anything is amiss, the calls are repeated one by one, so that the fault is named.
        """
        if not given_of(self.problem).autograd:
            with contextlib.suppress(ValueError, TypeError), np.errstate(all="ignore"):
                results = self._unchecked(many)
                if results.shape[1] == len(at.results) and (np.abs(results) < HIGHEST).all():
                    return results
        return super()._all_nearby(at, many)

    def _unchecked(self, many: Sequence[Values]) -> Floats:
        design = self.problem
        given = given_of(design)
        returned = read_only(_stacked(map(given.call, many)))
        sinr = returned if given.returns == "sinr" else read_only(np.expm1(returned * math.log(2)))
        se = read_only(np.log1p(sinr) * (design.prelog / math.log(2)))
        parts = []
        if self.objective.kind != Kind.OWN:
            parts.append(entries_of_rates(self.objective, design, sinr, np))
        outcomes = list(map(DesignOutcome.alone, many, sinr, se)) if self._functions else []
        for function in self._functions:
            parts.append(_stacked(function.called(design, each) for each in outcomes))
        parts.append(floor_excess(design.min_sinr, sinr))
        return np.hstack([each.reshape(len(many), -1) for each in parts if each.size])


def _stacked(returned: Iterable[Any]) -> Floats:
    """Copy each result as it comes, since a function may write the next into the same array."""
    return np.array([np.array(each, np.float64) for each in returned])
