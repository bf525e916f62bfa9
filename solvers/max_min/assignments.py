"""The depth-first walk over cluster assignments that `spectral` and `bisection` share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cfbench import Unsupported
from cfbench.core.arrays import Floats, Ints, whole
from cfbench.problems.posing.user_powers import UserPowerProblem

from .menus import Menus, large_count, require_equal_weights

MAX_ASSIGNMENTS = 2_000_000

# Maps a batch of Z (batch, user, user) and σ (batch, user) to costs that never fall as they grow.
Cost = Callable[[Floats, Floats], Floats]


class OutOfSteps(Exception):
    """The solver has used up its `max_iter`."""


@dataclass
class Steps:
    """Counts a solver's work against its `max_iter`."""

    allowed: int | None
    taken: int = 0

    def __post_init__(self) -> None:
        if self.allowed is not None:
            self.allowed = whole(self.allowed, "max_iter")

    def take(self, count: int = 1) -> None:
        if self.allowed is not None and self.taken + count > self.allowed:
            raise OutOfSteps
        self.taken += count


def listed_menus(problem: UserPowerProblem, max_assignments: int) -> Menus:
    require_equal_weights(problem)
    count = math.prod(problem.menu_size(user) for user in range(problem.users))
    if count > whole(max_assignments, "max_assignments"):
        raise Unsupported(f"{large_count(count)} assignments (max_assignments={max_assignments})")
    return Menus.of(problem)


def walk(
    menus: Menus, cost: Cost, ceiling: Callable[[], float], prune: bool, powers: Floats
) -> Iterator[tuple[Ints, float]]:
    """Yield, with its cost, each assignment that costs less than `ceiling()` when it is reached.

    A user with no cluster yet stands in with the entrywise least of its rows. That bounds the cost
    of everything below, so with `prune` a whole subtree can be left out. `powers` only sets the
    order: the users whom the stand-in flatters most come first.
    """
    firsts = menus.starts[:-1]
    sizes = np.diff(menus.starts)
    rows = np.minimum.reduceat(menus.rows, firsts)
    noise = np.minimum.reduceat(menus.noise, firsts)
    bound_looseness = menus.best(powers)[1] / (rows @ powers + noise)
    order = [user for user in np.argsort(-bound_looseness, kind="stable") if sizes[user] > 1] or [0]
    assignment = firsts.copy()
    settled = [n for n in range(len(sizes)) if n not in order]

    def descend(depth: int, rows: Floats, noise: Floats) -> Iterator[tuple[Ints, float]]:
        user = order[depth]
        last = depth == len(order) - 1
        menu = slice(menus.starts[user], menus.starts[user + 1])
        child_rows = np.repeat(rows[None], sizes[user], axis=0)
        child_noise = np.repeat(noise[None], sizes[user], axis=0)
        child_rows[:, user] = menus.rows[menu]
        child_noise[:, user] = menus.noise[menu]
        costs = np.full(sizes[user], np.inf)
        fits = np.ones(sizes[user], dtype=bool)
        if menus.problem.max_load is not None:
            chosen = assignment[settled + order[:depth]]
            fits[:] = [menus.fits(np.append(chosen, own)) for own in range(menu.start, menu.stop)]
        if fits.any():
            costs[fits] = cost(child_rows[fits], child_noise[fits]) if prune or last else -np.inf
        for child in np.argsort(costs, kind="stable"):
            if not costs[child] < ceiling():
                return
            assignment[user] = firsts[user] + child
            if last:
                yield assignment.copy(), float(costs[child])
            else:
                yield from descend(depth + 1, child_rows[child], child_noise[child])

    return descend(0, rows, noise)


def cheapest(menus: Menus, cost: Cost, start: Ints, prune: bool, powers: Floats) -> Ints:
    """Return the assignment with the least cost: `start`, unless another is clearly cheaper."""
    best = start
    least = float(cost(menus.rows[start][None], menus.noise[start][None])[0])

    def ceiling() -> float:
        return least - 1e-8

    for found in walk(menus, cost, ceiling, prune, powers):
        best, least = found
    return best
