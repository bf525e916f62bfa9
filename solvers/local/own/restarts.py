"""The first climbs and the restarts of a user's own problem."""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.models.model import ESTIMATES
from cfbench.problems.base import variant_of

from ..annealing.cooling import Annealing
from ..annealing.rules import rules_of
from ..annealing.schedules import schedules_for_functions
from ..redrawing import redrawn_users
from ..search import Effort, End, have_agreed, search
from ..spots import Spot
from .climber import Climber
from .few_choices import has_few_choices, promising_choices
from .judge import Judge, Measured
from .probing import Prober

_MOST_WORK = 1.35e6  # about microseconds
_WORK_PER_PAIR = 2e4  # of users, in a small network
_WITH_ESTIMATES = 3  # times that, since each of their SINRs averages many realisations
_LEAST_FINISH_WORK = 1e5
_FIRST_CLIMBS = 4
_FEW_USERS = 6  # with no more, redrawing their powers does as well as annealing them


class _Shares(NamedTuple):
    """Fractions of the usual work."""

    first_climbs: float  # after which no further start is climbed, if some answer is feasible
    climb: float
    annealing: float
    finish: float
    until_finish: float = 0.8


# The links get most of the work where they must be chosen, and else the climbs get it.
_WITH_LINKS = _Shares(first_climbs=0.15, climb=1 / 10, annealing=1 / 6, finish=0.15)
_WITH_POWERS = _Shares(first_climbs=0.5, climb=1 / 3, annealing=1 / 10, finish=0.3)
_UNTIL_FEASIBLE = 2.0  # the share of the first climbs while no answer is feasible

# From the best answer and the random numbers to where it leads. The last is climbed from.
Move = Callable[[Measured, np.random.Generator], list[Measured]]


class OwnSearch:
    """It searches from the `starts`. The best answer so far is always that of the `judge`."""

    def __init__(self, judge: Judge, starts: list[Measured], changes_links: bool) -> None:
        self.judge = judge
        self.space = space = judge.space
        self.problem = problem = judge.problem
        self.starts = sorted(starts, key=lambda each: each.rank, reverse=True)
        self.changes_links = changes_links
        self.changes_powers = space.rule is None
        self.work = min(_MOST_WORK, _WORK_PER_PAIR * max(problem.users, 3) ** 2)
        self.has_estimates = ESTIMATES in variant_of(problem).traits
        self.work *= _WITH_ESTIMATES if self.has_estimates else 1
        # Otherwise the best links follow from the powers.
        self.chooses_links = changes_links and (
            "links" in variant_of(problem).traits
            or not self.changes_powers
            or Prober(judge, self.starts[0]).uses_links()
        )
        self.shares = _WITH_LINKS if self.chooses_links else _WITH_POWERS
        self.climber = Climber(judge, changes_links, changes_links and not self.chooses_links)
        self.rules = rules_of(
            problem, space.decision, space.must_serve, self.changes_powers, changes_links
        )
        self._schedules = cycle(schedules_for_functions(self.shares.annealing * self.work))
        self._scale = self.climber.merit_at(self.starts[0], 0.0).scales[0]

    def run(self, budget: int | None) -> None:
        """Search with a `budget` of restarts, or else with the usual effort."""
        firsts = self._first_ends(1 if budget == 0 else _FIRST_CLIMBS)
        if budget == 0 and not self.changes_powers:  # a climb has had nothing to change
            budget = 1
        is_listed = self.chooses_links and budget != 0 and has_few_choices(self.space)
        if is_listed:
            firsts += map(self._end_from, promising_choices(self.climber, firsts[0].answer))
        patience = self.problem.users + 2
        if is_listed or (not self.chooses_links and len(firsts) > 1 and have_agreed(firsts)):
            patience //= 2
        if moves := self._moves(anneals_links=self.chooses_links and not is_listed):
            turns = cycle(moves)

            def restart(best: Measured, rng: np.random.Generator, _: int) -> list[End[Measured]]:
                *passed, start = next(turns)(best, rng)
                return [*map(self._end_at, passed), self._end_from(start)]

            effort = Effort(self.shares.until_finish * self.work, patience)
            search(firsts, restart, self.space.meter, effort, budget)
        if self.changes_powers:
            self.climber.finish(max(self.shares.finish * self.work, _LEAST_FINISH_WORK))

    def _first_ends(self, most: int) -> list[End[Measured]]:
        """Climb from the best starts. The second has the highest value, even if it is infeasible.

        A constraint may need other users, so there the third is the fairest, in which all send.
        """
        best, *others = self.starts
        highest = max(self.starts, key=lambda each: each.value)
        fairest = max(self.starts, key=lambda each: each.state.sinr.min())
        starts = [best, highest, *[fairest] * bool(self.problem.constraints), *others]
        first, *others = list({each.results.tobytes(): each for each in starts}.values())[:most]
        ends = [self._end_from(first)]
        for start in others:
            share = self.shares.first_climbs if self.judge.has_answer else _UNTIL_FEASIBLE
            if self.space.meter.work < share * self.work:
                ends.append(self._end_from(start))
        return ends

    def _end_from(self, start: Measured) -> End[Measured]:
        return self._end_at(self.climber.climbed(start, self.shares.climb * self.work))

    def _end_at(self, measured: Measured) -> End[Measured]:
        is_feasible, score = measured.rank
        return End(measured, score * self._scale if is_feasible else score, is_feasible)

    def _moves(self, anneals_links: bool) -> list[Move]:
        """List the moves that the restarts take in turn."""
        moves: list[Move] = []
        if anneals_links and self.rules:
            moves.append(self._annealed)
        elif self.changes_powers:
            moves.append(self._redrawn)
            if self.problem.users > _FEW_USERS:
                moves += [self._annealed, self._redrawn, self._redrawn]
        return [*moves, self._with_other_pilots] if self.climber.pilots else moves

    def _annealed(self, best: Measured, rng: np.random.Generator) -> list[Measured]:
        space = self.space
        judge = self.judge
        posed = best.state.posed
        merit = self.climber.merit_at(best, 0.0)
        start = Spot(best.state.links, best.state.point)
        assert self.rules
        view = self.climber.view(best, merit)
        annealing = Annealing(posed, self.rules, start, view, space.meter, rng)

        # The stand-in for MMSE on estimates misjudges what a link adds, so at times the model does.
        is_confirmed = self.has_estimates and space.meter.restarts % 3 == 0

        def results_of(spot: Spot, sinr: Floats) -> Floats:
            if is_confirmed:
                return judge.measure(space.state(posed, *spot)).results
            clusters = space.form.to_clusters(spot.links)
            return judge.results(posed, sinr, space.entries(spot.point), clusters)

        spots = annealing.for_function(next(self._schedules), results_of, merit)
        return [judge.measure(space.state(posed, *spot)) for spot in spots]

    def _redrawn(self, best: Measured, rng: np.random.Generator) -> list[Measured]:
        """Give some users random powers. Those who were silent may send again."""
        space = self.space
        state = best.state
        (is_new,), (is_off,) = redrawn_users(rng, 1, self.problem.users)
        is_back = is_new & ~state.links.any(axis=1)
        links = np.where(is_back[:, None], space.form.largest(), state.links)
        links = links if self.changes_links and space.allows(links) else state.links
        along = (-1, *[1] * (state.point.ndim - 1))
        decades = rng.uniform(-3, 1.5, len(is_new)) - 5 * is_off
        levels = 10 ** (decades.reshape(along) / state.point.ndim)
        fresh = state.point.max() * levels * rng.uniform(0.3, 1, state.point.shape)
        point = np.where(is_new.reshape(along), fresh, state.point)
        return [self.judge.measure(space.state(state.posed, links, point))]

    def _with_other_pilots(self, best: Measured, rng: np.random.Generator) -> list[Measured]:
        assert self.climber.pilots
        assert best.state.posed.pilots is not None
        pilots = self.climber.pilots.shaken(best.state.posed.pilots, rng)
        return [self.climber.with_pilots(best, pilots)]
