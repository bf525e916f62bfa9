"""Time two ways to the same answer in turn, on the same drops."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cfbench.core.arrays import Floats


def timed(function: Callable[[Any], Any], inputs: Sequence[Any]) -> tuple[Floats, list[Any]]:
    """Call `function` on each input, and return the milliseconds and the results."""
    times = []
    results = []
    for each in inputs:
        start = time.perf_counter()
        results.append(function(each))
        times.append(1e3 * (time.perf_counter() - start))
    return np.array(times), results


class Race(NamedTuple):
    slow_ms: Floats
    fast_ms: Floats
    expected: Floats
    values: Floats

    def cells(self) -> tuple[float, float, float]:
        """Return the two median times, and the median of the drops' ratios."""
        both = self.slow_ms, self.fast_ms, self.slow_ms / self.fast_ms
        slow, fast, ratio = np.median(both, axis=1).tolist()
        return slow, fast, ratio


def race(slow: Callable[[Any], float], fast: Callable[[Any], float], inputs: Sequence[Any]) -> Race:
    """Time two functions in turn on each input.

    Each time is the median of three calls, or that of one if it takes long.
    """
    slow(inputs[0]), fast(inputs[0])
    found = []
    for each in inputs:
        pairs = []
        for function in (slow, fast):
            times, (value,) = timed(function, [each])
            more: Any = timed(function, [each] * 2)[0] if times[0] < 100 else []
            pairs.append((np.median([*times, *more]), value))
        found.append(np.ravel(pairs, "F"))
    return Race(*np.transpose(found))
