"""The search of a user's own problem, from its starts to its answer."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cfbench import Solution
from cfbench.certificates.bounds.catalogue import prior_bound
from cfbench.certificates.trees.listing import can_list
from cfbench.models.model import FUNCTION, FUNCTIONS
from cfbench.objectives.objective import Kind
from cfbench.problems.base import (
    floors_of,
    objective_of,
    variant_of,
    without_functions,
)
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.decisions.pilots import with_pilots
from cfbench.problems.default_solvers import by_default
from cfbench.problems.forms.association import fewest_links
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.proofs import Unconstrained
from cfbench.problems.solution import amended, bare, with_bound

from ..claims import is_proven
from ..floors import infeasible_solution
from . import starts
from .judge import Judge, Measured
from .listing import every_state
from .merit import Merit
from .moves import shaken, swept
from .spaces import DownlinkSpace, SearchSpace, UplinkSpace

_WORK = 4e6  # about microseconds
_FIRST_STARTS = 4
_PATIENCE = 12  # shakes without a gain, after which the default search ends
_ROUNDS = 14
_STEPS = 40  # of a climb, between two updates of the multipliers
# A climb starts with each in turn. A low one lets the links change more freely.
_PENALTIES = (10.0, 1.0, 3.0)
_ROUGH = 1e-4
_PRECISE = 1e-7
_FAINT = 1e-4  # a user or a link with this fraction of the usual signal may as well be off


def search(problem: EitherLink, budget: int | None, given: Mapping[str, Any]) -> Solution:
    free = None if given else _without_own(problem, quickly=budget == 0)
    if free and free.status == "infeasible":
        return free
    run = _Search(problem, given)
    if not given and can_list(problem):
        return run.best_of_all()
    firsts = [run.measured(start) for start in run.starts(free, is_quick=budget == 0)]
    if not (free and free.status == "optimal" and run.is_unchanged(firsts[0])):
        run.improve_all(firsts, budget)
    return run.answer(free)


def _without_own(problem: EitherLink, quickly: bool) -> Solution | None:
    """Solve the problem without the user's constraints, for a bound or a proof of its floors."""
    variant = variant_of(problem)
    if FUNCTION in variant.traits:
        return None
    if "own" not in variant.traits:  # a standard function's floors are proven by max-min
        fair = max_min_answer(problem)
        return infeasible_solution(problem, fair) if fair and fair.sinr < 1 else None
    if variant.kind == Kind.OWN and not floors_of(problem).any():
        return None
    return by_default(without_functions(problem), quickly=quickly)


class _Search:
    def __init__(self, problem: EitherLink, given: Mapping[str, Any]) -> None:
        self.problem = problem
        self.given = given
        powers = given.get("powers_mw")
        self.space: SearchSpace = (
            UplinkSpace(problem, _WORK, powers)
            if isinstance(problem, UserPowerProblem)
            else DownlinkSpace(problem, _WORK, powers)
        )
        self.judge = Judge(self.space)
        self.has_links = "clusters" not in given
        self.has_powers = self.space.rule is None
        self.rng = np.random.default_rng(0)
        self.count = 0

    def best_of_all(self) -> Solution:
        """List every choice under a power_rule, which proves the optimum."""
        for state in every_state(self.space):
            self.judge.measure(state)
            self.count += 1
        solution = self._solution()
        objective = self.judge.objective
        if self.judge.best is None or solution.value == objective.worst:
            return solution
        return with_bound(amended(solution, status="optimal"), objective, solution.value)

    def measured(self, solution: Solution) -> Measured:
        space = self.space
        posed = self.problem
        if posed.choose_pilots:
            posed = with_pilots(posed, posed.pilots if solution.pilots is None else solution.pilots)
        links = space.decision.to_links(self.given.get("clusters", solution.clusters))
        if self.has_links and not space.allows(links):  # it may be the last try at missed floors
            links = fewest_links(space.decision.limits)
        return self.judge.measure(space.state(posed, links, space.point_of(solution)))

    def starts(self, free: Solution | None, is_quick: bool) -> Iterator[Solution]:
        problem = self.problem
        if free:
            yield free
        if (powers := self.given.get("powers_mw")) is not None:
            assert isinstance(problem, UserPowerProblem)
            yield bare(powers_mw=powers, clusters=problem.best_clusters(powers))
        elif model_of(problem).structure in FUNCTIONS:
            assert isinstance(problem, UserPowerProblem)
            yield from starts.function_answers(problem)
        elif "clusters" in self.given:
            yield from starts.on_clusters(problem, self.given["clusters"])
        else:
            yield from self._builtin_answers(is_quick)

    def _builtin_answers(self, is_quick: bool) -> Iterator[Solution]:
        """Yield the answers for the built-in objectives, as starts.

        Each gets a quick solve, and the two that do best here then get a full one.
        """
        ranked = []
        for restated in starts.with_builtin_objectives(self.problem):
            solution = by_default(restated, quickly=True)
            yield solution
            if solution.status not in ("optimal", "infeasible"):
                ranked.append((self.judge.rank(self.measured(solution)), restated))
            if objective_of(restated).kind == Kind.LOWEST_SINR and self.has_powers:
                yield from starts.least_power_starts(self.problem, solution)
            if is_quick:
                return
        ranked.sort(key=lambda pair: pair[0], reverse=True)
        has_decisions = variant_of(self.problem).has_decisions
        yield from (by_default(restated) for _, restated in ranked[: 1 if has_decisions else 2])

    def is_unchanged(self, free: Measured) -> bool:
        """Tell whether the optimum without the constraints keeps them, and so is the answer."""
        return self.judge.objective.kind != Kind.OWN and free.is_feasible

    def improve_all(self, firsts: list[Measured], budget: int | None) -> None:
        judge = self.judge
        space = self.space
        firsts = sorted(firsts, key=judge.rank, reverse=True)
        # Beside the best starts, take the one with the highest value, even if it is infeasible.
        firsts.insert(1, max(firsts, key=lambda each: each.results[0]))
        distinct = list({each.results.tobytes(): each for each in firsts}.values())
        ends: list[tuple[Measured, Merit]] = []
        for start in distinct[: 1 if budget == 0 else _FIRST_STARTS]:
            if not ends or space.work < _WORK * (0.6 if judge.best else 2):
                ends.append(self._improved(start, _ROUGH))
        last_gain = shakes = 0
        while shakes < (math.inf if budget is None else budget):
            if budget is None and (space.work > _WORK or shakes - last_gain >= _PATIENCE):
                break
            shakes += 1
            best, merit = max(ends, key=lambda each: judge.rank(each[0]))
            start = judge.measure(shaken(merit, best, self.has_links, self.rng))
            ends = [(best, merit), self._improved(start, _ROUGH)]
            change = abs(ends[1][0].results[0] - best.results[0]) * merit.value_scale
            if change < 10 * _ROUGH:  # coming back to the same answer counts double
                last_gain -= 1
            elif judge.rank(ends[1][0]) > judge.rank(best):
                last_gain = shakes
        if self.has_powers and (best_so_far := judge.best or judge.nearest):
            self._improved(best_so_far, _PRECISE)
            self._clear_faint()

    def _improved(self, now: Measured, tol: float) -> tuple[Measured, Merit]:
        """Change the links and climb the powers in turn, while the multipliers settle."""
        self.count += 1
        judge = self.judge
        merit = Merit(judge, now, tol, _PENALTIES[self.count % 3 if tol == _ROUGH else 0])
        users = self.problem.users
        best = now
        last_work = self.space.work + _WORK / 3
        for turn in range(2 * _ROUNDS):
            before = merit(now)
            if self.has_powers:
                now = merit.climbed(self._opened(now), _STEPS, tol / 100)
            if turn < _ROUNDS:
                has_pilots = self.problem.choose_pilots and turn < 2
                now = swept(merit, now, self.has_links, has_pilots)
            has_settled = merit(now) - before <= tol * users
            merit.update(now)
            best = max(best, now, key=judge.rank)
            if self.has_powers and not now.is_feasible:  # a constraint may ask for no power at all
                best = max(best, self._without_faint(now), key=judge.rank)
            is_spent = self.space.work > last_work and now.is_feasible
            if is_spent or (has_settled and merit.error <= 3 * tol and now.is_feasible):
                break
        return best, merit

    def _opened(self, now: Measured) -> Measured:
        """Give the downlink's idle links a faint start, if they cost nothing."""
        space = self.space
        state = now.state
        is_open = self.has_links and state.point.ndim > 1 and (space.usable & ~state.links).any()
        if not (is_open and space.allows(space.usable)):
            return now
        faint = np.maximum(state.point, 1e-7 * state.point.max())
        opened = self.judge.measure(space.state(state.posed, space.usable, faint))
        return opened if np.allclose(opened.results, now.results, 1e-4, 1e-6) else now

    def _without_faint(self, now: Measured) -> Measured:
        """Switch off the users or the links that are as good as off."""
        state = now.state
        is_faint = state.point < _FAINT * 1e-3 * state.point.max()
        is_faint = is_faint if is_faint.ndim > 1 else (state.sinr < _FAINT**2)[:, None]
        links = state.links & ~is_faint
        if not (self.has_links and (links != state.links).any() and self.space.allows(links)):
            return now
        return self.judge.measure(self.space.state(state.posed, links, state.point))

    def _clear_faint(self) -> None:
        """Take the best answer without what is faint, if that loses no more than rounding."""
        if before := self.judge.best:
            cleared = self._without_faint(before)
            is_equal = math.isclose(cleared.results[0], before.results[0], rel_tol=1e-9)
            if is_equal and cleared.is_feasible:
                self.judge.best = cleared

    def _solution(self) -> Solution:
        """Return the best answer so far, or else the nearest to being feasible, without a bound."""
        judge = self.judge
        problem = self.problem
        best = judge.best or judge.nearest
        assert best
        state = best.state
        return Solution(
            float((state.sinr / problem.weights).min()),
            self.space.powers_mw(self.space.entries(state.point)),
            self.space.form.to_clusters(state.links),
            "feasible" if judge.best else "limit",
            self.count,
            value=judge.value(state) if judge.best else math.nan,
            pilots=state.posed.pilots if problem.choose_pilots else None,
        )

    def answer(self, free: Solution | None) -> Solution:
        judge = self.judge
        problem = self.problem
        solution = self._solution()
        objective = judge.objective
        if objective.kind == Kind.OWN or self.given or not judge.best:
            return solution
        if "own" not in variant_of(problem).traits:
            bound = prior_bound(problem)
        else:
            bound = objective.no_bound if free is None or free.bound is None else free.bound
            solution = amended(solution, proof=free and Unconstrained(free))
        value = judge.value(judge.best.state)
        bound = objective.best([bound, value])
        if is_proven(problem, value, bound):
            solution = amended(solution, status="optimal")
        return with_bound(solution, objective, bound)
