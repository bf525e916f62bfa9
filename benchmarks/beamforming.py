"""The section of `benchmarks.ratios` on the sum SE with optimal precoding."""

import itertools
import time
from typing import Any

import numpy as np

import cfbench

from .baseline_wmmse import sum_rates
from .tables import head, row
from .timing import timed

_NETWORKS: dict[str, dict[str, Any]] = {
    "24 APs, 9 users": {"set": {"aps": 24, "antennas": 1, "users": 9}, "candidates": 24},
    "large": {},
    "9 APs, 16 users": {"set": {"aps": 9, "antennas": 1, "users": 16}, "candidates": 9},
}
_EQUAL = 1e-3  # WMMSE has reached our value once it is within this fraction
_MOST_STEPS = 5000


def _until(problem: cfbench.Downlink, value: float) -> tuple[float, bool]:
    start = time.perf_counter()
    rates = itertools.islice(sum_rates(problem), _MOST_STEPS)
    has_reached = any(rate >= value * (1 - _EQUAL) for rate in rates)
    return 1e3 * (time.perf_counter() - start), has_reached


def beamforming() -> None:
    """Time the default solver of free precoders against WMMSE in NumPy.

    WMMSE runs until it is within 0.1% of the default's value, or for 5,000 steps.
    """
    head("network", "WMMSE ms", "reached", "ms", "ratio", "worst gap", "worst loss to more starts")
    for name, options in _NETWORKS.items():
        options = options | {"precoding": "optimal", "objective": "sum-se", "drops": 5}
        problems = list(cfbench.load_problems("large", **options))
        cfbench.solve(problems[0])
        ms, found = timed(cfbench.solve, problems)
        pairs = list(zip(problems, found, strict=True))
        slow_ms, reached = zip(*(_until(p, each.value) for p, each in pairs), strict=True)
        starts = 8 if name == "large" else 1000
        loss = max(1 - each.value / cfbench.solve(p, budget=starts).value for p, each in pairs)
        gap = max(cfbench.certify(*pair).gap for pair in pairs)
        ratio = np.median(slow_ms / ms)
        times = np.median(slow_ms), f"{sum(reached)} of 5", np.median(ms), ratio
        row(name, *times, f"{gap:.0%}", f"{loss:z.2%}")
