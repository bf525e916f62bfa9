"""The landscape of a design whose function gives the SINRs or the SEs."""

from collections.abc import Callable

from cfbench import Design
from cfbench.core.arrays import Floats
from cfbench.models.design import Values
from cfbench.objectives.outcome import Outcome
from cfbench.problems.posing.design import given_of, outcome_at
from cfbench.problems.solution import bare

from ..results import floor_excess, objective_entries
from ..search import Meter
from .landscape import Landscape, Measured
from .space import Code, Space


class Formula(Landscape):
    problem: Design

    def __init__(self, design: Design, space: Space, meter: Meter) -> None:
        super().__init__(design, space, meter)
        numbers = sum(variable.code_size for variable in design.variables.values())
        self.call_work = 35 + 15 * len(design.constraints) + numbers * design.users / 80
        self.measure_work = self.call_work + 30 * len(design.variables)

    def _measured(self, code: Code) -> Measured:
        values = self.space.values(code)
        user_sinr, outcome = self._outcome(values)
        results = self._results(user_sinr, outcome)
        assert self._shape
        entries = self._shape[0]
        is_feasible = self._keeps(results[entries:], outcome)
        return Measured(code, results, entries, is_feasible, user_sinr, bare(variables=values))

    def nearby(self, at: Measured) -> Callable[[Values], Floats]:
        return lambda values: self._results(*self._outcome(values))

    def _outcome(self, values: Values) -> tuple[Floats, Outcome]:
        user_sinr = given_of(self.problem).sinr(values)
        return user_sinr, outcome_at(self.problem, values, user_sinr)

    def _results(self, user_sinr: Floats, outcome: Outcome) -> Floats:
        entries = objective_entries(self.objective, self.problem, outcome)
        return self._joined(entries, outcome, floor_excess(self.problem.min_sinr, user_sinr))
