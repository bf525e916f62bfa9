"""Figures of whole processes: python -m benchmarks.processes [SECTION...]"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time

from .tables import head, row


def run(arguments: str, **environment: str) -> tuple[float, float, bytes]:
    """Run a command, and return its seconds with start-up, its peak in MB, and what it prints."""
    command = [sys.executable, "-P", "-m", "cfbench", *arguments.split()]
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"cfbench {arguments} failed")
        seconds = time.perf_counter() - start
        unit = 1 if sys.platform == "darwin" else 1024
        output.seek(0)
        return seconds, usage.ru_maxrss * unit / 1e6, output.read()


def campaigns() -> None:
    run("solve small")  # compiles
    head("drops", "jobs", "seconds", "drops a second", "peak MB")
    for drops, jobs in ((2000, 2), (10_000, 2), (10_000, 1)):
        with tempfile.TemporaryDirectory() as folder:
            options = f"--solvers policy-iteration --drops {drops} --jobs {jobs} --out {folder}"
            seconds, peak, _ = run(f"compare large {options}")
        row(drops, jobs, seconds, drops / seconds, peak)


def first_runs() -> None:
    head("command", "first run s", "later runs s")
    for options in (
        *("", " --combining lsfd", " --link downlink", " --precoding optimal", " --max-load 1"),
        *(f" --scheme fixed --objective {name}" for name in ("product-sinr", "sum-se")),
    ):
        with tempfile.TemporaryDirectory() as cache:
            times = [run(f"solve small{options}", NUMBA_CACHE_DIR=cache)[0] for _ in range(2)]
        row(f"`cfbench solve small{options}`", *times)


def sizes() -> None:
    """Print the time and the memory of large solves.

    They run in one process, so its peak is that of the whole command.
    """
    head("`cfbench solve`", "solver s", "command s", "peak MB", "worst gap")
    downlink = "textbook --link downlink --set antennas=1"
    precoding = "large --precoding optimal --set antennas=1"
    tenfold = "aps=1000,users=400,pilot_length=100,side_m=3162"
    for options, drops in (
        ("large --set aps=360,users=580", 9),
        ("large --set aps=3600,users=5800", 1),
        (f"{downlink},pilot_length=10", 9),
        (f"{downlink},{tenfold}", 1),
        (f"{downlink},pilot_length=10 --candidates 100", 9),
        (f"{downlink},{tenfold} --candidates 1000", 1),
        (f"{precoding},aps=24,users=9 --candidates 24", 9),
        (f"{precoding},aps=240,users=90 --candidates 240", 9),
        ("large --precoding optimal", 9),
        ("large --precoding optimal --set aps=360,users=580", 1),
    ):
        seconds, peak, printed = run(f"solve {options} --drops {drops} --format json")
        rows = json.loads(printed)
        solver = statistics.median(r["seconds"] for r in rows)
        worst = max(r["gap"] for r in rows)
        row(f"`{options} --drops {drops}`", solver, seconds, peak, f"{worst:.0e}")


SECTIONS = {each.__name__: each for each in (campaigns, first_runs, sizes)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SECTIONS):
        sys.exit(f"the sections are {', '.join(SECTIONS)}")
    for section in sys.argv[1:] or SECTIONS:
        print(f"\n{section}\n", flush=True)
        SECTIONS[section]()
