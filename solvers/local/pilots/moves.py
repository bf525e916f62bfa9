"""Rank every move and swap of pilots, for a caller that confirms the best few."""

from collections.abc import Iterator

import numpy as np

from cfbench.core.arrays import Bools, Ints
from cfbench.problems.posing.downlink import EitherLink

from ..dual_view import View
from .ranking import Ranking

_CONFIRMED = 6  # changes that are tried before a climb ends


class PilotMoves:
    def __init__(self, problem: EitherLink) -> None:
        self.users = problem.users
        self.ranking = Ranking(problem)

    def shaken(self, pilots: Ints, rng: np.random.Generator) -> Ints:
        """Give a few users random pilots."""
        users = self.users
        count = rng.integers(min(2, users), users // 4 + 3).clip(1, users)
        shaken = pilots.copy()
        shaken[rng.choice(users, count, replace=False)] = rng.integers(
            self.ranking.length, size=count
        )
        return shaken

    def ranked(self, view: View, clusters: Bools, pilots: Ints) -> Iterator[Ints]:
        """Yield the best changes of different pilots all at once, and then each change alone."""
        moves, swaps, _ = self.ranking.costs(view, clusters, pilots)
        swaps[np.tril_indices(len(swaps))] = np.inf
        costs = np.nan_to_num(np.hstack([moves, swaps]), nan=np.inf, posinf=np.inf)
        count = min(costs.size - 1, 10 * self.ranking.length + _CONFIRMED)
        leading = np.argpartition(costs, count, axis=None)[: count + 1]
        leading = leading[np.argsort(costs.flat[leading], kind="stable")]
        together = pilots.copy()
        touched = set[int]()
        alone: list[Ints] = []
        for index in leading[np.isfinite(costs.flat[leading])].tolist():
            user, column = divmod(index, costs.shape[1])
            other = column - moves.shape[1]
            changed = {user: column} if other < 0 else {user: pilots[other], other: pilots[user]}
            if len(alone) < _CONFIRMED:
                alone.append(pilots.copy())
                alone[-1][list(changed)] = list(changed.values())
            involved = {int(pilots[user]), int(changed[user])}
            if costs.flat[index] < 0 and touched.isdisjoint(involved):
                together[list(changed)] = list(changed.values())
                touched |= involved
        yield from [together, *alone] if len(touched) > 2 else alone


def in_order(pilots: Ints) -> Ints:
    """Return the same sharing, with the pilots in use numbered from 0."""
    return np.unique(pilots, return_inverse=True)[1].astype(np.int64)
