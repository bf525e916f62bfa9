"""A local search over pilots: rank every move and swap, and confirm the best few with a solve."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Ints
from cfbench.objectives.objective import Kind
from cfbench.problems.base import model_of, objective_of
from cfbench.problems.decisions.pilots import with_pilots
from cfbench.problems.declarations.variant import by_default

from .ranking import Ranking

_SEED = 0
_CONFIRMED = 6  # changes that are tried before a climb ends
_WORK = 7e5  # about microseconds
_FIRST_CLIMB = 15  # times that work, which the first climb of a large network may take
_GAIN = 1e-7


class Tried(NamedTuple):
    pilots: Ints
    posed: Any
    answer: Solution
    merit: tuple[bool, float]  # whether it meets the floors, and then a value to maximise


class Climber:
    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.ranking = Ranking(problem)
        self.solves = 0
        self._seen: dict[bytes, tuple[bool, float]] = {}
        self.most_solves = max(int(_WORK / solve_work(problem)), 4)

    def tried(self, pilots: Ints) -> Tried:
        self.solves += 1
        posed = with_pilots(self.problem, pilots)
        answer = by_default(posed, quickly=True)
        value = answer.value or 0.0
        if np.isnan(value):
            merit = False, answer.sinr
        else:
            merit = True, -value if objective_of(posed).is_minimised else value
        self._seen[pilots.tobytes()] = merit
        return Tried(pilots, posed, answer, merit)

    def climbed(self, now: Tried, most_solves: float) -> Tried:
        while self.solves < most_solves:
            goal = now.merit[0], now.merit[1] + _GAIN * abs(now.merit[1])
            for pilots in self._changes(now):
                is_worse = self._seen.get(pilots.tobytes(), (True, np.inf)) <= goal
                if not is_worse and (found := self.tried(pilots)).merit > goal:
                    now = found
                    break
            else:
                break
        return now

    def best(self, starts: list[Ints], random_starts: int) -> Tried:
        """Climb from the best start. Then shake a few users of the best answer, and climb again."""
        first = max((self.tried(in_order(each)) for each in starts), key=lambda each: each.merit)
        best = self.climbed(
            first,
            _FIRST_CLIMB * self.most_solves if self.problem.users > 40 else 2 * self.most_solves,
        )
        rng = np.random.default_rng(_SEED)
        users = self.problem.users
        failures = 0
        while self.solves < self.most_solves and failures < 2 * users:
            pilots = best.pilots.copy()
            shaken = rng.choice(
                users, rng.integers(min(2, users), users // 4 + 3).clip(1, users), replace=False
            )
            pilots[shaken] = rng.integers(self.ranking.length, size=len(shaken))
            found = self.climbed(self.tried(pilots), 1.2 * self.most_solves)
            failures = 0 if found.merit > best.merit else failures + 1
            best = max(best, found, key=lambda each: each.merit)
        for _ in range(random_starts):
            drawn = self.tried(rng.permutation(users) % self.ranking.length)
            best = max(best, self.climbed(drawn, np.inf), key=lambda each: each.merit)
        return best

    def _changes(self, now: Tried) -> Iterator[Ints]:
        """First all the best changes that touch different pilots at once, and then each alone."""
        moves, swaps, _ = self.ranking.costs(now.posed, now.answer, now.pilots)
        swaps[np.tril_indices(len(swaps))] = np.inf
        costs = np.nan_to_num(np.hstack([moves, swaps]), nan=np.inf, posinf=np.inf)
        count = min(costs.size - 1, 10 * self.ranking.length + _CONFIRMED)
        leading = np.argpartition(costs, count, axis=None)[: count + 1]
        leading = leading[np.argsort(costs.flat[leading], kind="stable")]
        together = now.pilots.copy()
        touched = set[int]()
        alone: list[Ints] = []
        for index in leading[np.isfinite(costs.flat[leading])].tolist():
            user, column = divmod(index, costs.shape[1])
            other = column - moves.shape[1]
            changed = (
                {user: column} if other < 0 else {user: now.pilots[other], other: now.pilots[user]}
            )
            if len(alone) < _CONFIRMED:
                alone.append(now.pilots.copy())
                alone[-1][list(changed)] = list(changed.values())
            involved = {int(now.pilots[user]), int(changed[user])}
            if costs.flat[index] < 0 and touched.isdisjoint(involved):
                together[list(changed)] = list(changed.values())
                touched |= involved
        yield from [together, *alone] if len(touched) > 2 else alone


def in_order(pilots: Ints) -> Ints:
    """The same sharing, with the pilots in use numbered from 0."""
    return np.unique(pilots, return_inverse=True)[1].astype(np.int64)


def solve_work(problem: Any) -> float:
    """About the microseconds that one assignment takes to build, solve and rank."""
    ranks = model_of(problem).terms.aps.shape[1]
    work = 350 + problem.users**2 * (min(ranks, 20) + problem.users / 40) / 25
    if problem.link == "downlink":
        work = 4 * work + (problem.users + min(problem.aps, problem.users * ranks)) ** 3 / 3000
    if model_of(problem).covariances is not None:
        work += 100 * problem.aps + problem.aps * problem.users * problem.antennas**3 / 30
    is_direct = objective_of(problem).kind in (Kind.LOWEST_SINR, Kind.LEAST_POWER)
    return float(work if is_direct else work + 15_000)
