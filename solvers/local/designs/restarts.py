"""The first climbs and the restarts of a design."""

from collections.abc import Callable, Iterable, Iterator
from itertools import cycle, islice

import numpy as np

from ..search import Effort, End, have_agreed, search
from .climber import PRECISE, Climber
from .landscape import Landscape, Measured
from .moves import annealed, redrawn, with_other_level
from .space import Code

USUAL_WORK = 8e6  # about microseconds, if the user's function is cheap
_LEAST_GRADIENTS = 200  # that a search may take, however dear they are
_SAMPLES = 8
_FIRST_CLIMBS = 4
_SCREENED = 3  # changes of the levels, of which the best before any climb is climbed from
# Fractions of the work.
_FIRST_SHARE = 0.3
_ANNEALING_SHARE = 0.1
_FINISH_SHARE = 0.12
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
        gradients = 60 + 6 * min(space.unknown_count, 200)
        self.climb_work = min(gradients * landscape.gradient_work, self.work / 3)
        self.climb_work += gradients * 2 * landscape.measure_work * bool(space.unknown_count)
        self._to_beat = -np.inf
        self._seen: set[bytes] = set()  # the levels that have been climbed from
        # A count of served users has no slope, so only a walk can raise it.
        self.is_flat = bool(space.unknown_count) and not any(
            self.climber.slopes_at(each)[: each.entries].any() for each in self.samples[:3]
        )

    def run(self, budget: int | None) -> None:
        """Search with a `budget` of restarts, or else with the usual effort."""
        firsts = list(self._first_ends(1 if budget == 0 else _FIRST_CLIMBS))
        turns = cycle(self._moves())

        def restart(best: Measured, rng: np.random.Generator, _: int) -> list[End[Measured]]:
            return [self._end_from(next(turns)(best, rng))]

        effort = Effort((1 - _FINISH_SHARE) * self.work, self._patience(firsts))
        search(firsts, restart, self.meter, effort, budget)
        assert self.landscape.best
        self.climber.climbed(self.landscape.best, _FINISH_SHARE * self.work, PRECISE)

    def _first_ends(self, most: int) -> Iterator[End[Measured]]:
        starts = sorted(self.samples, key=lambda each: each.rank, reverse=True)
        for number, start in enumerate(starts[:most]):
            if number and self.meter.work > _FIRST_SHARE * self.work:
                return
            is_walked = (
                self.is_flat or not self.space.unknown_count or (self.has_levels and number % 2)
            )
            yield self._end_from(self._annealed(start, self.meter.rng) if is_walked else start)

    def _patience(self, firsts: list[End[Measured]]) -> int:
        """Return the number of restarts without a gain after which the search ends."""
        if not self.space.unknown_count:
            return 12
        if self.has_levels:
            return 30 + 6 * min(len(self.space.level_counts), 20)
        return 10 if len(firsts) > 2 and have_agreed(firsts) else 40

    def _end_from(self, start: Measured) -> End[Measured]:
        self._seen.add(start.code.levels.tobytes())
        end = self.climber.climbed(start, self.climb_work, to_beat=self._to_beat)
        if end.is_feasible:
            self._to_beat = max(self._to_beat, end.value)
        is_feasible, missed, value = end.rank
        return End(end, missed or value / self.climber.value_unit, is_feasible)

    def _moves(self) -> list[Move]:
        """List the moves that the restarts take in turn."""
        if not self.space.unknown_count:
            return [self._annealed]
        moves: list[Move] = [self._redrawn, self._redrawn, self._drawn]
        if self.has_levels:
            moves = [*[self._with_other_level] * 5, self._annealed, self._redrawn]
        return [self._annealed, *moves] if self.is_flat else moves

    def _drawn(self, _best: Measured, rng: np.random.Generator) -> Measured:
        return self.landscape.measure(self.space.drawn(rng))

    def _redrawn(self, best: Measured, rng: np.random.Generator) -> Measured:
        users = self.landscape.problem.users
        return self.landscape.measure(redrawn(self.space, best.code, users, rng))

    def _with_other_level(self, best: Measured, rng: np.random.Generator) -> Measured:
        """Change the levels in a way that has not been climbed from, if there is one nearby."""
        drawn = (with_other_level(self.space, best.code.levels, rng) for _ in range(100))
        unseen = (levels for levels in drawn if levels.tobytes() not in self._seen)
        tried = [
            self.landscape.measure(best.code._replace(levels=each))
            for each in islice(unseen, _SCREENED)
        ]
        if not tried:
            return self._drawn(best, rng)
        levels = max(tried, key=lambda each: each.value).code.levels
        # What was off under the old levels has no slope, so every unknown is stirred a little.
        unknowns = best.code.unknowns + 0.03 * rng.standard_normal(self.space.unknown_count)
        return self.landscape.measure(Code(unknowns, levels))

    def _annealed(self, start: Measured, rng: np.random.Generator) -> Measured:
        merit = self.climber.merit_at(start, 0.0, _WALK_STIFFNESS)
        work = _ANNEALING_SHARE * self.work
        if self.space.unknown_count and not self.is_flat:
            work = min(work, self.climb_work)
        return annealed(self.landscape, start, merit, work, rng, self.is_flat)
