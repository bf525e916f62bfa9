"""The guide to the pilots: rank every move and swap, and have a solve confirm the best few."""

from collections.abc import Iterator

import numpy as np

from cfbench import Downlink
from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Ints
from cfbench.models.model import INDEPENDENT_MR
from cfbench.problems.decisions.pilots import UNDECIDED, assignment_count
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink

from .pilot_ranking import Ranking
from .trials import Trial, solve_work

_CONFIRMED = 6  # changes that are tried before a climb ends
_WORK = 7e5  # about microseconds
_MOST_LISTED = 5000  # assignments, where no subtree can be left out
_NODES = {12: 30_000, 16: 3000}  # by the most users that they are for; with more, no tree helps


def can_prune(problem: EitherLink) -> bool:
    """Tell whether a partial assignment has a bound that comes near what its completions reach."""
    is_free = isinstance(problem, Downlink) or problem.combining != "equal"
    is_single = model_of(problem).terms.aps.shape[1] == 1
    return model_of(problem).structure == INDEPENDENT_MR and (is_free or is_single)


def tree_budget(problem: EitherLink) -> int:
    """Return the nodes that a proof needs, or 0 if none is within reach."""
    if can_prune(problem) and not problem.power_rule:
        return next((nodes for most, nodes in _NODES.items() if problem.users <= most), 0)
    is_listed = assignment_count(problem.users, problem.pilot_length or 1) <= _MOST_LISTED
    return _MOST_LISTED * int(problem.users) if is_listed else 0


class PilotGuide:
    name = "pilots"

    def __init__(self, problem: EitherLink) -> None:
        self.problem = problem
        self.ranking = Ranking(problem)
        self.most_trials = max(int(_WORK / solve_work(problem)), 4)
        self.patience = 2 * problem.users

    def shaken(self, best: Trial, rng: np.random.Generator) -> Ints:
        users = self.problem.users
        pilots: Ints = best.node["pilots"].copy()
        count = rng.integers(min(2, users), users // 4 + 3).clip(1, users)
        shaken = rng.choice(users, count, replace=False)
        pilots[shaken] = rng.integers(self.ranking.length, size=len(shaken))
        return pilots

    def random(self, rng: np.random.Generator) -> Ints:
        return np.asarray(rng.permutation(self.problem.users) % self.ranking.length)

    def split(self, node: Node, trial: Trial | None, gap: float) -> int | None:
        """Take the undecided user whose pilots all cost much."""
        pilots = node["pilots"]
        undecided = pilots == UNDECIDED
        if not undecided.any():
            return None
        if trial is None or not can_prune(self.problem):
            return int(undecided.argmax())
        assert trial.posed.pilots is not None
        costs = self.ranking.costs(trial, trial.posed.pilots)
        used = pilots.max() + 1
        least = costs.moves[:, :used].min(axis=1) if used else costs.importance
        return int(np.where(undecided, np.nan_to_num(least), -np.inf).argmax())

    def moves(self, now: Trial) -> Iterator[Ints]:
        """Yield the best changes of different pilots all at once, and then each change alone."""
        pilots = now.node["pilots"]
        moves, swaps, _ = self.ranking.costs(now, pilots)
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
