"""Today's code against an earlier release: python -m benchmarks.release OLD_PYTHON [CASE...]

OLD_PYTHON is the interpreter of an environment in which that release is installed. Each side is one
process on one thread. They take short turns, so that both meet the same load on the machine, and
the ratio is the median over the turns.
"""

import contextlib
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator

from .tables import head, row

_TURNS = 15
_ONE_THREAD = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
# These use only what every release has. `turn` returns the seconds for one drop or one row.
_SERVER = """
import sys, time, cfbench
def seconds(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start
{case}
start = time.monotonic()
while time.monotonic() - start < {warm_s}:  # a long loop is compiled
    turn()
for _ in sys.stdin:
    print(turn(), flush=True)
"""
_ROWS = """
def rows(drops):
    return seconds(cfbench.compare, "{}", "policy-iteration", scheme="exhaustive", drops=drops)
def turn(drops={}):
    return (rows(drops + 1) - rows(1)) / drops
"""
_DROPS = """
networks = list(cfbench.load_networks("{}", drops={}, set={}))
def solve(n):
    assert cfbench.solve(cfbench.Problem.{}).status == "optimal"
def turn():
    return sum(seconds(solve, n) for n in networks) / len(networks)
"""
# These need the problems of the later releases.
_LOADED = """
problems = list(cfbench.load_problems({}))

def turn():
    return sum(seconds(cfbench.solve, each) for each in problems) / len(problems)
"""
_BATCH = """
import numpy as np
networks = list(cfbench.load_networks("large", drops=300))
h, gains = np.array([n.h for n in networks]), np.array([n.gains for n in networks])
def solve_all():
    if hasattr(cfbench.Batch, "from_channels"):
        return cfbench.solve(cfbench.Batch.from_channels(h, gains=gains), threads={})
    return [cfbench.solve(cfbench.Problem.from_channels(a, gains=b)) for a, b in zip(h, gains)]
def turn():
    return seconds(solve_all) / len(h)
"""
_UPLINK = "from_channels(n.h, gains=n.gains, candidates={}, combining='{}')"
_DOWNLINK = (
    "from_gains(n.gains, antennas=n.h.shape[1], pilot_length=n.pilot_length, "
    "noise_dbm=n.noise_dbm, candidates={}).downlink()"
)

CASES = {
    "rows-large": _ROWS.format("large", 200),
    "rows-small": _ROWS.format("small", 800),
    "batch": _BATCH.format(1),
    "batch-2-threads": _BATCH.format(2),
    "large-5": _DROPS.format("large", 100, {}, _UPLINK.format(5, "equal")),
    "large-lsfd": _DROPS.format("large", 50, {}, _UPLINK.format(5, "lsfd")),
    "large-mmse": _DROPS.format("large", 20, {}, _UPLINK.format(5, "mmse")),
    "large-36": _DROPS.format("large", 8, {}, _UPLINK.format(36, "equal")),
    "580-users": _DROPS.format("large", 2, {"aps": 360, "users": 580}, _UPLINK.format(5, "equal")),
    "downlink-textbook": _DROPS.format("textbook", 8, {}, _DOWNLINK.format(5)),
    "downlink-three-slope": _DROPS.format("three-slope", 8, {}, _DOWNLINK.format("len(n.h)")),
    "max-load": _LOADED.format("'v2/max-load', drops=20"),
    "max-load-lsfd": _LOADED.format("'small', max_load=2, combining='lsfd', drops=5"),
    "pilots": _LOADED.format("'v3/pilots', drops=1"),
    "sum-se": _LOADED.format("'textbook', objective='sum-se', combining='lsfd', drops=1"),
    "downlink-sum-se": _LOADED.format("'v3/downlink-sum-se', drops=5"),
    "efficiency": _LOADED.format("'v3/efficiency', drops=2"),
    "interference": _LOADED.format("'v3/interference', drops=10"),
    "association": _LOADED.format("'v4/association', drops=1"),
    "sleep": _LOADED.format("'v4/sleep', drops=2"),
    "beamforming": _LOADED.format("'v4/beamforming', drops=1"),
    "precoding": _LOADED.format("'v2/precoding', drops=20"),
    "estimates": _LOADED.format("'v3/estimates', drops=2"),
    "product": _LOADED.format("'large', objective='product-sinr', scheme='fixed', drops=20"),
    "product-floors": _LOADED.format(
        "'large', objective='product-sinr', scheme='fixed', min_sinr_db=-10, drops=20"
    ),
    "least-power": _LOADED.format(
        "'textbook', objective='least-power', min_se=1, link='downlink', drops=20"
    ),
}


@contextlib.contextmanager
def turns_of(python: str, case: str, warm_s: float = 2.0) -> Iterator[Callable[[], float]]:
    command = [python, "-P", "-c", _SERVER.format(case=case, warm_s=warm_s)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=_ONE_THREAD, text=True) as process:

        def turn() -> float:
            assert process.stdout
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        turn()
        yield turn


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"give the old release's Python, and any of {', '.join(CASES)}")
    head("case", "release ms", "today ms", "times as fast")
    for name in sys.argv[2:] or CASES:
        with (
            turns_of(sys.argv[1], CASES[name]) as old,
            turns_of(sys.executable, CASES[name]) as new,
        ):
            turns = [(old(), new()) for _ in range(_TURNS)]
        medians = (1e3 * statistics.median(times) for times in zip(*turns, strict=True))
        row(name, *medians, statistics.median(before / now for before, now in turns))
