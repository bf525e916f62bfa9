"""A row belongs to the code that it names, and nothing that a solver does can flatter it."""

import errno
import fcntl
import importlib
import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from support import TESTS, problem

import cfbench
from cfbench.reports import statistics
from cfbench.reports.drawings import wrapped

pytestmark = pytest.mark.slow

ONE = {"scheme": "exhaustive", "drops": 2}
MINE = (
    "import cfbench, helper\n"
    "def f(problem):\n    return cfbench.solve(problem, 'fractional', exponent=helper.EXPONENT)\n"
)


def write_solver(folder, exponent):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(MINE)
    (folder / "helper.py").write_text(f"EXPONENT = {exponent}\n")
    return f"{folder}/mine.py:f"


def fractional(exponent, posed):
    return cfbench.solve(posed, "fractional", exponent=float(np.sum(exponent)))


class Model:
    def __init__(self, weights):
        self.weights = np.array(weights)

    def __call__(self, posed):
        return fractional(self.weights, posed)


def closure(exponent):
    return lambda posed: fractional(exponent, posed)


def test_each_file_gets_its_own_helper(tmp_path):
    files = [write_solver(tmp_path / "v1", 0), write_solver(tmp_path / "v2", 1)]
    rows = cfbench.compare(
        "small", [*files, "fractional:exponent=0", "fractional:exponent=1"], **ONE
    )
    sinr = rows.sinr.to_numpy().reshape(2, 4)
    assert sinr[:, :2].tolist() == sinr[:, 2:].tolist()
    assert sinr[0, 0] != sinr[0, 1]


def test_a_run_refuses_an_edited_helper(tmp_path):
    run = partial(cfbench.compare, "small", out=tmp_path / "run", **ONE)
    run(write_solver(tmp_path / "v", 0))
    run(write_solver(tmp_path / "v", 0))
    with pytest.raises(ValueError, match="has changed"):
        run(write_solver(tmp_path / "v", 0.25))


@pytest.mark.parametrize("make", [closure, Model, lambda value: partial(fractional, value)])
def test_a_run_refuses_other_bound_values_and_takes_the_same(tmp_path, make):
    run = partial(cfbench.compare, "small", out=tmp_path / "run", **ONE)
    first = run({"ours": make(0.25)})
    assert set(first.solver) == {"ours"}
    assert run({"ours": make(0.25)}).seconds.equals(first.seconds)
    with pytest.raises(ValueError, match="has changed"):
        run({"ours": make(0.75)})


def test_module_state_reaches_the_workers(tmp_path, monkeypatch):
    write_solver(tmp_path, 0)
    monkeypatch.syspath_prepend(tmp_path)
    mine = importlib.import_module("mine")
    try:
        mine.helper.EXPONENT = 1
        sinr = cfbench.compare("small", [mine.f, "fractional:exponent=1"], **ONE).sinr
    finally:
        del sys.modules["mine"], sys.modules["helper"]
    assert sinr[0] == sinr[1]


def test_a_solver_cannot_raise_its_own_limit():
    def greedy(posed):
        posed.pmax_mw.setflags(write=True)
        posed.pmax_mw[:] *= 100
        posed.pmax_mw.setflags(write=False)
        return cfbench.solve(posed)

    rows = cfbench.compare("small", [greedy, "full-power"], **ONE)
    assert rows.status.tolist() == ["wrong", "feasible"] * 2
    assert max(rows.powers_mw[1]) == 1000


def test_single_precision_and_modest_claims_are_judged_by_the_certificate():
    def rounded(posed):
        best = cfbench.solve(posed)
        return cfbench.Solution(best.sinr, best.powers_mw * (1 + 5e-8), best.clusters, "feasible")

    rows = cfbench.compare("small", [rounded], **ONE)
    assert rows.status.tolist() == ["feasible"] * 2
    assert np.isfinite(statistics.performance_ratios(rows)["rounded"]).all()


def test_skipping_hard_drops_does_not_help(cli, tmp_path):
    (tmp_path / "shy.py").write_text(
        "import cfbench\ndef f(problem):\n    best = cfbench.solve(problem)\n"
        "    if best.sinr < 12:\n        raise cfbench.Unsupported('hard')\n    return best\n"
    )
    command = ["compare", "--solvers", "policy-iteration,shy.py:f", "--scheme", "exhaustive"]
    command += ["--drops", "9", "--out", "run", "--format"]
    exact, shy = json.loads(cli(*command, "json").stdout)
    assert 0 < shy["answered"] < 9
    assert (shy["median_sinr_db"] or -np.inf) <= exact["median_sinr_db"]
    assert f"{shy['answered']}/9" in cli(*command, "latex").stdout


@pytest.mark.parametrize("release", [None, "f080198"])
def test_a_run_refuses_other_drops_from_the_same_seed(tmp_path, monkeypatch, release):
    run = partial(cfbench.compare, "small", "full-power", out=tmp_path / "run", scheme="fixed")
    run(drops=1)
    if release:  # its runs have no fingerprints
        path = tmp_path / "run" / "manifest.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"drops": []}))
    monkeypatch.setattr("cfbench.studies.sources.drop_rng", lambda *_: np.random.default_rng(9))
    with pytest.raises(ValueError, match="other networks"):
        run(drops=2)


def test_a_worker_with_other_drops_is_refused(monkeypatch):
    monkeypatch.setattr("cfbench.studies.sources.drop_rng", lambda *_: np.random.default_rng(9))
    with pytest.raises(ValueError, match="another network"):
        cfbench.compare("small", "full-power", jobs=2, **ONE)


def test_a_sweep_grows_in_any_order_and_is_asked_for_in_part(tmp_path):
    run = partial(cfbench.compare, "small", "full-power", out=tmp_path / "run", **ONE)
    first = run(pmax_dbm=[0, 10])
    grown = run(pmax_dbm=[20, 10, 0])
    assert set(first.seconds) < set(grown.seconds)
    assert set(run(pmax_dbm=10).seconds) == set(first.seconds[first.pmax_dbm == 10])
    assert len(cfbench.load_results(tmp_path / "run")) == 6


def test_retry_runs_errors_again(tmp_path):
    def flaky(posed):
        (tmp_path / "licence").read_text()
        return cfbench.solve(posed)

    run = partial(cfbench.compare, "small", flaky, out=tmp_path / "run", **ONE)
    assert set(run().status) == {"error"}
    (tmp_path / "licence").touch()
    assert set(run().status) == {"error"}
    assert set(run(retry=True).status) == {"optimal"}
    assert cfbench.load_results(tmp_path / "run").status.tolist() == ["optimal"] * 2


def test_a_lock_that_cannot_be_had_is_named(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with pytest.raises(ValueError, match="cannot give a lock"):
        cfbench.compare("small", "full-power", out=tmp_path / "run")


@pytest.mark.compiled
def test_a_damaged_cache_is_compiled_again(tmp_path):
    code = "from cfbench.kernels.simd import zeros; assert not zeros(3).any()"

    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for _ in range(2):
        subprocess.run([sys.executable, "-P", "-c", code], env=environment, check=True)
        files = list(tmp_path.rglob("*.nbc"))
        assert files
        for path in files:
            path.write_bytes(path.read_bytes()[:-40] + bytes(40))


def test_every_exact_solver_reaches_an_optimum_that_its_first_bound_already_is():
    rows = cfbench.compare(TESTS / "inputs" / "joint_lp_limit.npz", pmax_dbm="pmax")
    assert set(rows.status) == {"optimal"}
    assert rows.sinr_db.tolist() == pytest.approx([3.63] * len(rows), abs=0.005)


@pytest.mark.parametrize("weight", [1e-160, 1e160])
def test_weights_have_a_range(weight):
    with pytest.raises(ValueError, match="weights"):
        problem(weights=[weight, 1, 1, 1])


def test_a_wrapped_link_leaves_through_the_edge():
    pieces = wrapped(np.array([90.0, 50.0]), np.array([10.0, 50.0]), (100, 100))
    assert np.allclose(pieces, [[[90, 50], [100, 50]], [[0, 50], [10, 50]]])
