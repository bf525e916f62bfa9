"""Solve a batch's drops with a built-in solver, on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

from ..kernels.modes import SMALL_S, Mode, current_mode, run_in_best_mode, using
from ..problems.base import variant_of
from ..problems.posing.downlink import EitherLink
from ..problems.solution import Solution
from ..problems.types.catalogue import plain_seconds
from .batch import Batch
from .stack import Stack

_MOST_AT_ONCE = 32  # drops in one call of a kernel, which Ctrl-C cannot interrupt
_LARGE_S = SMALL_S / 20  # a batch is rarely the only one


def solve_drops(
    batch: Batch,
    solve_one: Callable[[EitherLink], Solution],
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

    def solve_part(part: Sequence[int], mode: Mode | None) -> list[Solution]:
        with using(mode):
            solved: Sequence[Solution | None] = [None] * len(part)
            if solve_many and isinstance(problems, Stack):
                solved = solve_many(problems, part)
            pairs = zip(part, solved, strict=True)
            return [solution or solve_one(problems[drop]) for drop, solution in pairs]

    def all_parts() -> list[Solution]:
        modes = [current_mode()] * len(parts)  # a new thread does not inherit the mode
        if threads == 1:
            return list(chain.from_iterable(map(solve_part, parts, modes)))
        pool = ThreadPoolExecutor(threads, "cfbench")
        try:
            return list(chain.from_iterable(pool.map(solve_part, parts, modes)))
        finally:
            pool.shutdown(cancel_futures=True)

    first = batch._first
    kind = solve_drops, variant_of(first), isinstance(problems, Stack)
    return run_in_best_mode(kind, all_parts, lambda: plain_seconds(first) * len(drops) > _LARGE_S)
