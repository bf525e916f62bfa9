"""The sections of `benchmarks.ratios` on the problems beyond the paper's."""

from functools import partial
from typing import Any

import numpy as np

import cfbench
from cfbench.core.arrays import decibels

from . import baseline, baseline_models
from .tables import head, row
from .timing import race, timed
from .workloads import drops, pose

ALL_APS = (
    ("large", 36, "mmse", baseline.mmse_on_all),
    ("textbook", 100, "lsfd", baseline.lsfd_on_all),
    ("textbook", 100, "equal", baseline.statistical_fixed_on_all),
    ("large", 36, "equal", baseline.fixed_on_all),
    ("360 APs", 360, "mmse", baseline.mmse_on_all),
)


def value(network: cfbench.Network, candidates: int, **more: Any) -> float:
    return cfbench.solve(pose(network, candidates, "fixed", **more)).value or 0.0


def all_aps() -> None:
    head("network", "combining", "NumPy ms", "ms", "median ratio", "ratio of the means")
    for name, count, combining, slow in ALL_APS:
        found = race(slow, partial(value, candidates=count, combining=combining), drops(name, 40))
        np.testing.assert_allclose(found.values, found.expected, rtol=1e-6)
        row(name, combining, *found.cells(), found.slow_ms.sum() / found.fast_ms.sum())


def models() -> None:
    head("model and receiver", "NumPy ms", "ms", "median ratio")
    lsfd: dict[str, Any] = {"combining": "lsfd"}
    for slow, more, count, parameters, tolerance in (
        (baseline_models.mr, {}, 40, {}, 1e-6),
        (baseline_models.mr_with_lsfd, lsfd, 40, {}, 1e-6),
        (baseline_models.correlated_with_lsfd, lsfd, 20, {"scattering_deg": 15}, 1e-6),
        (baseline_models.local_mmse_with_lsfd, lsfd | {"local_combiner": "local-mmse"}, 4, {}, 0.1),
    ):
        fast = partial(value, candidates=5, **more)
        found = race(partial(slow, candidates=5), fast, drops("textbook", count, **parameters))
        np.testing.assert_allclose(found.values, found.expected, rtol=tolerance)
        row(slow.__name__, *found.cells())


def objectives() -> None:
    head("objective", "baseline", "its ms", "ms", "median ratio", "least gain", "most gain")
    for name, slow in (("product-sinr", baseline.geometric_program), ("sum-se", baseline.wmmse)):
        fast = partial(value, candidates=5, objective=name)
        found = race(partial(slow, candidates=5), fast, drops("textbook", 30))
        gains = found.values / found.expected - 1
        row(name, slow.__name__, *found.cells(), f"{gains.min():.0e}", f"{gains.max():.0e}")


def sum_proofs() -> None:
    """Time the proofs of the sum SE to 0.1%, with a budget of 100,000 boxes."""
    head(
        "users", "proven of 10", "median s", "most s", "default: proven", "median gap", "worst gap"
    )
    for users in (8, 12, 16, 20, 40):
        problems = [
            pose(n, 5, "fixed", objective="sum-se") for n in drops("textbook", 10, users=users)
        ]
        cfbench.solve(problems[0], budget=10)
        gaps = np.array([cfbench.certify(p, cfbench.solve(p)).gap for p in problems])
        times, found = timed(
            partial(cfbench.solve, budget=100_000), problems if users <= 20 else []
        )
        seconds = times[[each.status == "optimal" for each in found]] / 1e3
        spread = (np.median(seconds), seconds.max()) if len(seconds) else ("", "")
        default = (gaps <= 1e-3).sum(), f"{np.median(gaps):.2%}", f"{gaps.max():.2%}"
        row(users, len(seconds) if found else "not tried", *spread, *default)


def _precoded(network: cfbench.Network, candidates: int, solver: str | None = None) -> float:
    problem = pose(network, candidates).downlink(precoding="optimal")
    solution = cfbench.solve(problem, solver)
    if solver is None and cfbench.certify(problem, solution).gap > 1e-7:
        raise AssertionError("an optimum is not certified")
    return solution.sinr


def precoding() -> None:
    head("APs", "antennas", "users", "candidates", "cone-bisection ms", "ms", "median ratio")
    fast = partial(_precoded, candidates=24)
    found = race(partial(fast, solver="cone-bisection"), fast, drops("24x9", 8))
    np.testing.assert_allclose(found.values, found.expected, rtol=1e-4)
    row(24, 1, 9, 24, *found.cells())
    for aps, antennas, users, candidates in ((64, 1, 32, 64), (240, 1, 90, 240), (36, 4, 58, 5)):
        networks = drops("large", 3, aps=aps, antennas=antennas, users=users)
        times, _ = timed(partial(_precoded, candidates=candidates), networks)
        row(aps, antennas, users, candidates, "", np.median(times), "")


def max_load(
    cases: Any = (
        (4, "equal", 30),
        (2, "equal", 6),
        (3, "equal", 6),
        (6, "equal", 10),
        (4, "lsfd", 4),
    ),
) -> None:
    head("limit", "combining", "proven", "worst gap dB", "median ms", "times that without it")
    cfbench.solve(pose(drops("small", 1)[0], 3, max_load=1))
    for most, combining, count in cases:
        times = []
        free = []
        gaps = []
        for network in drops("large", count):
            build: Any = partial(pose, network, 5, combining=combining)
            try:
                problem = build(max_load=most)
            except cfbench.Unsupported:
                continue
            free.append(np.median(timed(lambda b: cfbench.solve(b()), [build] * 9)[0]))
            taken, (solution,) = timed(
                lambda b: cfbench.solve(b()), [partial(build, max_load=most)]
            )
            times.append(taken[0])
            gaps.append(cfbench.certify(problem, solution).gap)
        proven = f"{sum(gap <= 1e-6 for gap in gaps)} of {len(gaps)}"
        worst = -decibels(1 - max(gaps))
        row(
            most,
            combining,
            proven,
            float(worst),
            np.median(times),
            np.median(np.divide(times, free)),
        )
