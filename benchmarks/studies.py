"""The sections of `benchmarks.ratios` on floors, pilots, estimates, searches and training."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import cfbench
from cfbench.core.arrays import decibels

from . import baseline, baseline_floors, baseline_torch
from .tables import head, row
from .timing import race, timed
from .workloads import drops, pose, under_shared_limits


def _value(
    problem: cfbench.Problem | cfbench.Downlink, solver: str | None = None, **options: Any
) -> float:
    return cfbench.solve(problem, solver, **options).value or 0.0


def floors() -> None:
    def downlink(network: cfbench.Network, solver: str | None = None, **more: Any) -> float:
        return _value(pose(network, 5, **more).downlink(), solver)

    head("objective", "baseline ms", "ms", "median ratio", "least gain")
    fast = partial(downlink, objective="least-power", min_sinr_db=0)
    networks = [each for each in drops("textbook", 10) if fast(each) > 0]
    found = race(
        partial(baseline_floors.least_power_by_cones, candidates=5, floor=1), fast, networks
    )
    np.testing.assert_allclose(found.values, found.expected, rtol=1e-4)
    row("least-power", *found.cells(), "")
    fast = partial(downlink, objective="energy-efficiency")
    found = race(partial(fast, solver="successive-cones"), fast, drops("textbook", 3))
    row("energy-efficiency", *found.cells(), f"{(found.values / found.expected).min() - 1:.0e}")


def pilots() -> None:
    head(
        "receiver", "users", "pilots", "median s", "median gap dB", "proven of 5", "most behind dB"
    )
    for receiver in ("equal", "lsfd", "downlink"):
        for users, length in ((8, 3), (12, 4), (16, 4), (20, 5), (40, 10)):
            more = {"combining": "lsfd"} if receiver == "lsfd" else {}
            networks = drops("textbook", 5, users=users, pilot_length=length)
            problems: Any = [pose(n, 5, "fixed", choose_pilots=True, **more) for n in networks]
            problems = [p.downlink() if receiver == "downlink" else p for p in problems]
            cfbench.solve(problems[0], budget=1)
            times, found = timed(cfbench.solve, problems)
            gaps = np.array(
                [cfbench.certify(*each).gap for each in zip(problems, found, strict=True)]
            )
            behind: Any = ""
            if users == 40:
                longer = np.array([_value(each, starts=10) for each in problems])
                behind = float(decibels(longer / [each.value for each in found]).max())
            gap_db = float(-decibels(1 - np.median(gaps)))
            row(
                receiver,
                users,
                length,
                np.median(times) / 1e3,
                gap_db,
                (gaps <= 1e-3).sum(),
                behind,
            )


def estimates() -> None:
    def drawn(network: cfbench.Network) -> tuple[Any, Any, Any]:
        """Draw independent estimates with the textbook's variances, for a noise and limit of 1."""
        beta, gamma, _ = baseline.estimates(network)
        beta = 100 * beta
        gamma = 100 * gamma / 4  # at one antenna
        unit = np.random.default_rng(0).standard_normal((100, len(beta), 4, 80)).view(complex)
        return unit * np.sqrt(gamma / 2)[:, None], beta - gamma, beta

    def ours(arrays: Any) -> float:
        settings: Any = {"noise_dbm": 0, "pmax_dbm": 0, "candidates": 5, "scheme": "fixed"}
        return _value(cfbench.Problem.from_estimates(*arrays, **settings))

    head("NumPy ms", "ms", "median ratio")
    inputs = list(map(drawn, drops("textbook", 4)))
    found = race(lambda arrays: baseline_floors.mmse_on_estimates(arrays, 5), ours, inputs)
    np.testing.assert_allclose(found.values, found.expected, rtol=1e-6)
    row(*found.cells())
    head("realisations", "deviation of the optimum over 10 seeds, dB")
    (network,) = drops("textbook", 1)
    for count in (20, 100, 500):
        problem = pose(network, 5, "fixed", combining="mmse", realizations=count)
        values = [_value(problem.replace(moments_seed=seed)) for seed in range(10)]
        row(count, float(decibels(np.array(values)).std(ddof=1)))


def searches() -> None:
    head("case", "held against", "its ms", "ms", "median ratio of ours to it", "least gain")
    for objective, users, limits in (("product-sinr", 170, 17), ("sum-se", 40, 100)):
        problems = [
            under_shared_limits(n, limits, objective) for n in drops("textbook", 3, users=users)
        ]
        found = race(baseline_floors.slsqp, _value, problems)
        slow, fast, ratio = found.cells()
        gain = (found.values / found.expected).min() - 1
        row(f"{objective}, {limits} limits", "SLSQP", slow, fast, 1 / ratio, f"{gain:.0e}")
    fair = {"objective": "proportional-fair", "combining": "lsfd", "scheme": "fixed"}
    pairs: Any = (
        ("fair, LSFD, 3 times `large`", "`large`", {}, {"aps": 108, "users": 174}, fair),
        (
            "sum, 4 APs, 12 users",
            "24 users",
            *({"aps": 4, "users": n} for n in (24, 12)),
            {"objective": "sum-se"},
        ),
    )
    for case, against, usual, other, more in pairs:
        sides = (
            cfbench.load_networks("large", drops=3, candidates=4, set=s) for s in (usual, other)
        )
        both = list(zip(*sides, strict=True))

        def value(pair: Any, side: int, more: Any = more) -> float:
            return _value(pose(pair[side], 4 if len(pair[side].h) == 4 else 5, **more))

        slow, fast, ratio = race(partial(value, side=0), partial(value, side=1), both).cells()
        row(case, against, slow, fast, 1 / ratio, "")


def training() -> None:
    head("problem", "by hand ms", "Batch ms", "median ratio of ours to it")
    for case in baseline_torch.CASES:
        found = race(*baseline_torch.steps(case), range(40))
        np.testing.assert_allclose(found.values, found.expected, rtol=1e-4)
        slow, fast, ratio = found.cells()
        row(case, slow, fast, 1 / ratio)


def labels() -> None:
    def rows(count: int) -> float:
        return len(cfbench.compare("large", "policy-iteration", scheme="exhaustive", drops=count))

    head("format", "rows ms", "export ms", "median ratio of export to rows")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("npz", "h5", "mat"):

            def export(count: int, path: Path = Path(folder) / f"labels.{suffix}") -> float:
                cfbench.export("large", path, drops=count, force=True)
                return count

            slow, fast, ratio = race(rows, export, [1000] * 5).cells()
            row(suffix, slow, fast, 1 / ratio)
