"""Climb from several starts, and turn the best end into an answer."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfbench import Solution, Unsupported, solve
from cfbench.certificates.bounds.catalogue import prior_bound
from cfbench.core.arrays import Complexes, Floats
from cfbench.objectives.objective import Kind
from cfbench.problems.base import objective_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import NEARLY_ALL_THE_WAY, shortfall
from cfbench.problems.posing.precoding import Precoding, sinr_of
from cfbench.problems.solution import amended, with_bound

from ...claims import is_proven
from ...floors import infeasible_solution
from ...progress import Progress
from ..precoders import answer_of
from .steps import Point, Steps

_WORK = 1e6  # about microseconds
_FIRST_RANDOM = 3
_ROUND = 32  # starts that climb together
_PATIENCE = 6  # rounds without a gain, after which the default search ends
_AGREED = 1e-3  # for each user, between the values of two climbs
_ROUGH = 1e-4  # for each user: a climb ends when some steps gain less
_PRECISE = 1e-7
_SETTLING = 6  # steps


class Ends(NamedTuple):
    points: Point
    w: Complexes
    values: Floats

    def best(self) -> "Ends":
        kept = [int(self.values.argmax())]
        return Ends(Point(*(each[kept] for each in self.points)), self.w[kept], self.values[kept])


def search(problem: Precoding, budget: int | None) -> Solution:
    fair = max_min_answer(problem)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    climber = _Climber(problem)
    with np.errstate(all="ignore"):
        best, has_rivals = climber.best_end(fair, budget)
        best = climber.climbed(best.points, _PRECISE, 300 if climber.is_cheap else 60, best)
        precoders = [fair.precoders] if fair else []
        precoders += climber.within_floors(best.w[0], fair)
        precoders += _of_baselines(problem) if has_rivals and not fair else ()
    answers = (answer_of(problem, w, climber.starts) for w in precoders if w is not None)
    answer = max(answers, key=lambda solution: solution.value or 0.0)
    if budget == 0:
        return answer
    objective = objective_of(problem)
    value = answer.value or 0.0
    bound = prior_bound(problem)
    if is_proven(problem, value, bound):
        return with_bound(amended(answer, status="optimal"), objective, max(bound, value))
    return with_bound(answer, objective, bound)


def _of_baselines(problem: Precoding) -> Iterator[Complexes | None]:
    """Yield the baselines' precoders, which may lie at a better local optimum than ours."""
    is_sum = objective_of(problem).kind == Kind.SUM_RATE
    for name in ("zero-forcing", *["wmmse"] * is_sum):
        with contextlib.suppress(Unsupported):
            yield solve(problem, name).precoders


class _Climber:
    def __init__(self, problem: Precoding) -> None:
        self.problem = problem
        self.steps = Steps(problem)
        self.is_cheap = 200 * _FIRST_RANDOM * self.steps.work < _WORK
        self.rng = np.random.default_rng(0)
        self.progress = Progress()
        self.work = 0.0
        self.starts = 0

    def best_end(self, fair: Solution | None, budget: int | None) -> tuple[Ends, bool]:
        """Climb from every start, and return the best end and whether any have ended apart."""
        users = self.problem.users
        drawn = _FIRST_RANDOM if self.is_cheap and budget != 0 else 0
        alpha = np.vstack([self.steps.goal.weights, 10 ** self.rng.uniform(-3, 0, (drawn, users))])
        noise = np.vstack([np.ones(users), 10 ** self.rng.uniform(0, 2, (drawn, users))])
        ends = self.climbed(self.steps.start(alpha, noise), _ROUGH, 150)
        self.starts = len(alpha)
        best = ends.best()
        # A user who is switched off shows that there is a choice of whom to serve.
        is_selective = (best.points.alpha < 1e-2 * self.steps.goal.weights).any()
        has_rivals = self.is_cheap and (np.ptp(ends.values) > _AGREED * users or is_selective)
        left = budget if budget is not None else np.inf if has_rivals else 0
        failures = 0
        while left > 0 and (budget is not None or (self.work < _WORK and failures < _PATIENCE)):
            count = int(min(left, _ROUND, 2**22 // best.w.size + 1))
            found = self.climbed(self._variations(best.points, count), _ROUGH, 150).best()
            failures = 0 if found.values[0] > best.values[0] + _AGREED * users else failures + 1
            best = max(best, found, key=lambda each: each.values[0])
            left -= count
            self.starts += count
        return best, bool(has_rivals) and budget != 0

    def _variations(self, best: Point, count: int) -> Point:
        """Draw starts near `best`: some users are switched on if off, and else redrawn or off."""
        users = self.problem.users
        rng = self.rng
        is_new = rng.random((count, users)) < 2 * users ** -rng.random((count, 1))
        was_on = best.alpha > 1e-2 * self.steps.goal.weights
        drawn = np.where(was_on, 10 ** rng.uniform(-9, 0, is_new.shape), 1.0)
        alpha = np.where(is_new, drawn * self.steps.goal.weights, best.alpha)
        quiet = np.median(best.interference[was_on]) if was_on.any() else 1.0
        interference = np.where(is_new & ~was_on, quiet, best.interference)
        return self.steps.start(alpha, interference)

    def climbed(self, points: Point, tol: float, most: int, ends: Ends | None = None) -> Ends:
        """Keep each start's best step. A start ends once its last few steps have settled."""
        count = len(points.cost)
        if ends is None:
            w = np.zeros((count, *self.steps.array.h.shape), complex)
            ends = Ends(Point(*map(np.copy, points)), w, np.full(count, -np.inf))
        going = np.arange(count)
        recent = np.full((_SETTLING, count), np.nan)
        for step in range(most):
            self.work += 200 + self.steps.work * len(going)
            if self.progress.is_due:
                self.progress.say(f"The search is at step {step} of a climb of the precoders.")
            try:
                points, w, values = self.steps(points)
            except np.linalg.LinAlgError:  # at an SNR where rounding hides the noise
                break
            # With floors, a late step is nearer to meeting them than an early one with more value.
            is_better = values > (-np.inf if self.steps.goal.floors.any() else ends.values[going])
            for kept, new in zip(
                (*ends.points, ends.w, ends.values), (*points, w, values), strict=True
            ):
                kept[going[is_better]] = new[is_better]
            recent[step % _SETTLING, going] = values
            is_going = ~(np.ptp(recent[:, going], axis=0) <= tol * self.problem.users)
            is_going &= np.isfinite(values)
            if not is_going.any():
                break
            points = Point(*(each[is_going] for each in points))
            going = going[is_going]
        return ends

    def within_floors(self, beams: Complexes, fair: Solution | None) -> list[Complexes | None]:
        """Return precoders near `beams` (antenna, user) that meet the floors, as `fair` does."""
        problem = self.problem
        array = self.steps.array
        w = array.widened(beams, problem.aps)
        if fair is None:
            return [w if w.any() else solve(problem, "regularised-zero-forcing").precoders]
        floors = self.steps.goal.floors
        assert fair.precoders is not None
        assert problem.h is not None
        # With each user's own signal real, the precoders that meet the floors form a convex set.
        w, safe = (
            each * np.exp(-1j * np.angle((problem.h.conj() * each).sum(axis=(0, 1))))
            for each in (w, fair.precoders)
        )
        ways = (0.0, *np.geomspace(1e-8, 1, 41)[:-1], *NEARLY_ALL_THE_WAY)
        blends = (w + way * (safe - w) for way in ways)
        met = next((x for x in blends if shortfall(sinr_of(problem, x), floors).max() <= 0), safe)
        return [met]
