"""The sections of `benchmarks.ratios` on who serves whom, and who sleeps."""

from typing import Any

import numpy as np

import cfbench

from .tables import head, row
from .timing import timed

_SLEEP = {"ap_sleep": True, "objective": "least-consumption", "min_se": 1}
_LARGE: dict[str, dict[str, Any]] = {
    "2 users an AP": {"candidates": 10, "max_load": 2},
    "3 APs a user": {"candidates": 10, "max_cluster": 3},
    "2 users an AP, sum SE": {"candidates": 10, "max_load": 2, "objective": "sum-se"},
    "sleep": _SLEEP | {"candidates": 100},
}


def links() -> None:
    """Time the search of links on `textbook`'s downlink, against one solve without the limits."""
    head("case", "without limits ms", "ms", "ratio", "worst gap", "baseline's loss")
    for name, options in _LARGE.items():
        problems: Any = list(cfbench.load_problems("textbook", link="downlink", drops=5, **options))
        freed = {"max_load": None, "max_cluster": None, "ap_sleep": False}
        objective = "least-power" if name == "sleep" else problems[0].objective
        cfbench.solve(problems[0])
        times = []
        gaps = []
        losses = []
        for problem in problems:
            free_ms, _ = timed(
                cfbench.solve, [problem.replace(objective=objective, **freed) for _ in range(5)]
            )
            (ms,), (best,) = timed(cfbench.solve, [problem])
            times.append((np.median(free_ms), ms, ms / np.median(free_ms)))
            gaps.append(cfbench.certify(problem, best).gap)
            rule = cfbench.solve(problem, "switch-off" if name == "sleep" else "strongest-users")
            losses.append(1 - min(rule.value / best.value, best.value / rule.value))
        row(name, *np.median(times, axis=0), f"{max(gaps):.0%}", f"{np.median(losses):.0%}")


def sleep_proofs() -> None:
    """Time the proofs of who sleeps, for 16 APs and 8 users whom every AP may serve."""
    head("side m", "min_se", "proven", "median s", "most s")
    for side, floor in ((1000, 1), (1000, 2), (400, 1), (400, 2)):
        size = {"aps": 16, "users": 8, "side_m": side}
        options: Any = _SLEEP | {"min_se": floor, "candidates": 16, "link": "downlink"}
        problems = list(cfbench.load_problems("textbook", set=size, drops=5, **options))
        cfbench.solve(problems[0], budget=10)
        ms, found = timed(cfbench.solve, problems)
        proven = sum(each.status in ("optimal", "infeasible") for each in found)
        row(side, floor, f"{proven} of 5", np.median(ms) / 1000, ms.max() / 1000)
