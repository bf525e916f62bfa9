"""Solve a batch's drops with a built-in solver, on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..kernels.modes import SMALL_S, Mode, current_mode, run_in_best_mode, using
from ..problems.base import variant_of
from ..problems.solution import Solution
from ..problems.types.effort import plain_seconds
from .batch import Batch
from .stack import Stack

_MOST_AT_ONCE = 32  # drops in one call of a kernel, which Ctrl-C cannot interrupt
_LARGE_S = SMALL_S / 20  # a batch is rarely the only one


def solve_drops(
    batch: Batch,
    solve_one: Callable[[Any], Solution],
    solve_many: Callable[[Stack, Sequence[int]], list[Solution | None]] | None,
    threads: int,
) -> list[Solution]:
    """Solve each drop of the batch, and return the solutions in order.

    `solve_many` may take several drops of a stack at once, and leaves None for any others.
    """
    problems = batch._store.problems
    drops = batch._drops()
    size = max(1, min(_MOST_AT_ONCE, len(drops) // (4 * threads)))
    parts = [drops[first : first + size] for first in range(0, len(drops), size)]

    def solved(part: Sequence[int], mode: Mode | None) -> list[Solution]:
        with using(mode):
            found: Sequence[Solution | None] = [None] * len(part)
            if solve_many and isinstance(problems, Stack) and mode is not Mode.PLAIN:
                found = solve_many(problems, part)
            return [a or solve_one(problems[k]) for k, a in zip(part, found, strict=True)]

    def all_parts() -> list[Solution]:
        modes = [current_mode()] * len(parts)
        if threads == 1:
            return [each for own in map(solved, parts, modes) for each in own]
        pool = ThreadPoolExecutor(threads, "cfbench")
        try:
            return [each for own in pool.map(solved, parts, modes) for each in own]
        finally:
            pool.shutdown(cancel_futures=True)

    first = batch._first
    kind = solve_drops, variant_of(first), isinstance(problems, Stack)
    return run_in_best_mode(kind, all_parts, lambda: plain_seconds(first) * len(drops) > _LARGE_S)
