"""A solver's time holds neither compiling nor what cfbench fills in for it."""

import os

import pytest
from support import channels

import cfbench
from cfbench.core import registry
from cfbench.kernels import compiler_time
from cfbench.kernels.simd import kernel


@pytest.mark.compiled
def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(compiler_time.time, "perf_counter", lambda: next(ticks))
    monkeypatch.setattr(compiler_time.COMPILER, "seconds", 0.0)
    start = compiler_time.solver_clock()
    kernel(lambda x: x + 2)(1)
    assert compiler_time.COMPILER.seconds >= 1
    assert compiler_time.solver_clock() - start == next(ticks) - 1 - compiler_time.COMPILER.seconds


@pytest.mark.compiled
def test_compiling_is_no_timeout(cli, tmp_path):
    (tmp_path / "late.py").write_text(
        "import time\nfrom numba.core.compiler_lock import global_compiler_lock\ncalls = []\n"
        "def f(problem):\n    calls.append(0)\n    with global_compiler_lock:\n"
        "        time.sleep(3 * (len(calls) == 2))\n    return problem.pmax_mw\n"
    )
    command = "compare", "--scheme", "fixed", "--drops", 2, "--timeout", 2, "--solvers", "late.py:f"
    assert "All 2 answers are feasible" in cli(*command, env=os.environ).stdout


def test_a_baseline_gives_only_its_choice_and_the_table_says_who_was_given_powers():
    posed = cfbench.Problem.from_gains(
        channels(0)[1], antennas=2, pilot_length=2, choose_pilots=True, combining="lsfd"
    )
    assert list(registry.load("solver", "greedy-pilots")(posed)) == ["pilots"]
    whole = cfbench.solve(posed, "greedy-pilots")
    assert whole.combining_weights.shape == whole.clusters.shape
    rows = cfbench.compare(
        posed, {"rule": {"pilots": whole.pilots[None]}, "all": posed.pmax_mw[None]}
    )
    assert rows.given_powers.tolist() == [True, False]
    assert rows.value[0] == pytest.approx(whole.value)
    assert "rule was given the powers" in " ".join(cfbench.table(rows).split())
