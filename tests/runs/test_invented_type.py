"""A type of problem that no source file names passes through every floor above the problems."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import invented_type
import numpy as np
import pyarrow.parquet as pq
import pytest
from invented_type import first_user, towards
from support import ROOT, TESTS

import cfbench
from cfbench.runs.rows import as_record, to_table
from cfbench.runs.stored_arrays import ARRAYS, stored_arrays

OPTIONS = {"link": "multicast", "set": {"aps": 4, "users": 3, "antennas": 2}}
FLAGS = ["--link", "multicast", "--set", "aps=4", "--set", "users=3", "--set", "antennas=2"]


@pytest.fixture(autouse=True)
def installed(monkeypatch, tmp_path):
    invented_type.install(monkeypatch)
    hook = tmp_path / "for_workers"
    hook.mkdir()
    (hook / "sitecustomize.py").write_text("import invented_type\n")
    monkeypatch.setenv(invented_type.IN_WORKERS, "1")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, [hook, TESTS])))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.chdir(tmp_path)
    yield
    invented_type.uninstall()


def problems(drops=2, **more):
    return list(cfbench.load_problems("small", drops=drops, **OPTIONS, **more))


def lowest_sinr(problem, user):
    return problem.user_sinr(towards(problem, user), np.ones(4)).min()


def test_no_source_file_names_it():
    for folder in ("cfbench", "solvers", "scenarios"):
        for path in (ROOT / folder).rglob("*.py"):
            assert not any(word in path.read_text() for word in ("multicast", "taper")), path


def test_it_is_solved_and_certified():
    problem = problems()[0]
    best = cfbench.solve(problem)
    assert best.value == pytest.approx(max(lowest_sinr(problem, user) for user in range(3)))
    assert cfbench.certify(problem, best).achieved == pytest.approx(best.value)
    mine = cfbench.solve(problem, first_user)
    assert mine.value == pytest.approx(lowest_sinr(problem, 0))
    assert mine.variables["taper"].tolist() == [1] * 4
    assert cfbench.certify(problem, mine).gap == 1  # what is not declared does not hold
    with pytest.raises(ValueError, match="a taper is at most 1"):
        cfbench.certify(problem, mine.variables | {"taper": np.full(4, 2)})
    with pytest.raises(ValueError, match="unknown array of an answer 'powers_mw'"):
        cfbench.certify(problem, {"powers_mw": np.ones(3)})


def test_its_claim_that_no_answer_exists_is_never_confirmed():
    problem = problems()[0]
    best = cfbench.solve(problem)
    claim = replace(best, status="infeasible")
    assert cfbench.certify(problem, claim).achieved == pytest.approx(best.value)


def test_a_batched_solver_gets_its_attributes():
    solver = cfbench.batched(lambda batch: -np.angle(batch.steering[..., 0]).reshape(-1, 8))
    batch = cfbench.Batch(problems())
    values = [each.value for each in cfbench.solve(batch, solver)]
    assert values == pytest.approx([lowest_sinr(each, 0) for each in problems()])
    with pytest.raises(cfbench.Unsupported, match="the problem multicast"):
        batch.user_sinr(np.zeros((2, 8)))


def test_its_rows_are_stored_extended_and_shown():
    solvers = ["best-direction", first_user]
    cfbench.compare("small", solvers, drops=1, out="run", **OPTIONS)
    rows = cfbench.compare("small", solvers, drops=2, out="run", **OPTIONS)
    assert rows.status.tolist() == ["feasible"] * 4
    assert rows.value[1::2].tolist() == pytest.approx([lowest_sinr(p, 0) for p in problems()])
    stored = cfbench.load_results("run").variables
    np.testing.assert_array_equal(stored[3]["angles"], towards(problems()[1], 0))
    assert stored[0]["taper"].tolist() == [1j] * 4
    (part, *_) = sorted(os.scandir("run/parts"), key=str)
    entries = pq.read_table(part.path)["variables"][0].as_py()
    assert entries[1] == {
        "name": "taper",
        "shape": [4],
        "dtype": "complex128",
        "values": [0, 1] * 4,
    }
    table = cfbench.table(rows, "table")
    assert f"{rows.sinr_db[1::2].median():.2f}" in table.partition("first_user")[2]
    assert "Best found" in table


@pytest.mark.parametrize("name", ["powers_mw", "precoders", "clusters", "pilots"])
def test_an_array_keeps_its_shape_though_a_column_has_its_name(name):
    array = np.arange(24).reshape(2, 3, 4) * np.complex64(1 + 2j)
    row = {"problem": "multicast", "user_sinr": np.ones(3), ARRAYS: {name: array}}
    for stored in (to_table([row]).to_pylist()[0], as_record(row)):
        np.testing.assert_array_equal(stored_arrays(stored)[name], array)


@pytest.mark.slow
@pytest.mark.usefixtures("few_figures")
def test_its_run_notices_a_changed_solver_and_opens_without_the_type():
    def answering(user):
        return {"mine": lambda problem: towards(problem, user)}

    cfbench.compare("small", answering(0), drops=2, out="run", **OPTIONS)
    with pytest.raises(ValueError, match="the solver mine has changed"):
        cfbench.compare("small", answering(1), drops=3, out="run", **OPTIONS)
    page = cfbench.report("run", "page").read_text()
    assert "3 users" in page
    assert "precoding" not in page
    code = "import cfbench; print(cfbench.load_results('run').variables[1]['angles'].shape)"
    alone = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    done = subprocess.run([sys.executable, "-c", code], env=alone, capture_output=True, text=True)
    assert done.stdout == "(8,)\n", done.stderr


def test_it_takes_an_objective_of_ones_own():
    def spread(_problem, answer):
        return -np.ptp(answer.user_se)

    rows = cfbench.compare("small", drops=2, objective=spread, **OPTIONS)
    for value, user_se in zip(rows.value, rows.user_se, strict=True):
        assert value == pytest.approx(-np.ptp(user_se))


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5"])
def test_its_export_is_a_source_whose_answers_are_checked(suffix):
    path = f"optima.{suffix}"
    cfbench.export("small", path, drops=3, **OPTIONS)
    best = [cfbench.solve(problem) for problem in problems(3)]
    assert cfbench.check(path, path).value.tolist() == pytest.approx([each.value for each in best])
    assert cfbench.check(path, best).loss.tolist() == pytest.approx([0] * 3)
    answers = {"angles": [towards(p, 0) for p in problems(3)], "taper": np.full((3, 4), 0.5j)}
    halved = [lowest_sinr(problem, 0) / 4 for problem in problems(3)]
    assert cfbench.check(path, answers).sinr.tolist() == pytest.approx(halved)


def test_the_command_prints_it(cli):
    best = cfbench.solve(problems()[0])
    (row,) = json.loads(cli("solve", "small", *FLAGS, "--format", "json").stdout)
    assert row["variables"] == {"angles": best.variables["angles"].tolist(), "taper": [[0, 1]] * 4}
    shown = cli("solve", "small", *FLAGS).stdout
    assert f"{best.sinr_db:.4f} dB" in shown
    assert "--format json gives the answer's angles, taper." in shown


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_a_matlab_solver_answers_it(tmp_path):
    (tmp_path / "beam.m").write_text(
        "function answer = beam(problem)\n"
        "first = problem.steering(:, :, 1).';\n"
        "answer.angles = -angle(first(:));\n"
        "answer.taper = 0.5i * ones(4, 1);\n"
        "end\n"
    )
    problem = problems()[0]
    solution = cfbench.solve(problem, "beam.m")
    assert solution.value == pytest.approx(lowest_sinr(problem, 0) / 4)
    assert solution.variables["taper"].tolist() == [0.5j] * 4
