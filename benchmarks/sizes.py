"""Look for cliffs in time and memory: python -m benchmarks.sizes [CASE...]

Each default solver runs from a few users to ten times the usual 40, with sizes on both sides of the
thresholds in the code. A step's steepness is how many times as much its time grows as the square of
the users does. The peak is that of NumPy's arrays at the largest size. The case "designs"
grows the number of variables instead, and needs PyTorch.
"""

import contextlib
import itertools
import math
import sys
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import cfbench
from cfbench.certificates.tight.catalogue import tight_bounds_for
from cfbench.core.terms import MANY_USERS
from cfbench.objectives import OBJECTIVES
from cfbench.objectives.objective import Kind

from . import designs
from . import own as own_functions
from .tables import head, row
from .workloads import drops, under_shared_limits

USERS = sorted({4, 8, 9, 12, 13, 16, 17, 24, 40, 41, 100, MANY_USERS - 1, MANY_USERS, 400})
_LONG_S = 30.0  # after a drop that takes longer, the larger ones are left out
_NOTICED_S = 0.05  # a step that ends below this is noise
_FIXED = {"scheme": "fixed"}
_DOWNLINK = {"link": "downlink"}


def _cases() -> Iterator[tuple[str, dict[str, Any]]]:
    for name, objective in OBJECTIVES.items():
        own: dict[str, Any] = {"objective": name}
        own |= {"min_sinr_db": -25} if objective.is_minimised else {}
        yield name, own | _FIXED
        yield f"{name}, clusters", own
        yield f"{name}, lsfd", own | _FIXED | {"combining": "lsfd"}
        yield f"{name}, downlink", own | _DOWNLINK
        if objective.utility or objective.kind == Kind.LOWEST_SINR:
            yield f"{name}, shares", own | {"shares": True}
        if objective.utility:
            yield f"{name}, floors", own | _FIXED | {"min_sinr_db": -25}
    yield "max_load", {"max_load": True}
    yield "max_load, downlink", _DOWNLINK | {"max_load": True, "candidates": 10}
    yield "max_cluster, downlink", _DOWNLINK | {"max_cluster": 3, "candidates": 10}
    yield "min_cluster", {"min_cluster": 3}
    yield "max_awake, downlink", _DOWNLINK | {"max_awake": 30, "candidates": 30}
    consuming = _DOWNLINK | {"objective": "least-consumption", "min_sinr_db": -15}
    yield "ap_sleep, downlink", consuming | {"ap_sleep": True, "candidates": 30}
    yield "link_w, downlink", consuming | {"link_w": 0.1}
    yield "power_rule", {"power_rule": "fractional", "objective": "sum-se", "max_load": True}
    yield "power_rule, downlink", _DOWNLINK | {"power_rule": "equal-share"}
    yield (
        "max_awake, sum-se",
        {"max_awake": 20, "candidates": 20, "objective": "sum-se", "combining": "lsfd"},
    )
    yield "ap_sleep, energy-efficiency", {"ap_sleep": True, "objective": "energy-efficiency"}
    yield "own array", {"objective": own_functions.user_rates}
    yield "own count, downlink", _DOWNLINK | {"objective": own_functions.served}
    yield "own objective", {"objective": own_functions.roots_less_power}
    yield (
        "own constraint, downlink",
        _DOWNLINK | {"objective": "sum-se", "constraints": [own_functions.fronthaul]},
    )
    yield "pilots", _FIXED | {"choose_pilots": True, "combining": "lsfd"}
    yield "estimates", _FIXED | {"combining": "mmse", "realizations": 100}
    yield "precoding", _DOWNLINK | {"model": "channels", "precoding": "optimal"}
    yield "precoding, sum-se", {"model": "channels", "precoding": "optimal", "objective": "sum-se"}
    yield "mmse precoding", {"precoding": "mmse", "realizations": 100}
    yield "partial-zf, downlink", _DOWNLINK | {"local_combiner": "partial-zf"}
    tight = {"tight_bounds": True}
    yield "tight, max_load", tight | _DOWNLINK | {"max_load": True, "candidates": 10}
    yield "tight, max_cluster", tight | _DOWNLINK | {"max_cluster": 2}
    yield "tight, sum-se", tight | _FIXED | {"objective": "sum-se"}
    yield "tight, sum-se, clusters", tight | {"objective": "sum-se"}
    yield "tight, sum-se, downlink", tight | _DOWNLINK | {"objective": "sum-se"}


CASES = dict(_cases())


def problem_of(users: int, options: dict[str, Any]) -> Any:
    options = {name: value for name, value in options.items() if name != "tight_bounds"}
    size = {"users": users, "pilot_length": max(2, min(users // 4, 100))}
    if options.get("shares"):
        (network,) = drops("textbook", 1, **size)
        return under_shared_limits(network, max(2, users // 10), options["objective"])
    if options.get("precoding") == "optimal":
        del size["pilot_length"]
    if options.get("max_load"):
        options = options | {"max_load": users // 20 + 2}
    return next(cfbench.load_problems("textbook", set=size, **options))


def _seconds(users: int, case: str) -> float:
    problem = problem_of(users, CASES[case])
    if "tight_bounds" in CASES[case] and not tight_bounds_for(problem):
        raise cfbench.Unsupported("the problem is too large for its tight bound")
    start = time.perf_counter()
    cfbench.solve(problem, tight_bounds="tight_bounds" in CASES[case])
    return time.perf_counter() - start


def measure(case: str) -> None:
    seconds: dict[int, float] = {}
    for users in USERS:
        with contextlib.suppress(cfbench.Unsupported):
            seconds[users] = _seconds(users, case)
            is_steep = seconds[users] > 2 * max(list(seconds.values())[-2:-1], default=0)
            if is_steep or seconds[users] < _NOTICED_S:  # it may have compiled
                seconds[users] = min(seconds[users], _seconds(users, case))
            if seconds[users] > _LONG_S:
                break
    sizes = list(seconds)
    problem = problem_of(sizes[-1], CASES[case])
    tracemalloc.start()
    cfbench.solve(problem, tight_bounds="tight_bounds" in CASES[case])
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    steps = {
        f"{few} to {many} users": seconds[many] / max(seconds[few], _NOTICED_S) / (many / few) ** 2
        for few, many in itertools.pairwise(sizes)
    }
    steepest = max(steps, key=steps.__getitem__)
    power = math.log(seconds[sizes[-1]] / seconds[40]) / math.log(sizes[-1] / 40)
    step = f"{steps[steepest]:.1f} at {steepest}"
    row(case, seconds[40], sizes[-1], seconds[sizes[-1]], np.round(power, 1), step, peak_mb)


if __name__ == "__main__":
    asked = sys.argv[1:] or [*CASES, "designs"]
    if not set(asked) <= {*CASES, "designs"}:
        sys.exit(f"the cases are {'; '.join(CASES)}; designs")
    with threadpool_limits(1):
        if by_users := [name for name in asked if name in CASES]:
            head(
                "case",
                "s at 40 users",
                "most users",
                "s there",
                "power",
                "steepest step",
                "peak MB",
            )
        for name in by_users:
            measure(name)
        if "designs" in asked:
            print()
            designs.by_size()
