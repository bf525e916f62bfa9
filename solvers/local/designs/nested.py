"""The landscape of a design with an inner problem, whose value is that problem's optimum."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfbench import Design, Solution
from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.core.own import FunctionError
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.models.design import Values
from cfbench.objectives.objective import Kind
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import has_user_powers, variant_of
from cfbench.problems.posing.design import first_inner_of, inner_at, outcome_at
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.solution import amended, names_in
from cfbench.problems.types.catalogue import type_of
from cfbench.problems.types.design import inner_answer
from cfbench.problems.types.estimate import direct_seconds

from ..search import Meter
from .envelope import Rows, lagrangian_of, rows_of
from .landscape import NO_ANSWER, Landscape, Measured
from .space import Code, Space

_ROUNDING = 1e-9  # of an excess


class _Inner(NamedTuple):
    posed: EitherLink  # with the answer's pilots
    has_answer: bool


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
        self.link = type_of(first)
        self.call_work = _posing_work(inner) + space.unknown_count / 5
        self.measure_work = 1.3 * self.call_work + _solving_work(inner)
        self._slopes_work = 45.0 * (
            first.users if has_user_powers(first) else first.candidates.sum()
        )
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
        if names_in(self.held):  # no solver has judged it
            solution = self.link.evaluate(posed, solution, SEARCH_BUDGET).solution
        rows = rows_of(posed, solution)
        is_vouched_for = solution.value is not None and not math.isnan(solution.value)
        has_answer = is_vouched_for or bool(rows.excess.max(initial=0.0) <= _ROUNDING)
        value = rows.entries.min() if has_answer else NO_ANSWER - rows.excess.max()
        outcome = self._outcome(values, rows, solution)
        results = self._joined(np.array([value]), outcome)
        is_feasible = has_answer and self._keeps(results[1:], outcome)
        solution = amended(solution, variables=values)
        return Measured(
            code, results, 1, is_feasible, rows.user_sinr, solution, _Inner(posed, has_answer)
        )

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
            if len(other.constraints) != len(posed.constraints):  # or which constraints bind it
                return at.results
            entries = at.results[:1] + gain(rows)
            if not self.problem.constraints:
                return entries
            return self._joined(entries, self._outcome(values, rows, solution))

        return results

    def _outcome(self, values: Values, rows: Rows, solution: Solution) -> Outcome:
        arrays = solution.powers_mw, solution.clusters, solution.pilots
        return outcome_at(self.problem, values, rows.user_sinr, *arrays)


def _posing_work(inner: EitherLink) -> float:
    """Estimate the microseconds that posing the problem and its SINRs take."""
    per_link = inner.users * (inner.antennas or 1) / 100
    has_weights = getattr(inner, "combining", "equal") != "equal"
    repeats = 1 + inner.choose_pilots + bool(inner.constraints) + has_weights / 2
    return float(repeats * (145 + inner.candidates.sum() * per_link + 5e3 * direct_seconds(inner)))


def _solving_work(inner: EitherLink) -> float:
    """Estimate those of a quick solve with the kernels."""
    variant = variant_of(inner)
    work = 5e4 * direct_seconds(inner)
    work *= 1 if variant.kind == Kind.LOWEST_SINR else 15
    work *= 3 if getattr(inner, "combining", "equal") != "equal" else 1
    work *= 20 if variant.has_functions else 1
    return work * (3 * inner.users if variant.has_decisions else 1)
