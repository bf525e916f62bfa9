"""Today's code against an earlier release: python -m benchmarks.release OLD_PYTHON [CASE...]

OLD_PYTHON is the interpreter of an environment in which that release is installed. The two take
turns, each in a fresh process on one thread, and the ratio is the median over the turns.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

from .tables import head, row

_TURNS = 9
_ONE_THREAD = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
# These print the seconds for one drop or one row, and use only what every release has.
_OPTIMUM = """
import time, cfbench
networks = list(cfbench.load_networks("large", drops={drops}, set={size}))
for _ in range(2):
    start = time.perf_counter()
    for n in networks:
        problem = cfbench.Problem.from_channels(n.h, gains=n.gains, candidates={candidates})
        assert cfbench.solve(problem).status == "optimal"
print((time.perf_counter() - start) / len(networks))
"""
_ROWS = """
import time, cfbench
def seconds(drops):
    start = time.perf_counter()
    cfbench.compare("{source}", "policy-iteration", scheme="exhaustive", drops=drops)
    return time.perf_counter() - start
seconds(1)
print((seconds({drops} + 1) - seconds(1)) / {drops})
"""


def printed(code: str, python: str) -> float:
    return float(subprocess.check_output([python, "-P", "-c", code], env=_ONE_THREAD))


def whole_process(arguments: str, python: str) -> float:
    start = time.perf_counter()
    subprocess.check_output([python, "-P", "-m", "cfbench", *arguments.split()])
    return time.perf_counter() - start


CASES: dict[str, Callable[[str], float]] = {
    "solve": partial(whole_process, "solve small"),
    "list": partial(whole_process, "list"),
    "rows-large": partial(printed, _ROWS.format(source="large", drops=2000)),
    "rows-small": partial(printed, _ROWS.format(source="small", drops=6000)),
    "large-5": partial(printed, _OPTIMUM.format(drops=500, size={}, candidates=5)),
    "large-36": partial(printed, _OPTIMUM.format(drops=30, size={}, candidates=36)),
    "580-users": partial(
        printed, _OPTIMUM.format(drops=10, size={"aps": 360, "users": 580}, candidates=5)
    ),
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"give the old release's Python, and any of {', '.join(CASES)}")
    head("case", "release ms", "today ms", "times as fast")
    for name in sys.argv[2:] or CASES:
        turns = [
            [CASES[name](each) for each in (sys.argv[1], sys.executable)] for _ in range(_TURNS)
        ]
        old, new = (1e3 * statistics.median(times) for times in zip(*turns, strict=True))
        row(name, old, new, statistics.median(before / now for before, now in turns))
