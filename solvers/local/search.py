"""The one loop of restarts: move away from the best answer, climb, and keep what gains."""

import math
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..progress import Progress

T = TypeVar("T")

AGREED = 1e-3  # between the scores of two climbs that have found the same


class End(NamedTuple, Generic[T]):
    """Where a climb has ended."""

    answer: T
    score: float  # to be maximised, in units in which 0.01 is about a percent
    standing: int = 0  # a higher one is better whatever the score, as a feasible answer is

    @property
    def rank(self) -> tuple[int, float]:
        return self.standing, self.score


class Effort(NamedTuple):
    """When a search without a budget ends."""

    work: float  # on the meter, which has the first climbs' too
    patience: int  # restarts without a gain
    batch: int = 1  # restarts that climb together
    restart_work: float = 1.0  # about that of each, so that a last batch does not overspend
    most: float = math.inf  # restarts


class Meter:
    """What one search has spent, and its random numbers. It also says how far it has come.

    Work is in about microseconds. It is estimated from sizes and never timed, and the numbers are
    seeded, so every run gives the same answer.
    """

    def __init__(self, state_in_words: Callable[[], str] = lambda: "is still climbing") -> None:
        self.work = 0.0
        self.restarts = 0
        self.rng = np.random.default_rng(0)
        self._state_in_words = state_in_words
        self._progress = Progress()

    def spend(self, work: float) -> None:
        self.work += work
        if self._progress.is_due:
            self._progress.say(
                f"The search has made {self.restarts:,} restarts, and {self._state_in_words()}."
            )


# From the best answer, the random numbers and a count, to the ends of at most so many climbs.
Restart = Callable[[T, np.random.Generator, int], Iterable[End[T]]]


def search(
    firsts: Iterable[End[T]],
    restart: Restart[T],
    meter: Meter,
    effort: Effort,
    budget: int | None = None,
    further: int = 0,
    kept: int = 1,
) -> list[End[T]]:
    """Return the `kept` best ends of the first climbs and of the restarts, the best first.

    A `budget` is the number of restarts, in the place of the usual `effort`. `further` ones follow
    in either case.
    """
    ends = _best_first(firsts)[:kept]
    last_gain = meter.restarts

    def restart_from_best(count: int) -> None:
        nonlocal ends, last_gain
        best = ends[0]
        ends = _best_first([*ends, *restart(best.answer, meter.rng, count)])[:kept]
        meter.restarts += count
        if ends[0].rank > (best.standing, best.score + AGREED):
            last_gain = meter.restarts

    while budget is None and meter.restarts - last_gain < effort.patience:
        affordable = (effort.work - meter.work) // effort.restart_work + 1
        count = int(min(effort.batch, affordable, effort.most - meter.restarts))
        if count < 1:
            break
        restart_from_best(count)
    for left in range((budget or 0) + further, 0, -effort.batch):
        restart_from_best(min(left, effort.batch))
    return ends


def have_agreed(ends: Iterable[End[T]]) -> bool:
    """Tell whether all these climbs have found the same, so that restarts are not worth it."""
    return bool(np.ptp([end.score for end in ends]) <= AGREED)


def _best_first(ends: Iterable[End[T]]) -> list[End[T]]:
    return sorted(ends, key=lambda end: end.rank, reverse=True)
