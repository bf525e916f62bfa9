"""Pilots as part of the answer."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...models.candidates import is_dcc
from ...models.model import INDEPENDENT_MR
from ..base import network_of
from ..network_problem import NetworkProblem, model_of
from .decision import index_below

UNDECIDED = -1


class Pilots:
    """A state is each user's pilot, or UNDECIDED. A split is the user who gets one next."""

    def __init__(self, problem: NetworkProblem) -> None:
        assert problem.pilot_length
        self.problem = problem
        self.length = problem.pilot_length

    def root(self) -> Ints:
        return np.full(self.problem.users, UNDECIDED)

    def children(self, state: Ints, split: int) -> list[Ints]:
        """Pilots that nobody has yet are all alike, so only the first of them is tried."""
        user = index_below(len(state), split)
        if state[user] != UNDECIDED:
            raise ValueError("the user has a pilot already")
        children = np.tile(state, (min(state.max() + 2, self.length), 1))
        children[:, user] = np.arange(len(children))
        return list(children)

    def state_of(self, array: Ints) -> Ints:
        return array

    def is_made(self, state: Ints) -> bool:
        return bool((state != UNDECIDED).all())

    def settings(self, state: Ints) -> dict[str, Any] | None:
        """Return the keywords of `replace` that relax the problem at this state, if any do.

        With LSFD, and on the downlink, a user who leaves a pilot hurts nobody. So the undecided
        users get pilots of their own, at the same energy and the same pre-log. That is false with
        equal weights, for which LSFD stands in, and under correlated fading.
        """
        problem = self.problem
        if self.is_made(state):
            return _fixed(problem, state)
        if model_of(problem).structure != INDEPENDENT_MR:
            return None
        longer = problem.users + 1
        own = self.length + np.arange(problem.users)
        return _fixed(problem, np.where(state == UNDECIDED, own, state)) | {
            "pilot_length": self.length * longer,
            "coherence": network_of(problem).coherence * longer,
            "pilot_dbm": np.subtract(problem.pilot_dbm, 10 * math.log10(longer)),
            "combining": "lsfd" if problem.link == "uplink" else "equal",
        }


def _fixed(problem: NetworkProblem, pilots: Any) -> dict[str, Any]:
    settings = {"choose_pilots": False, "pilots": pilots, "pilot_length": problem.pilot_length}
    if is_dcc(network_of(problem).candidates):  # the rule would follow the pilots
        settings["candidates"] = problem.candidates
    return settings


def with_pilots(problem: NetworkProblem, pilots: Any) -> Any:
    """Return the problem in which the pilots are these, or the given ones. The candidates stay."""
    if not problem.choose_pilots:
        if pilots is not None:
            raise InputError(
                "the answer holds pilots, but the problem's are fixed; choose_pilots=True or "
                "--choose-pilots makes them part of the answer"
            )
        return problem
    if pilots is None:
        return problem.replace(choose_pilots=False)
    return problem.replace(**_fixed(problem, pilots))


def assignments(problem: NetworkProblem) -> Iterator[Ints | None]:
    """Yield each way to share out the pilots, or only None if they are given."""
    if not problem.choose_pilots:
        yield None
        return
    decision = Pilots(problem)
    waiting = [decision.root()]
    while waiting:
        state = waiting.pop()
        if decision.is_made(state):
            yield state
        else:
            waiting += decision.children(state, int(state.argmin()))


def assignment_count(users: int, length: int) -> int:
    """Count the ways to share out the pilots that differ in who shares one."""
    by_pilots_used = [1] + [0] * min(length, users)
    for _ in range(users):
        ways = by_pilots_used
        by_pilots_used = [0, *(k * ways[k] + ways[k - 1] for k in range(1, len(ways)))]
    return sum(by_pilots_used)
