"""The landscape of a design with an inner problem, whose value is that problem's optimum."""

import math
from collections.abc import Callable

import numpy as np

from cfbench import Design, Solution
from cfbench.certificates.bounds.catalogue import witnessed_bound
from cfbench.certificates.feasibility import witness_of
from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.core.own import FunctionError
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.models.design import Values
from cfbench.objectives.objective import Kind
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import has_user_powers, variant_of
from cfbench.problems.constraints.own import keeps_constraints
from cfbench.problems.posing.design import first_inner_of, inner_at, on_variables, outcome_at
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.solution import amended, names_in
from cfbench.problems.types.catalogue import type_of
from cfbench.problems.types.design import inner_answer
from cfbench.problems.types.estimate import direct_seconds

from ..search import Meter
from .envelope import Rows, lagrangian_of, rows_of
from .landscape import Landscape, Measured
from .space import Code, Space

# The value where the inner problem has no answer is this, less the excess. So a climb from there
# makes for the floors, and one from a feasible answer never leaves them.
_NO_ANSWER = -1e6


class Nested(Landscape):
    """The inner arrays that are `held` stay as they are."""

    problem: Design

    def __init__(self, design: Design, space: Space, meter: Meter, held: Solution) -> None:
        super().__init__(design, space, meter)
        self.held = held
        self.is_quick = True  # whether the inner solver spends nothing on a proof or a search
        first = first_inner_of(design)
        assert first
        inner = inner_at(design, space.values(space.drawn(np.random.default_rng(0))))
        variant = variant_of(inner)
        self.link = type_of(first)
        self.call_work = _posing_work(inner) + space.unknown_count / 5
        self.measure_work = self.call_work + _solving_work(inner)
        self._slopes_work = 60.0 * (
            first.users if has_user_powers(first) else first.candidates.sum()
        )
        is_ordinary = not (variant.has_decisions or variant.has_functions or names_in(held))
        self._can_screen = is_ordinary and variant.kind == Kind.LOWEST_SINR
        self._are_powers_free = not first.power_rule and not {"powers_mw", "precoders"} & {
            *names_in(held)
        }

    @property
    def gradient_work(self) -> float:
        return super().gradient_work + self._slopes_work

    def _measured(self, code: Code) -> Measured:
        values = self.space.values(code)
        inner = inner_at(self.problem, values)
        solution = inner_answer(self.link, inner, self.held, self.is_quick)
        posed = self.link.posed_by(inner, solution)
        has_answer = not math.isnan(solution.value or 0.0)
        if names_in(self.held):
            solution = self.link.evaluate(posed, solution, SEARCH_BUDGET).solution
        rows = rows_of(posed, solution)
        has_answer &= rows.excess.max(initial=0.0) <= (1e-9 if names_in(self.held) else math.inf)
        has_answer |= not len(rows.excess)
        value = rows.entries.min() if has_answer else _NO_ANSWER - rows.excess.max()
        outcome = self._outcome(values, rows, solution)
        results = self._joined(np.array([value]), outcome)
        is_feasible = bool(has_answer) and self._keeps(results[1:], outcome)
        solution = amended(solution, variables=values)
        return Measured(
            code, results, 1, is_feasible, rows.user_sinr, solution, (posed, has_answer)
        )

    def measure_unless_below(self, code: Code, least: float, near: Measured) -> Measured | None:
        """Bound the optimum by the proof of the answer `near`, which holds for any problem."""
        if self._can_screen:
            self.meter.spend(2 * self.call_work)
            inner = inner_at(self.problem, self.space.values(code))
            witness = witness_of(near.solution)._replace(links=None)
            if math.log(witnessed_bound(inner, witness, SEARCH_BUDGET) + 1e-300) < least:
                return None
        return self.measure(code)

    def nearby(self, at: Measured) -> Callable[[Values], Floats]:
        posed, has_answer = at.inner
        gain = lagrangian_of(posed, at.solution, has_answer, self._are_powers_free)

        def results(values: Values) -> Floats:
            other = self.link.posed_by(inner_at(self.problem, values), at.solution)
            solution = at.solution
            try:
                if other.power_rule:
                    solution = self.link.fill_in(other, amended(solution, powers_mw=None))
                rows = rows_of(other, solution)
            except FunctionError:
                raise
            except InputError:  # the step has changed the candidates, so the answer does not fit
                return at.results
            entries = at.results[:1] + gain(rows)
            if not self.problem.constraints:
                return entries
            return self._joined(entries, self._outcome(values, rows, solution))

        return results

    def rules_out(self, measured: Measured) -> bool:
        """Tell whether its variables break a constraint, whatever the inner answer is."""
        values = measured.solution.variables
        outcome = outcome_at(self.problem, values, measured.user_sinr)
        functions = on_variables(self.problem)
        return not keeps_constraints(self.problem, outcome, functions=functions)

    def _outcome(self, values: Values, rows: Rows, solution: Solution) -> Outcome:
        arrays = solution.powers_mw, solution.clusters, solution.pilots
        return outcome_at(self.problem, values, rows.user_sinr, *arrays)


def _posing_work(inner: EitherLink) -> float:
    """Estimate the microseconds that posing the problem and its SINRs take in NumPy."""
    per_link = inner.users * (inner.antennas or 1) / 100
    repeats = 1 + inner.choose_pilots + bool(inner.constraints)
    return float(repeats * (200 + inner.candidates.sum() * per_link + 5e3 * direct_seconds(inner)))


def _solving_work(inner: EitherLink) -> float:
    """Estimate those of a quick solve."""
    variant = variant_of(inner)
    work = direct_seconds(inner) * {"uplink": 2e5, "precoding": 5e5}.get(variant.problem, 1e6)
    work *= 1 if variant.kind == Kind.LOWEST_SINR else 4
    work *= 20 if variant.has_functions else 1
    return work * (3 * inner.users if variant.has_decisions else 1)
