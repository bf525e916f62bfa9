"""Measure the solvers' figures in docs/performance.md: python -m benchmarks.ratios [SECTION...]

Both sides of a ratio run in turn on the same drops, on one thread, and must find the same SINR.
"""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import cfbench
from cfbench.runs.storage.environment import cpu

from . import baseline, beamforming, bounds, designs, links, own, sections, studies
from .tables import head, row
from .timing import timed
from .workloads import drops, gap, on_threads, pose, warm_up

_TURN = 20  # drops that one side runs before the other has its turn


def optimum(
    network: cfbench.Network, candidates: int, solver: str | None = None, **more: Any
) -> cfbench.Solution:
    return cfbench.solve(pose(network, candidates, **more), solver)


def plain(network: cfbench.Network, candidates: int) -> float:
    return baseline.algorithm_1(network, candidates)[0]


def worst_gap(
    networks: list[cfbench.Network], candidates: int, found: list[Any], **more: Any
) -> str:
    gaps = (gap(pose(n, candidates, **more), s) for n, s in zip(networks, found, strict=True))
    return f"{max(gaps):.0e}"


def race(
    name: str, candidates: int, count: int, slow: Callable[..., float], solver: str, **more: Any
) -> None:
    networks = drops(name, count)
    slow_ms = 0.0
    fast_ms = 0.0
    found = list[Any]()
    fast: Any = partial(optimum, candidates=candidates, solver=solver, **more)
    fast(networks[0])
    for start in range(0, count, _TURN):
        turn = networks[start : start + _TURN]
        slow_times, expected = timed(partial(slow, candidates=candidates, **more), turn)
        fast_times, solutions = timed(fast, turn)
        np.testing.assert_allclose([each.sinr for each in solutions], expected, rtol=1e-6)
        slow_ms += slow_times.sum()
        fast_ms += fast_times.sum()
        found += solutions
    times = slow_ms / count, fast_ms / count, slow_ms / fast_ms
    combining = more.get("combining", "equal")
    row(
        name,
        candidates,
        combining,
        count,
        solver,
        *times,
        worst_gap(networks, candidates, found, **more),
    )


def speed() -> None:
    head(
        "network",
        "candidates",
        "combining",
        "drops",
        "solver",
        "NumPy ms",
        "ms",
        "ratio",
        "worst gap",
    )
    for case in (("large", 5, 400), ("setup-3", 8, 100), ("large", 12, 10), ("360x580", 5, 10)):
        race(*case, plain, "policy-iteration")
    race("large", 5, 400, baseline.policy_iteration, "policy-iteration")
    for combining in ("lsfd", "mmse"):
        race("large", 5, 100, baseline.free_weights, "policy-iteration", combining=combining)
    race("small", 3, 5, baseline.listing, "spectral")


def batch() -> None:
    """Time 300 drops of `large` in one call, against Algorithm 1 in NumPy."""
    networks = drops("large", 300)
    h, gains = (np.array([getattr(each, name) for each in networks]) for name in ("h", "gains"))

    def at_once(threads: int) -> list[cfbench.Solution]:
        return cfbench.solve(cfbench.Batch.from_channels(h, gains=gains), threads=threads)

    at_once(1)
    turns = []
    for _ in range(5):
        slow_ms, expected = timed(partial(plain, candidates=5), networks)
        fast_ms, (found, _) = timed(at_once, [1, 2])
        np.testing.assert_allclose([each.sinr for each in found], expected, rtol=1e-6)
        turns.append([slow_ms.mean(), *fast_ms / 300, *slow_ms.sum() / fast_ms])
    head("NumPy ms", "one thread ms", "two threads ms", "ratio on one", "ratio on two")
    row(*np.median(turns, axis=0))


def long_menus() -> None:
    head("network", "candidates", "combining", "cap", "optimal", "median ms", "99% ms", "worst gap")
    for name, candidates, combining, cap, count in (
        ("large", 36, "equal", None, 200),
        ("setup-3", 72, "equal", None, 100),
        ("large", 36, "equal", 3, 50),
        ("large", 36, "lsfd", None, 50),
        ("large", 10, "lsfd", 3, 50),
        ("large", 36, "lsfd", 3, 50),
        ("large", 10, "mmse", 3, 20),
        ("large", 36, "lsfd", 8, 2),
        ("large", 36, "mmse", 8, 2),
    ):
        networks = drops(name, count)
        more = dict[str, Any](combining=combining, max_cluster=cap)
        optimum(networks[0], candidates, None, **more)
        times, found = timed(partial(optimum, candidates=candidates, **more), networks)
        solved = f"{sum(each.status == 'optimal' for each in found)} of {count}"
        spread = np.median(times), np.quantile(times, 0.99)
        worst = worst_gap(networks, candidates, found, **more)
        row(name, candidates, combining, cap or "", solved, *spread, worst)


def downlink() -> None:
    def certified(network: cfbench.Network, candidates: int) -> tuple[float, float]:
        problem = pose(network, candidates).downlink()
        solution = cfbench.solve(problem)
        return solution.sinr, gap(problem, solution)

    def bisected(network: cfbench.Network, candidates: int) -> float:
        return cfbench.solve(pose(network, candidates).downlink(), "cone-bisection").sinr

    head("network", "candidates", "drops", "cone-bisection ms", "ms", "ratio", "worst gap")
    certified(drops("small", 1)[0], 2), bisected(drops("small", 1)[0], 2)
    for name, candidates in (("textbook", 5), ("1 antenna", 100)):
        networks = drops(name, 6)
        slow_ms = 0.0
        fast_ms = 0.0
        worst = 0.0
        for network in networks:
            slow_times, (expected,) = timed(partial(bisected, candidates=candidates), [network])
            fast_times, found = timed(partial(certified, candidates=candidates), [network] * 5)
            np.testing.assert_allclose(found[0][0], expected, rtol=1e-4)
            slow_ms = slow_ms + slow_times[0]
            fast_ms = fast_ms + fast_times.mean()
            worst = max(worst, found[0][1])
        row(name, candidates, 6, slow_ms / 6, fast_ms / 6, slow_ms / fast_ms, f"{worst:.0e}")


def growth() -> None:
    counts = (1, 5, 12, 16)
    head("APs × users", *(f"{count} cand." for count in counts))
    for aps, users in ((18, 29), (36, 58), (144, 232), (360, 580)):
        networks = drops("large", max(3, 2000 // users), aps=aps, users=users)
        times = (timed(partial(optimum, candidates=count), networks)[0] for count in counts)
        row(f"{aps} × {users}", *map(np.median, times))


def huge() -> None:
    few = drops("360x580", 10)
    (many,) = drops("3600x5800", 1)
    solve = partial(optimum, candidates=5)
    solve(few[0])
    turns = [(timed(solve, few)[0].mean(), timed(solve, [many])[0][0]) for _ in range(3)]
    head("580 users ms", "5,800 users ms", "ratio")
    row(*np.median(turns, axis=0), np.median([large / small for small, large in turns]))


def threads() -> None:
    problems = [pose(network, 12) for network in drops("large", 100)]
    turns = [timed(partial(on_threads, problems), [1, 2])[0] for _ in range(9)]
    head("one thread ms", "two threads ms", "ratio")
    row(*np.median(turns, axis=0) / len(problems), np.median([one / two for one, two in turns]))


_ALL: tuple[Callable[[], None], ...] = (
    *(
        speed,
        batch,
        sections.all_aps,
        sections.models,
        long_menus,
        downlink,
        sections.objectives,
        sections.sum_proofs,
    ),
    *(sections.precoding, sections.max_load, growth, huge, threads),
    *(studies.floors, studies.pilots, studies.estimates, studies.searches),
    *(links.links, links.sleep_proofs, own.restated, own.unlike_ours, beamforming.beamforming),
    *(studies.training, studies.labels, designs.designs, bounds.tight_bounds),
)
SECTIONS = {each.__name__: each for each in _ALL}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SECTIONS):
        sys.exit(f"the sections are {', '.join(SECTIONS)}")
    warm_up(candidates=13)
    importlib.import_module("scipy.linalg")  # so that its BLAS is held to one thread too
    print(cpu())
    with threadpool_limits(1):
        for section in sys.argv[1:] or SECTIONS:
            print(f"\n{section}\n", flush=True)
            SECTIONS[section]()
