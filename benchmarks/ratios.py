"""Measure the solvers' figures in docs/performance.md: python -m benchmarks.ratios [SECTION...]

Both sides of a ratio run in turn on the same drops, on one thread, and must find the same SINR.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import cfbench
from cfbench.basics.arrays import Floats
from cfbench.runs.storage.environment import cpu

from . import baseline
from .workloads import drops, gap, pose, warm_up

_TURN = 20  # drops that one side runs before the other has its turn
_PEAK_MEMORY = """
import resource, sys, cfbench
cfbench.solve(next(cfbench.load_problems("large", set={"aps": 360, "users": 580})))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)
"""


def timed(function: Callable[[Any], Any], inputs: Sequence[Any]) -> tuple[Floats, list[Any]]:
    """The milliseconds and the result of each call."""
    times, results = [], []
    for each in inputs:
        start = time.perf_counter()
        results.append(function(each))
        times.append(1e3 * (time.perf_counter() - start))
    return np.array(times), results


def optimum(
    network: cfbench.Network, candidates: int, solver: str = "policy-iteration"
) -> cfbench.Solution:
    return cfbench.solve(pose(network, candidates), solver)


def plain(network: cfbench.Network, candidates: int) -> float:
    return baseline.algorithm_1(network, candidates)[0]


def worst_gap(networks: list[cfbench.Network], candidates: int, found: list[Any]) -> float:
    return max(gap(pose(n, candidates), s) for n, s in zip(networks, found, strict=True))


def race(name: str, candidates: int, count: int, slow: Callable[..., float], solver: str) -> None:
    networks, slow_ms, fast_ms, found = drops(name, count), 0.0, 0.0, list[Any]()
    for start in range(0, count, _TURN):
        turn = networks[start : start + _TURN]
        slow_times, expected = timed(partial(slow, candidates=candidates), turn)
        fast_times, solutions = timed(partial(optimum, candidates=candidates, solver=solver), turn)
        np.testing.assert_allclose([each.sinr for each in solutions], expected, rtol=1e-6)
        slow_ms += slow_times.sum()
        fast_ms += fast_times.sum()
        found += solutions
    print(
        f"| {name} | {candidates} | {count} | {solver} | {slow_ms / count:.4g} | "
        f"{fast_ms / count:.3g} | {slow_ms / fast_ms:.0f} | "
        f"{worst_gap(networks, candidates, found):.0e} |"
    )


def speed() -> None:
    # First, while this process is small: a child's peak starts from its parent's.
    peak = float(subprocess.check_output([sys.executable, "-P", "-c", _PEAK_MEMORY]))
    print(f"360x580 peaks at {peak:.0f} MB, with Python and its libraries.\n")
    _head("network", "candidates", "drops", "solver", "NumPy ms", "ms", "ratio", "worst gap")
    for case in (("large", 5, 400), ("setup-3", 8, 100), ("large", 12, 10), ("360x580", 5, 10)):
        race(*case, plain, "policy-iteration")
    race("small", 3, 20, baseline.listing, "spectral")


def long_menus() -> None:
    _head(
        "network",
        "candidates",
        "drops",
        "optimal",
        "median ms",
        "99% ms",
        "worst gap",
        "median / NumPy at 5",
    )
    for name, candidates, count in (("large", 36, 500), ("setup-3", 36, 100), ("setup-3", 72, 100)):
        networks = drops(name, count)
        yardstick = np.median(timed(partial(plain, candidates=5), networks)[0])
        times, found = timed(partial(optimum, candidates=candidates), networks)
        print(
            f"| {name} | {candidates} | {count} | {sum(s.status == 'optimal' for s in found)} | "
            f"{np.median(times):.3g} | {np.quantile(times, 0.99):.3g} | "
            f"{worst_gap(networks, candidates, found):.0e} | {np.median(times) / yardstick:.1f} |"
        )


def growth() -> None:
    counts = (1, 3, 5, 8, 12, 16)
    _head("APs × users", *(f"{count} cand." for count in counts))
    for aps, users in ((18, 29), (36, 58), (72, 116), (144, 232), (360, 580)):
        networks = drops("large", max(3, 2000 // users), aps=aps, users=users)
        times = (timed(partial(optimum, candidates=count), networks)[0] for count in counts)
        print(f"| {aps} × {users} | " + " | ".join(f"{np.median(t):.3g}" for t in times) + " |")


def stages() -> None:
    _head("network", "generate ms", "pose ms", "solve ms", "certify ms")
    for name in ("small", "large", "setup-3", "textbook"):
        stream, clocks = cfbench.load_networks(name, drops=200), []
        for _ in range(200):  # one drop at a time, as in a run
            start = time.perf_counter()
            network, generated = next(stream), time.perf_counter()
            problem, posed = pose(network), time.perf_counter()
            solution, solved = cfbench.solve(problem), time.perf_counter()
            gap(problem, solution)
            clocks.append((start, generated, posed, solved, time.perf_counter()))
        medians = 1e3 * np.median(np.diff(clocks), axis=0)
        print(f"| {name} | " + " | ".join(f"{median:.2g}" for median in medians) + " |")


def _head(*names: str) -> None:
    print(f"| {' | '.join(names)} |\n|{'---|' * len(names)}")


SECTIONS = {each.__name__: each for each in (speed, long_menus, growth, stages)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SECTIONS):
        sys.exit(f"the sections are {', '.join(SECTIONS)}")
    warm_up(candidates=13)
    print(cpu())
    with threadpool_limits(1):
        for section in sys.argv[1:] or SECTIONS:
            print(f"\n{section}\n", flush=True)
            SECTIONS[section]()
