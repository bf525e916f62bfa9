"""The first climbs and the restarts of a design."""

import copy
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice

import numpy as np

from cfbench.objectives.objective import Kind
from cfbench.variables import Real

from ..lagrangian import Lagrangian
from ..search import Effort, End, have_agreed, search
from .climber import PRECISE, STIFFNESS, Climber
from .landscape import Landscape, Measured
from .moves import faded, redrawn, users_axes, with_few_users, with_other_level
from .space import Code
from .walking import Walker

USUAL_WORK = 8e6  # about microseconds, if the user's function is cheap
_LEAST_GRADIENTS = 200  # that a search may take, however dear they are
_SAMPLES = 8
_FIRST_CLIMBS = 4
_SCREENED = 3  # changes of the levels, of which the best before any climb is climbed from
# Fractions of the work.
_FIRST_SHARE = 0.3
_WALK_SHARE = 0.15
_FINISH_SHARE = 0.12

_FEW_UNKNOWNS = 16  # among which a walk still finds its way
_STIR = 0.03
_WALK_STIFFNESS = 300.0

Move = Callable[[Measured, np.random.Generator], Measured]


class VariableSearch:
    """It searches from random values and any `starts`. The best answer is the `landscape`'s."""

    def __init__(
        self, landscape: Landscape, starts: Iterable[Code] = (), work: float = USUAL_WORK
    ) -> None:
        self.landscape = landscape
        self.space = space = landscape.space
        self.meter = meter = landscape.meter
        self.work = max(work, _LEAST_GRADIENTS * landscape.gradient_work)
        self.has_levels = space.choice_count > 1
        codes = [*starts, *(space.drawn(meter.rng) for _ in range(_SAMPLES))]
        if self.has_levels:  # few or many of something are rarely drawn
            codes += [
                codes[-1]._replace(levels=k)
                for k in (0 * space.level_counts, space.level_counts - 1)
            ]
        self.samples = list(map(landscape.measure, codes))
        self.climber = Climber(landscape, self.samples)
        if landscape.problem.constraints and not any(each.is_feasible for each in self.samples):
            quieter = (faded(space, codes[-1], 100.0**-k) for k in range(1, 7))
            self.samples += islice((m for m in map(landscape.measure, quieter) if m.is_feasible), 1)
        gradients = 60 + 6 * min(space.unknown_count, 200)
        self.climb_work = min(gradients * landscape.gradient_work, self.work / 3)
        self.climb_work += gradients * 2 * landscape.measure_work * bool(space.unknown_count)
        self._best: Measured | None = None  # of the climbs' ends
        self._merit_of_best: Lagrangian | None = None
        self._seen: set[bytes] = set()  # the levels that have been climbed from
        # A count of served users has no slope, so only a walk can raise it.
        self.is_flat = bool(space.unknown_count) and not any(
            self.climber.slopes_at(each)[: each.entries].any() for each in self.samples[:3]
        )
        self._walker = Walker(landscape, False)

    def run(self, budget: int | None) -> None:
        """Search with a `budget` of restarts, or else with the usual effort."""
        firsts = list(self._first_ends(1 if budget == 0 else _FIRST_CLIMBS))
        turns = cycle(self._moves())

        def restart(best: Measured, rng: np.random.Generator, _: int) -> list[End[Measured]]:
            return [self._end_from(next(turns)(best, rng))]

        effort = Effort(
            (1 - _FINISH_SHARE * bool(self.space.unknown_count)) * self.work, self._patience(firsts)
        )
        search(firsts, restart, self.meter, effort, budget)
        assert self.landscape.best
        self.climber.climbed(self.landscape.best, _FINISH_SHARE * self.work, PRECISE)

    def _first_ends(self, most: int) -> Iterator[End[Measured]]:
        starts = sorted(self.samples, key=lambda each: each.rank, reverse=True)
        first_work = self.meter.work
        for number, start in enumerate(starts[:most]):
            if number and self.meter.work - first_work > _FIRST_SHARE * self.work:
                return
            if self.is_flat:
                start = self._shifted(start, self.meter.rng)
            elif self.has_levels and (number % 2 or not self.space.unknown_count):
                start = self._walked(start, self.meter.rng)
            yield self._end_from(start)

    def _patience(self, firsts: list[End[Measured]]) -> int:
        """Return the number of restarts without a gain after which the search ends."""
        if not self.space.unknown_count:
            return 24
        if self.has_levels:
            return 40 + 12 * min(len(self.space.level_counts), 20)
        if len(firsts) > 2 and have_agreed(firsts):
            return 10 + self.landscape.problem.users * self._may_serve_few
        return 40 + 10 * self.landscape.problem.users * self._may_serve_few

    def _end_from(self, start: Measured) -> End[Measured]:
        self._seen.add(start.code.levels.tobytes())
        best = self._best
        to_beat = best.value if best and best.is_feasible else -np.inf
        end = self.climber.climbed(start, self.climb_work, to_beat=to_beat)
        if best is None or end.rank > best.rank:
            self._best = end
            self._merit_of_best = self.climber.last_merit
        is_feasible, missed, value = end.rank
        return End(end, missed or value / self.climber.value_unit, is_feasible)

    def _moves(self) -> list[Move]:
        """List the moves that the restarts take in turn."""
        count = self.space.unknown_count
        if not count:
            is_small = self._walker.whole_work < self.work / 3  # or a new walk would not catch up
            return [self._walked, *[self._walked_anew] * is_small]
        moves: list[Move] = [*[self._redrawn] * 4, self._drawn]
        if self.has_levels:
            moves = [*[self._with_other_level] * 4, self._walked, self._walked_anew, self._redrawn]
        if self._may_serve_few:
            moves[2:2] = [self._with_few_users] * 2
        # Real numbers are often positions, each of which has many hills of its own.
        of_reals = sum(each.size for each in self.space.free.values() if isinstance(each, Real))
        is_hilly = self.is_flat or count <= _FEW_UNKNOWNS or 2 * of_reals > count
        is_hilly |= self.has_levels and self.landscape.objective.kind == Kind.OWN  # a price on them
        return [self._shifted, *moves] if is_hilly else moves

    @property
    def _may_serve_few(self) -> bool:
        problem = self.landscape.problem
        is_sum = self.landscape.objective.kind in (Kind.SUM_RATE, Kind.EFFICIENCY, Kind.OWN)
        return is_sum and problem.min_sinr is None and bool(users_axes(self.space, problem.users))

    def _with_few_users(self, best: Measured, rng: np.random.Generator) -> Measured:
        users = self.landscape.problem.users
        return self.landscape.measure(with_few_users(self.space, best.code, users, rng))

    def _drawn(self, _best: Measured, rng: np.random.Generator) -> Measured:
        return self.landscape.measure(self.space.drawn(rng))

    def _redrawn(self, best: Measured, rng: np.random.Generator) -> Measured:
        users = self.landscape.problem.users
        return self.landscape.measure(redrawn(self.space, best.code, users, rng))

    def _with_other_level(self, best: Measured, rng: np.random.Generator) -> Measured:
        """Change the levels in a way that has not been climbed from, if there is one nearby."""
        drawn = (with_other_level(self.landscape, best.code.levels, rng) for _ in range(100))
        unseen = islice((each for each in drawn if each.tobytes() not in self._seen), _SCREENED)
        tried = [self.landscape.measure(best.code._replace(levels=each)) for each in unseen]
        if not tried:
            return self._drawn(best, rng)
        merit = self._soft()
        return self._stirred(max(tried, key=lambda each: merit(each.results)), rng)

    def _stirred(self, start: Measured, rng: np.random.Generator) -> Measured:
        """Move every unknown a little, since what was off under other levels has no slope."""
        shifts = _STIR * rng.standard_normal(self.space.unknown_count)
        return self.landscape.measure(start.code._replace(unknowns=start.code.unknowns + shifts))

    def _walked(self, start: Measured, rng: np.random.Generator) -> Measured:
        """Walk over the levels. The multipliers of the best climb allow for the one to come."""
        if not self.space.unknown_count:
            return self._walker.walked(start, self._stiff(start), _WALK_SHARE * self.work, rng)
        merit = self._soft() if start is self._best and rng.random() < 0.7 else self._stiff(start)
        work = min(self.climb_work / 4, _WALK_SHARE * self.work)
        return self._stirred(self._walker.walked(start, merit, work, rng), rng)

    def _walked_anew(self, best: Measured, rng: np.random.Generator) -> Measured:
        return self._walked(self._drawn(best, rng), rng)

    def _shifted(self, start: Measured, rng: np.random.Generator) -> Measured:
        """Walk over the unknowns too, which passes over the hills that would stop a climb."""
        work = min(_WALK_SHARE * self.work, np.inf if self.is_flat else 1.5 * self.climb_work)
        return Walker(self.landscape, True).walked(start, self._stiff(start), work, rng)

    def _soft(self) -> Lagrangian:
        assert self._merit_of_best
        merit = copy.copy(self._merit_of_best)
        merit.stiffness = STIFFNESS
        return merit

    def _stiff(self, start: Measured) -> Lagrangian:
        return self.climber.merit_at(start, 0.0, _WALK_STIFFNESS)
