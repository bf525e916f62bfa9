"""The climb of a user's own problem: its powers by gradients, and between those its pilots."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.objectives.objective import Kind
from cfbench.problems.decisions.pilots import with_pilots

from ..climbing import EASY_STIFFNESS, PROBE_WORK, Ascended, Patch, Probe, climb, smooth_ascent
from ..dual_view import View, view_at
from ..kinks import MOST_UNKNOWNS, kinked_ascent
from ..lagrangian import Lagrangian
from ..pilots.moves import PilotMoves
from .judge import Judge, Measured
from .probing import Prober

_ROUGH = 1e-4
_PRECISE = 1e-7
_ROUNDS = 28
_STEPS = 40  # between two updates of the multipliers
_MEMORY = 20
_PILOTS_WORK = 500.0
_STIFFNESS = 10.0
_STILL = 0.3  # the size of an entry that only the links move, in the judge's units
_FAINT = 1e-4  # a user or a link with this fraction of the usual signal may as well be off


class Climber:
    """It climbs from any start, and keeps the multipliers of its best climb for the last one."""

    def __init__(self, judge: Judge, changes_links: bool, links_follow: bool) -> None:
        self.judge = judge
        self.space = space = judge.space
        self.changes_links = changes_links
        self.links_follow = links_follow  # whether the best of them follow from the powers
        self._best_climb: tuple[Measured, Lagrangian] | None = None  # its end and its merit
        self.pilots = PilotMoves(space.problem) if space.problem.choose_pilots else None

    def merit_at(self, start: Measured, margin: float) -> Lagrangian:
        """Scale the results by their slopes at `start`, so that their units do not matter."""
        judge = self.judge
        prober = Prober(judge, start)
        sizes = prober.slopes(prober.grouping()).sizes(prober.entries)
        of_entries, of_excess = np.split(sizes, [judge.entries])
        size = of_entries[start.results[: judge.entries].argmin()]
        if judge.objective.kind != Kind.OWN:  # its entries are logarithms
            size = 1.0 if judge.objective.kind == Kind.LOWEST_SINR else max(size or 1.0, 1e-3)
        else:  # without a slope, it counts something, or only the links move it
            level = abs(start.results[: judge.entries].min())
            size = max(size or level, 1e-3 * level) or 1.0
        # An entry that hardly moves now, such as an idle AP's, is scaled by its distance from 0.
        moving = np.maximum(of_excess, 0.1 * np.minimum(np.abs(start.excess), 1))
        units = np.append(np.full(judge.entries, size), np.where(of_excess > 0, moving, _STILL))
        margins = np.where(of_excess > 0, margin, 0.0)
        return Lagrangian(judge.entries, 1 / units, judge.problem.users, _STIFFNESS, margins)

    def climbed(self, start: Measured, work: float) -> Measured:
        """Climb roughly, for about that `work`, or twice as much while no answer is feasible."""
        if self.space.rule is None and not start.is_feasible:
            start = self._without_forbidden(start)
        merit = self.merit_at(start, _ROUGH)
        if self.space.rule is not None:
            return self._with_better_pilots(start, merit, self.space.meter.work + work)
        best = self._best_of_rounds(start, merit, _ROUGH, work)
        if self._best_climb is None or best.rank > self._best_climb[0].rank:
            self._best_climb = best, merit
        return best

    def finish(self, work: float) -> None:
        """Find the last digits of the judge's best answer, with the multipliers of its climb."""
        start = self.judge.best
        assert start
        assert self._best_climb
        end, merit = self._best_climb
        if np.array_equal(end.state.links, start.state.links) or self.links_follow:
            merit.margins = merit.margins * (_PRECISE / _ROUGH)
            merit.stiffness = min(merit.stiffness, EASY_STIFFNESS)
        else:
            merit = self.merit_at(start, _PRECISE)
        self._best_of_rounds(start, merit, _PRECISE, work)
        self._clear_faint()

    def _best_of_rounds(
        self, start: Measured, merit: Lagrangian, tol: float, work: float
    ) -> Measured:
        last_work = self.space.meter.work + work
        best = start
        for now in self._rounds(start, merit, tol, last_work):
            best = max(best, now, key=lambda each: each.rank)
            if not now.is_feasible:  # a constraint may ask for next to no power
                best = max(best, self._without_faint(now), key=lambda each: each.rank)
            if self.space.meter.work > last_work + (0 if now.is_feasible else work):
                break
        return best

    def _rounds(
        self, start: Measured, merit: Lagrangian, tol: float, last_work: float
    ) -> Iterator[Measured]:
        """Climb as if all were smooth, and from a kink on by the method that can follow it."""
        groups = None
        meter = self.space.meter
        has_kink = False

        def patch_at(now: Measured) -> Patch[Measured]:
            nonlocal groups
            now = self._with_better_pilots(now, merit, last_work)
            if groups is None:  # a function may use the powers only above some level
                groups = Prober(self.judge, now).grouping()
            return self._patch(now, groups, not has_kink)

        def ascent(patch: Patch[Measured], merit: Lagrangian) -> Ascended[Measured]:
            nonlocal has_kink
            if not has_kink:
                steps = _STEPS if tol == _ROUGH else 4 * _STEPS
                origin = merit(patch.probe(patch.start).results)  # a function may have any offset
                end = smooth_ascent(patch, merit, steps, tol / 100, _MEMORY, origin).end
                is_small = len(patch.start) <= MOST_UNKNOWNS
                has_kink = is_small and Prober(self.judge, end.answer).has_kink()
                if not has_kink:
                    return Ascended(end)
                patch = self._patch(end.answer, groups, is_smooth=False)
            # The method learns slowly, so it gets more work, unless the powers move a constraint,
            # whose multiplier needs further rounds.
            share = 0.25 if np.any(merit.margins) else 2.0
            until = meter.work + share * (last_work - meter.work)
            return Ascended(kinked_ascent(patch, merit, tol, meter, until))

        for end in islice(climb(patch_at, ascent, start, merit, tol), _ROUNDS):
            yield end.answer

    def _patch(self, now: Measured, groups: Ints | None, is_smooth: bool = True) -> Patch[Measured]:
        chart = self.space.chart(now.state, self.links_follow)
        if self.links_follow and now.is_feasible and now.excess.size:
            with_best_links, _ = chart.evaluate(chart.start)
            if not self.judge.measure(with_best_links).is_feasible:  # it may allow a link no power
                chart = self.space.chart(now.state, links_follow=False)
        sparsity = None

        def probe(unknowns: Floats) -> Probe[Measured]:
            self.space.meter.spend(PROBE_WORK)
            state, of_unknowns = chart.evaluate(unknowns)
            measured = self.judge.measure(state)

            def gradient(factors: Floats) -> Floats:
                nonlocal sparsity
                slopes = Prober(self.judge, measured).slopes(groups, sparsity)
                if sparsity is None and is_smooth:
                    sparsity = slopes.of_log_sinr != 0
                prices = -(factors @ slopes.of_powers)[slopes.groups]
                return of_unknowns(factors @ slopes.of_log_sinr, prices)

            return Probe(measured, measured.results, gradient)

        return Patch(chart.start, chart.low, chart.high, probe)

    def view(self, now: Measured, merit: Lagrangian) -> View:
        """Return the view in which a user is worth its slope, and any sender is worth a little."""
        prober = Prober(self.judge, now)
        worth = np.abs(merit.slopes(now.results) @ prober.slopes(None).of_log_sinr)
        worth += 0.1 * (worth.mean() or 1.0) * np.minimum(now.state.sinr, 1)
        powers = self.space.powers_mw(prober.entries)
        return view_at(now.state.posed, powers, worth / (worth.sum() or 1.0))

    def _with_better_pilots(self, now: Measured, merit: Lagrangian, last_work: float) -> Measured:
        """Take the first of the ranked changes that gains at these powers, until none does."""
        while self.pilots and self.space.meter.work < last_work:
            state = now.state
            assert state.posed.pilots is not None
            clusters = self.space.form.to_clusters(state.links)
            changes = self.pilots.ranked(self.view(now, merit), clusters, state.posed.pilots)
            tried = (self.with_pilots(now, pilots) for pilots in changes)
            better = next((t for t in tried if merit(t.results) > merit(now.results) + 1e-7), None)
            if better is None:
                break
            now = better
        return now

    def with_pilots(self, now: Measured, pilots: Ints) -> Measured:
        space = self.space
        space.meter.spend(_PILOTS_WORK)
        posed = with_pilots(space.problem, pilots)
        return self.judge.measure(space.state(posed, now.state.links, now.state.point))

    def _without_faint(self, now: Measured) -> Measured:
        """Switch off the users or the links that are as good as off."""
        state = now.state
        is_faint = state.point < _FAINT * 1e-3 * state.point.max()
        is_faint = is_faint if is_faint.ndim > 1 else (state.sinr < _FAINT**2)[:, None]
        return self._without(now, is_faint)

    def _without_forbidden(self, now: Measured) -> Measured:
        """Switch off the powers that a constraint limits to 0, which no climb would reach."""
        prober = Prober(self.judge, now)
        slopes = prober.slopes(prober.grouping())
        is_counted = slopes.of_powers[self.judge.entries :] > 0  # (excess, group)
        totals = np.bincount(slopes.groups.ravel(), prober.entries.ravel(), is_counted.shape[1])
        # Under a limit of 0, the whole excess is in proportion to the powers.
        whole = slopes.of_powers[self.judge.entries :] @ totals
        allows_none = (now.excess > 0) & np.isclose(whole, now.excess, rtol=1e-4, atol=0)
        is_forbidden = is_counted[allows_none][:, slopes.groups].sum(axis=0) > 0
        return self._without(now, is_forbidden.reshape(len(is_forbidden), -1))

    def _without(self, now: Measured, is_off: Bools) -> Measured:
        """Take these links (user, rank) or users (user, 1) away, if that is allowed."""
        state = now.state
        links = state.links & ~is_off
        if not (self.changes_links and (links != state.links).any() and self.space.allows(links)):
            return now
        return self.judge.measure(self.space.state(state.posed, links, state.point))

    def _clear_faint(self) -> None:
        """Take the best answer without what is faint, if that loses no more than rounding."""
        before = self.judge.best
        if before and before.is_feasible:
            cleared = self._without_faint(before)
            if cleared.is_feasible and math.isclose(cleared.value, before.value, rel_tol=1e-9):
                self.judge.best = cleared
