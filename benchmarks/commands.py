"""Whole commands against an earlier release: python -m benchmarks.commands OLD_PYTHON [CASE...]

Each command runs once on each side to fill the caches, and then three times in turn. The case
`first-runs` times today's small jobs with an empty cache of kernels, and again.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from .tables import head, row

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_SWEEP = "compare large --scheme fixed --set users=10,20,30,40 --solvers fractional --out run"
CASES = {
    "estimates": "solve textbook --combining mmse --candidates dcc --scheme fixed",
    "score": "score --tracks v3/pilots --solvers greedy-pilots",
    "report": "report run",
    "solve": "solve small",
}
_SMALL = "compare small --drops 2 --solvers"
_FIRST_RUNS = (
    f"{_SMALL} full-power",
    f"{_SMALL} full-power --objective energy-efficiency",
    f"{_SMALL} equal-share --link downlink --objective sum-se",
    f"{_SMALL} greedy-pilots --choose-pilots --pilot-length 2",
    "solve small --precoding optimal",
)


def seconds(python: str, command: str, folder: str, **environment: str) -> float:
    start = time.perf_counter()
    arguments = [python, "-P", "-m", "cfbench", *command.split()]
    variables = os.environ | _ONE_THREAD | environment
    subprocess.run(arguments, cwd=folder, env=variables, capture_output=True, check=True)
    return time.perf_counter() - start


def against(old: str, name: str) -> None:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        sides = (old, first), (sys.executable, second)
        for python, folder in sides:
            seconds(python, _SWEEP if name == "report" else CASES[name], folder)
        turns = [[seconds(p, CASES[name], folder) for p, folder in sides] for _ in range(3)]
    medians = map(statistics.median, zip(*turns, strict=True))
    row(name, *medians, statistics.median(before / now for before, now in turns))


def first_runs() -> None:
    head("command", "first s", "later s")
    for command in _FIRST_RUNS:
        with tempfile.TemporaryDirectory() as folder:
            times = (seconds(sys.executable, command, folder, NUMBA_CACHE_DIR=folder) for _ in "12")
            row(command, *times)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= {*CASES, "first-runs"}:
        sys.exit(f"give the old release's Python, and any of first-runs, {', '.join(CASES)}")
    names = sys.argv[2:] or [*CASES, "first-runs"]
    head("case", "release s", "today s", "times as fast")
    for name in filter(CASES.__contains__, names):
        against(sys.argv[1], name)
    if "first-runs" in names:
        first_runs()
