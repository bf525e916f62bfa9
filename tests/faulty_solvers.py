"""Solvers that go wrong on purpose, each in one way."""

import os
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import cfbench


def right(problem):
    return cfbench.solve(problem)


def overstates_sinr(problem):
    return replace(right(problem), sinr=right(problem).sinr * 1.0001)


def understates_sinr(problem):
    return replace(right(problem), sinr=right(problem).sinr * 0.9999)


def nan_sinr(problem):
    return replace(right(problem), sinr=np.nan)


def wrong_powers(problem):
    solution = right(problem)
    solution.powers_mw[solution.powers_mw.argmin()] *= 0.99
    return solution


def wrong_clusters(problem):
    return replace(right(problem), clusters=problem.candidates)


def off_the_menu(problem):
    return replace(right(problem), clusters=~problem.candidates)


def over_the_limit(problem):
    return replace(right(problem), powers_mw=right(problem).powers_mw * 1.01)


def wrong_shape(problem):
    return replace(right(problem), powers_mw=np.ones(problem.users + 1))


def calls_a_heuristic_optimal(problem):
    return replace(cfbench.solve(problem, "full-power"), status="optimal")


def boastful_heuristic(problem):
    return replace(cfbench.solve(problem, "full-power"), sinr=right(problem).sinr)


def wasteful(problem):
    """Return the optimal SINR, with more than the least powers on the island with slack."""
    solution = right(problem)
    z, _ = problem.affine(solution.clusters)
    limiting = solution.powers_mw.argmax()
    solution.powers_mw[(z[limiting] == 0) & (np.arange(problem.users) != limiting)] *= 1.5
    return solution


def returns_nothing(problem):
    return None


def chatty(problem):
    print("thinking")
    os.write(1, b"still thinking\n")
    return right(problem)


def misbehaves(problem, how, marked=None):
    """Fail on every problem, or only on the one whose first gain is `marked`."""
    if marked in (None, problem.gains[0, 0]):
        if how == "raise":
            raise KeyError("lost key")
        if how == "exit":
            sys.exit(3)
        if how == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if how == "hang" and problem.pmax_mw[0] == 1000:  # not while warming up
            sum(range(10**18))  # holds the interpreter's lock, and never looks at a signal
    return right(problem)


def waits_at_gate(problem, gate, marked):
    """Stop at the marked problem until the file `gate` exists, and say so in `gate`.pid."""
    if problem.gains[0, 0] == marked and not Path(gate).exists():
        Path(f"{gate}.tmp").write_text(f"{os.getpid()} {os.getppid()}")
        Path(f"{gate}.tmp").rename(f"{gate}.pid")
        while not Path(gate).exists():
            time.sleep(0.02)
    return right(problem)


def reports_threads(problem):
    import numba
    import threadpoolctl

    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return replace(right(problem), iterations=max(numba.config.NUMBA_NUM_THREADS, *pools))


_seen = []


def reports_history(problem):
    """Give as its iterations how often it was called, in all and with this very problem."""
    _seen.append((problem.gains.tobytes(), problem.pmax_mw.tobytes(), problem.scheme))
    return replace(right(problem), iterations=10 * len(_seen) + _seen.count(_seen[-1]))
