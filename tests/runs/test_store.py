"""Stored runs lose nothing, double nothing and overwrite nothing."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import CASES, FAULTY, TESTS, assert_same_answers, wait_for

import cfbench

pytestmark = pytest.mark.slow

FORMAT_1 = TESTS / "compatibility" / "f080198" / "run"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and not state.stdout.strip().startswith("Z")


def test_a_run_in_format_1_opens_whole_and_can_be_extended(tmp_path):
    rows = cfbench.load_results(FORMAT_1)
    assert rows.solver.tolist() == ["policy-iteration", "strongest-ap"] * 6
    assert rows.status.value_counts().to_dict() == {"optimal": 6, "feasible": 4, "skipped": 2}
    for row in rows[rows.status == "optimal"].itertuples():
        posed = next(cfbench.load_problems("small", drop=row.drop, scheme=row.scheme))
        clusters = np.array([np.isin(np.arange(9), aps) for aps in row.clusters]).T
        assert cfbench.certify(posed, row.powers_mw, clusters).achieved == pytest.approx(row.sinr)
    shutil.copytree(FORMAT_1, tmp_path / "run")
    extended = cfbench.compare("small", rows.solver.unique(), drops=3, out=tmp_path / "run")
    assert_same_answers(extended[extended["drop"] < 2].reset_index(drop=True), rows)


@pytest.mark.compiled
def test_more_drops_and_another_solver_extend_a_run(tmp_path):
    first = cfbench.compare("small", "policy-iteration", drops=3, seed=5, out=tmp_path)
    solvers = ["policy-iteration", "fixed-point"]
    both = cfbench.compare("small", solvers, drops=5, seed=5, out=tmp_path, jobs=2)
    assert_same_answers(both, cfbench.compare("small", solvers, drops=5, seed=5))
    assert_same_answers(cfbench.load_results(tmp_path), both)
    before = contents(tmp_path)
    again = cfbench.compare("small", "policy-iteration", drops=3, seed=5, out=tmp_path)
    assert again.seconds.tolist() == first.seconds.tolist()
    assert contents(tmp_path) == before
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format"], manifest["seed"]) == (6, 5)
    assert [each["workers"] for each in manifest["environments"]] == [1, 2]
    assert manifest["environments"][0]["packages"]["numpy"] == np.__version__


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 1}, "seed was 0, and is now 1"),
        ({"candidates": 2}, "candidates was not given, and is now 2"),
        ({"set": {"users": 4}}, "users was not given"),
        ({"timeout": 5}, "timeout was"),
        ({"sources": "large"}, "the scenarios were small, and are now large"),
    ],
)
def test_different_settings_are_refused(tmp_path, change, reason):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    (tmp_path / ".lock").touch()
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=reason):
        cfbench.compare(**{"sources": "small", "out": tmp_path} | change)
    assert contents(tmp_path) == before


def test_a_changed_input_or_solver_file_is_refused(tmp_path):
    data, code = shutil.copy(CASES / "small.npz", tmp_path), shutil.copy(FAULTY, tmp_path)
    arguments = {"sources": data, "solvers": f"{code}:right", "out": tmp_path / "run", "jobs": 2}
    assert set(cfbench.compare(**arguments).status) == {"optimal"}
    shutil.copy(CASES / "slow.npz", data)
    with pytest.raises(ValueError, match=r"the input file small\.npz has changed"):
        cfbench.compare(**arguments)
    shutil.copy(CASES / "small.npz", data)
    with open(code, "a") as file:
        file.write("# edited\n")
    with pytest.raises(ValueError, match=r"the solver .*:right has changed"):
        cfbench.compare(**arguments)


def test_a_folder_with_other_things_in_it_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(ValueError, match="neither empty nor a stored run"):
        cfbench.compare(out=tmp_path)
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_a_damaged_part_and_a_newer_format_are_named(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    part = next(tmp_path.glob("parts/*.parquet"))
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(ValueError, match=f"{part.name} is damaged"):
        cfbench.load_results(tmp_path)
    (tmp_path / "manifest.json").write_text('{"format": 99}')
    with pytest.raises(ValueError, match="format version 99"):
        cfbench.load_results(tmp_path)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_and_admits_no_second_writer(tmp_path, cli, stop):
    mark = float(next(cfbench.load_networks("small", drop=30)).gains[0, 0])
    solver = f"{FAULTY}:waits_at_gate:gate={tmp_path / 'gate'}:marked={mark!r}"
    arguments = ["compare", "--drops", "40", "--solvers", solver, "--out", "run"]
    process = subprocess.Popen(
        [sys.executable, "-m", "cfbench", *arguments],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(
            lambda: (tmp_path / "gate.pid").exists() and any(tmp_path.glob("run/parts/part-*"))
        )
        assert "another process is writing" in cli(*arguments, status=2).stderr
        process.send_signal(stop)
        assert process.wait(60) == (130 if stop == signal.SIGINT else -stop)
        wait_for(lambda: not is_running((tmp_path / "gate.pid").read_text().split()[0]))
    finally:
        process.kill()
        (tmp_path / "gate").touch()
    kept = cfbench.load_results(tmp_path / "run")
    assert 0 < len(kept) < 120
    cli(*arguments, "--jobs", 2)
    rows = cfbench.load_results(tmp_path / "run")
    assert_same_answers(rows, cfbench.compare("small", solver, drops=40))
    assert set(kept.seconds) <= set(rows.seconds)


def test_a_run_resumes_after_a_write_has_failed(tmp_path, cli):
    arguments = ["compare", "large", "--solvers", "policy-iteration", "--out", "run"]
    cli(*arguments, "--drops", 2)

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    failed = cli(*arguments, "--drops", 20, status=1, preexec_fn=small_files)
    assert "the same command resumes" in failed.stderr
    assert len(cfbench.load_results(tmp_path / "run")) == 6
    cli(*arguments, "--drops", 20)
    expected = cfbench.compare("large", "policy-iteration", drops=20)
    assert_same_answers(cfbench.load_results(tmp_path / "run"), expected)
