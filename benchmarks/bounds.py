"""The gaps of answers without a proof, with and without `tight_bounds`."""

import time
from typing import Any

import numpy as np

import cfbench

from .tables import head, row

_DROPS = 10
_DOWNLINK: dict[str, Any] = {"link": "downlink"}
_LEAST_POWER = _DOWNLINK | {"objective": "least-power", "min_se": 1}
_CLUSTERS: dict[str, Any] = {"objective": "sum-se"}
_FIXED = _CLUSTERS | {"scheme": "fixed"}
_CHANNELS = {"model": "channels"}
_WEIGHTS = {"weights": np.linspace(0.5, 2, 40)}
_SLEEP = {"objective": "least-consumption", "ap_sleep": True}

TIGHTENED: dict[str, dict[str, Any]] = {
    "downlink max-min, max_load=2": _DOWNLINK | {"max_load": 2},
    "the same with weights": _DOWNLINK | {"max_load": 2} | _WEIGHTS,
    "downlink max-min, max_load=1": _DOWNLINK | {"max_load": 1},
    "downlink least power, max_load=2": _LEAST_POWER | {"max_load": 2},
    "downlink max-min, max_cluster=2": _DOWNLINK | {"max_cluster": 2},
    "the same with known channels": _DOWNLINK | {"max_cluster": 2} | _CHANNELS,
    "downlink least power, max_cluster=2": _LEAST_POWER | {"max_cluster": 2},
    "uplink sum SE, fixed": _FIXED,
    "the same with floors of 0.2": _FIXED | {"min_se": 0.2},
    "uplink sum SE, fixed, known channels": _FIXED | _CHANNELS,
    "uplink energy efficiency, fixed": _FIXED | {"objective": "energy-efficiency"},
    "uplink sum SE, exhaustive": _CLUSTERS,
    "the same with max_load=2": _CLUSTERS | {"max_load": 2},
    "uplink proportional fairness, exhaustive": {"objective": "proportional-fair"},
    "downlink sum SE": _DOWNLINK | _CLUSTERS,
    "the same with partial-zf": _DOWNLINK | _CLUSTERS | {"local_combiner": "partial-zf"},
    "the same with MMSE precoding": _CLUSTERS | {"precoding": "mmse", "realizations": 100},
}
ALWAYS: dict[str, dict[str, Any]] = {
    "downlink max-min, equal-share, max_load=2": _DOWNLINK
    | {"power_rule": "equal-share", "max_load": 2},
    "least consumption with sleep, floors of 0.5": _SLEEP | {"min_se": 0.5},
    "the same with floors of 1": _SLEEP | {"min_se": 1},
}


def _answered(options: dict[str, Any]) -> list[tuple[Any, cfbench.Solution]]:
    problems = cfbench.load_problems("textbook", drops=_DROPS, **options)
    pairs = ((problem, cfbench.solve(problem)) for problem in problems)
    return [(problem, found) for problem, found in pairs if not np.isnan(found.value or 0)]


def _percent(problem: Any, solution: cfbench.Solution) -> float:
    return 100 * cfbench.certify(problem, solution).gap


def tightened(problem: Any, solution: cfbench.Solution) -> tuple[float, cfbench.Solution]:
    """Return the seconds that the option adds to this solution, and the solution that it gives."""
    start = time.perf_counter()
    tight = cfbench.solve(problem, lambda _: solution, tight_bounds=True)
    return time.perf_counter() - start, tight


def tight_bounds() -> None:
    """Give the certified gaps on `textbook`, with 100 APs and 40 users, and the option's time."""
    head("problem", "drops", "median gap %", "with the option", "its worst", "median s", "most s")
    for name, options in TIGHTENED.items():
        answered = _answered(options)
        tightened(*answered[0])  # it may import or compile
        usual = [_percent(*pair) for pair in answered]
        seconds = []
        tight = []
        for problem, solution in answered:
            spent, solution = tightened(problem, solution)
            seconds.append(spent)
            tight.append(_percent(problem, solution))
        gaps = np.median(usual), np.median(tight), max(tight)
        row(name, len(answered), *gaps, np.median(seconds), max(seconds))
    for name, options in ALWAYS.items():
        gaps_alone = [_percent(*pair) for pair in _answered(options)]
        row(name, len(gaps_alone), np.median(gaps_alone), "", "", "", "")
