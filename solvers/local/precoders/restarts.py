"""The first climbs and the restarts of a search over free precoders."""

import contextlib
from collections.abc import Iterator

import numpy as np

from cfbench import Solution, Unsupported, solve
from cfbench.core.arrays import Complexes
from cfbench.objectives.objective import Kind
from cfbench.problems.base import objective_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.posing.precoding import Precoding

from ...downlink.precoders import answer_of
from ...floors import infeasible_solution
from ..redrawing import redrawn_users
from ..search import Effort, End, Meter, have_agreed, search
from .climbs import Beams, climbed
from .floors import WithinFloors
from .steps import Point, Steps

_WORK = 1e6  # about microseconds
_FIRST_RANDOM = 3
_BATCH = 32  # starts that climb together
_BATCH_NUMBERS = 2**22  # of their precoders
_PATIENCE = 6 * _BATCH
_FLOORED_PATIENCE = 32
_ROUGH = 1e-4  # for each user: a climb ends when some steps gain less
_PRECISE = 1e-7
_OFF = 1e-2  # of its weight: the slope under which a user counts as switched off


def best_precoders(problem: Precoding, budget: int | None) -> Solution:
    """Return the best answer of several climbs, without a bound."""
    fair = max_min_answer(problem)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    run = _PrecoderSearch(problem, budget)
    with np.errstate(all="ignore"):
        found = [*run.within_floors(fair)] if fair else [*run.without_floors()]
    answers = (answer_of(problem, w, run.first_starts + run.meter.restarts) for w in found)
    return max(answers, key=lambda solution: solution.value or 0.0)


class _PrecoderSearch:
    """Its two searches yield the precoders (AP, antenna, user) that are worth an answer."""

    def __init__(self, problem: Precoding, budget: int | None) -> None:
        self.problem = problem
        self.budget = budget
        self.steps = Steps(problem)
        self.meter = Meter()
        self.is_cheap = 200 * _FIRST_RANDOM * self.steps.work < _WORK
        self.first_starts = 1 + _FIRST_RANDOM * (self.is_cheap and budget != 0)

    def without_floors(self) -> Iterator[Complexes]:
        firsts = self._first_ends()
        best = max(firsts, key=lambda end: end.score).answer
        # A user who is switched off shows that there is a choice of whom to serve.
        is_selective = (best.point.alpha < _OFF * self.steps.goal.weights).any()
        has_rivals = self.is_cheap and (is_selective or not have_agreed(firsts))
        batch = min(_BATCH, _BATCH_NUMBERS // best.w.size + 1)
        effort = Effort(_WORK, _PATIENCE if has_rivals else 0, batch)
        best = search(firsts, self._restart, self.meter, effort, self.budget)[0].answer
        for w in (best.w, self._settled(best).w):
            if w.any():
                yield self._widened(w)
        if not best.w.any():
            yield from self._of_baselines("regularised-zero-forcing")
        if has_rivals and self.budget != 0:  # they may lie at a better local optimum than ours
            is_sum = objective_of(self.problem).kind == Kind.SUM_RATE
            yield from self._of_baselines("zero-forcing", *["wmmse"] * is_sum)

    def within_floors(self, fair: Solution) -> Iterator[Complexes]:
        assert fair.precoders is not None
        array = self.steps.array
        floors = WithinFloors(
            self.steps, self.meter, fair.precoders[array.aps].reshape(array.h.shape)
        )
        can_polish = self.budget != 0 and 1000 * floors.call_work < _WORK

        def end_of(beams: Beams) -> End[Beams]:
            tried = [floors.blended(beams.w)]
            tried += [floors.polished(beams.w, _ROUGH)] if can_polish and beams.w.any() else []
            w = max(tried, key=floors.score)
            return End(beams._replace(w=w), floors.score(w))

        def restart(best: Beams, rng: np.random.Generator, count: int) -> list[End[Beams]]:
            return [end_of(end.answer) for end in self._restart(best, rng, count)]

        starts = [end.answer for end in self._first_ends()]
        firsts = [end_of(each) for each in (*starts, starts[0]._replace(w=floors.safe))]
        # The steps lead most starts to one end, so they seldom change who gets the spare power.
        for user in range(self.problem.users):
            if can_polish and self.is_cheap and self.meter.work < _WORK / 2:
                firsts.append(end_of(starts[0]._replace(w=floors.favouring(user, _ROUGH))))
        has_rivals = self.is_cheap and not have_agreed(firsts)
        effort = Effort(_WORK, _FLOORED_PATIENCE if has_rivals else 0)
        best = search(firsts, restart, self.meter, effort, self.budget)[0].answer
        found = [best.w, floors.blended(self._settled(best).w)]
        found += [floors.polished(best.w, _PRECISE)] if can_polish else []
        yield fair.precoders
        yield from map(self._widened, found)

    def _first_ends(self) -> list[End[Beams]]:
        users = self.problem.users
        rng = self.meter.rng
        shape = self.first_starts - 1, users
        alpha = np.vstack([self.steps.goal.weights, 10 ** rng.uniform(-3, 0, shape)])
        noise = np.vstack([np.ones(users), 10 ** rng.uniform(0, 2, shape)])
        return self._climbed(self.steps.start(alpha, noise))

    def _restart(self, best: Beams, rng: np.random.Generator, count: int) -> list[End[Beams]]:
        """Climb from near `best`: some users are switched on if off, and else redrawn or off."""
        point = best.point
        weights = self.steps.goal.weights
        is_new, is_off = redrawn_users(rng, count, self.problem.users)
        was_on = point.alpha > _OFF * weights
        drawn = np.where(was_on, 10 ** (rng.uniform(-6, 0, is_new.shape) - 6 * is_off), 1.0)
        alpha = np.where(is_new, drawn * weights, point.alpha)
        quiet = np.median(point.interference[was_on]) if was_on.any() else 1.0
        interference = np.where(is_new & ~was_on, quiet, point.interference)
        return self._climbed(self.steps.start(alpha, interference))

    def _climbed(self, points: Point) -> list[End[Beams]]:
        return climbed(self.steps, self.meter, points, _ROUGH, 150)

    def _settled(self, beams: Beams) -> Beams:
        most = 300 if self.is_cheap else 60
        return climbed(self.steps, self.meter, beams.point, _PRECISE, most)[0].answer

    def _widened(self, w: Complexes) -> Complexes:
        return self.steps.array.widened(w, self.problem.aps)

    def _of_baselines(self, *names: str) -> Iterator[Complexes]:
        for name in names:
            with contextlib.suppress(Unsupported):
                precoders = solve(self.problem, name).precoders
                assert precoders is not None
                yield precoders
