"""A small job compiles nothing, a long one does, and both give the same answers."""

import os
import subprocess
import sys
from collections import defaultdict
from contextvars import Context

import numpy as np
import pytest

import cfbench
from cfbench.kernels import modes
from cfbench.kernels.modes import Mode, NotStored, current_mode, plain, run_in_best_mode
from cfbench.runs.campaign import Campaign

SMALL_JOBS = """
import cfbench
few = {"set": {"users": 3, "aps": 4}, "drops": 1}
for options in (
    {},
    {"objective": "energy-efficiency", "scheme": "fixed", "min_se": 0.1},
    {"objective": "sum-se", "link": "downlink"},
    {"objective": "product-sinr", "combining": "lsfd"},
    {"choose_pilots": True, "pilot_length": 2},
    {"max_load": 1},
    {"precoding": "optimal"},
    {"combining": "mmse", "pilot_length": 2, "realizations": 8},
    {"objective": "least-consumption", "link": "downlink", "ap_sleep": True, "min_se": 0.5},
):
    (problem,) = cfbench.load_problems("small", **few, **options)
    assert cfbench.certify(problem, cfbench.solve(problem)).achieved > 0
cfbench.compare("small", "full-power", objective="sum-se", **few)
"""


@pytest.mark.slow
def test_no_small_job_compiles(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-P", "-c", SMALL_JOBS], env=environment, check=True)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.fixture
def afresh(monkeypatch):
    """Call `run_in_best_mode` as in a new process, in which nobody has chosen a mode."""
    monkeypatch.setattr(modes, "_spent", defaultdict(modes._Spent))
    monkeypatch.setattr(modes, "_long_loops", set())
    return lambda *arguments: Context().run(run_in_best_mode, *arguments)


def test_a_loop_is_compiled_once_it_has_added_up_and_a_large_job_at_once(afresh, monkeypatch):
    monkeypatch.setattr(modes, "holds_kernels", bool)
    monkeypatch.setattr(modes, "_LOOP_S", 0.0)
    assert afresh("posing", current_mode) is Mode.PLAIN
    loop = [afresh("loop", current_mode, bool) for _ in range(51)]
    assert loop == [Mode.PLAIN] * 50 + [Mode.COMPILED]
    assert afresh("posing", current_mode) is Mode.COMPILED
    assert afresh("another", current_mode, bool) is Mode.PLAIN
    assert afresh("large", current_mode, lambda: True) is Mode.COMPILED


def test_kernels_on_disk_are_used_and_a_missing_one_leads_back_to_numpy(afresh, monkeypatch):
    def lacking():
        if current_mode() is Mode.STORED:
            raise NotStored
        return current_mode()

    monkeypatch.setattr(modes, "holds_kernels", lambda: True)
    assert afresh("stored", current_mode) is Mode.STORED
    assert afresh("lacking", lacking) is Mode.PLAIN


def test_a_runs_mode_follows_from_its_size_and_its_solvers():
    def is_compiled(solver, **options):
        return Campaign.comparing("small", solver, options).is_compiled

    assert not is_compiled("full-power")
    assert is_compiled("full-power", drops=10_000)
    assert is_compiled("policy-iteration")


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("multi-start:budget=4", {"link": "downlink", "objective": "sum-se", "pilot_length": 2}),
        ("multi-start:budget=4", {"link": "downlink", "objective": "product-sinr"}),
        ("multi-start:budget=4", {"objective": "sum-se"}),
        ("multi-start:budget=4", {"objective": "product-sinr", "combining": "lsfd"}),
        ("pilot-search:budget=0", {"choose_pilots": True, "pilot_length": 2, "combining": "lsfd"}),
        ("wmmse:max_iter=20", {"link": "downlink", "objective": "sum-se"}),
    ],
    ids=str,
)
def test_a_search_in_numpy_finds_what_the_compiled_one_finds(solver, options):
    (posed,) = cfbench.load_problems("small", set={"users": 4}, **options)
    with plain():
        found = cfbench.solve(posed, solver)
    np.testing.assert_allclose(found.value, cfbench.solve(posed, solver).value, rtol=1e-4)
