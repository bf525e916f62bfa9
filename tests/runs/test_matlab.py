"""Solvers in .m files, run for real in Octave."""

import itertools
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import problem, wait_for

import cfbench
from cfbench.plugins import matlab
from cfbench.plugins.matlab_process import Process, StartTimeout
from cfbench.plugins.specs import Spec
from cfbench.runs.attempts import call

pytestmark = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is absent")
ONE = {"scheme": "fixed", "drops": 3}


def write(folder, body, name="rule"):
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.m").write_text(f"function p = {name}(problem)\n{body}\nend\n")
    return str(folder / f"{name}.m")


def test_a_rule_gives_what_python_gives_from_a_folder_of_any_name(tmp_path):
    body = (
        "persistent calls; calls = [calls 1];"
        "g = sum(problem.gains .* problem.candidates)' .^ -0.5; p = g / max(g ./ problem.pmax_mw);"
        "assert(isequal(size(problem.h), [problem.aps 4 problem.users]));"
        "p(1) = p(1) / numel(calls);"
    )
    rule = write(tmp_path / 'it\'s a "folder"); exit(', body)
    rows = cfbench.compare("small", {"MATLAB": rule, "ours": "fractional"}, **ONE)
    theirs, ours = np.array(rows.powers_mw.tolist()).reshape(3, 2, 6).swapaxes(0, 1)
    np.testing.assert_allclose(theirs[:, 1:], ours[:, 1:])
    np.testing.assert_allclose(ours[:, 0] / theirs[:, 0], [2, 3, 4])  # one process, after a warm-up
    assert (rows.seconds > 0).all()


@pytest.mark.slow
def test_errors_prints_timeouts_and_the_other_link(tmp_path, cli):
    bodies = {
        "fails": "disp('thinking');\nerror('lost key');",
        "hangs": "p = problem.pmax_mw; while p(1) == 1000, end",
        "exits": "exit(3);",
        "other": "p = problem.ap_pmax_mw;",
        "whole": "p.powers_mw = problem.pmax_mw'; p.clusters = problem.candidates;",
    }
    solvers = ",".join(f"{name}={write(tmp_path, body, name)}" for name, body in bodies.items())
    command = ["compare", "--solvers", solvers, "--drops", 1, "--scheme", "fixed", "--timeout", 2]
    done = cli(*command, "--out", "run", status=1)
    rows = cfbench.load_results(tmp_path / "run")
    assert rows.status.tolist() == ["error", "timeout", "error", "skipped", "feasible"]
    assert rows.message[0] == "fails.m, line 3: lost key"
    assert ("thinking" in done.stderr, "thinking" in done.stdout) == (True, False)


def test_solve_runs_a_downlink_rule_with_the_terms(tmp_path):
    rule = write(
        tmp_path, "a = problem.term_a .^ 2; p = a ./ max(sum(a, 2), 1e-300) .* problem.ap_pmax_mw;"
    )
    posed = problem().downlink()
    powers = cfbench.solve(posed, rule).powers_mw
    np.testing.assert_allclose(powers.sum(axis=1), posed.ap_pmax_mw * posed.candidates.any(axis=1))


def stand_in(folder, monkeypatch, script):
    """Install a program named matlab that runs `script`, and return a counter of its starts."""
    program = folder / "matlab"
    program.write_text(f'#!/bin/sh\necho started >> "{folder}/starts"\n{script}\n')
    program.chmod(0o755)
    monkeypatch.setenv("CFBENCH_MATLAB", str(program))
    return lambda: len((folder / "starts").read_text().split())


def octave(startup=""):
    """Return a line that runs `startup` and then MATLAB's third argument, in Octave."""
    return f'exec octave --no-window-system --norc --quiet --eval "{startup} $3"'


@pytest.mark.parametrize("name", ["send", "full", "numbers", "load", "struct", "toc"])
def test_a_solver_may_have_a_name_that_the_server_uses(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    posed = problem()
    found = cfbench.solve(posed, write(tmp_path, "p = problem.pmax_mw / 4;", name))
    np.testing.assert_array_equal(found.powers_mw, posed.pmax_mw / 4)


def test_a_startup_file_that_changes_the_folder_does_not_change_the_solver(tmp_path, monkeypatch):
    write(tmp_path / "other", "p = problem.pmax_mw;")
    stand_in(tmp_path, monkeypatch, octave(f"cd('{tmp_path}/other');"))
    rule = write(tmp_path / "mine", "p = problem.pmax_mw / 4;")
    rows = cfbench.compare("small", {"mine": rule}, out=tmp_path / "run", **ONE)
    assert {each.max() for each in rows.powers_mw} == {250}
    (machine,) = json.loads((tmp_path / "run" / "manifest.json").read_text())["environments"]
    assert machine["matlab"] == {"mine": str(tmp_path / "matlab")}


def test_files_that_stay_open_never_give_one_drop_anothers_answer(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("the file is in use")

    replace, tries = os.replace, itertools.count()
    rule = write(tmp_path, "p = problem.pmax_mw / 2;")
    monkeypatch.setattr(Path, "unlink", refuse)
    monkeypatch.setattr(os, "replace", lambda *a: replace(*a) if next(tries) % 2 else refuse())
    for dbm in (0, 10, 20):
        posed = problem(pmax_dbm=dbm)
        np.testing.assert_allclose(cfbench.solve(posed, rule).powers_mw, posed.pmax_mw / 2)


def test_a_matlab_without_a_licence_is_started_once_and_quoted(tmp_path, monkeypatch):
    starts = stand_in(tmp_path, monkeypatch, "echo License checkout failed.; exit 1")
    rows = cfbench.compare("small", write(tmp_path, "p = problem.pmax_mw;"), **ONE)
    assert set(rows.status) == {"error"}
    assert rows.message.str.endswith("License checkout failed.").all()
    assert starts() == 1


def test_a_start_that_hangs_is_a_timeout_and_is_not_repeated(tmp_path, monkeypatch):
    starts = stand_in(tmp_path, monkeypatch, "exec sleep 600")
    monkeypatch.setattr(matlab, "START_S", 0.1)
    spec = Spec.of(write(tmp_path, "p = problem.pmax_mw;"))
    with pytest.raises(Exception, match="matlab has not started within 1 s"):
        spec.function().started(timeout=1)
    assert call(spec, problem()).status == "timeout"
    assert starts() == 1


@pytest.mark.slow
def test_a_restart_is_not_charged_to_the_next_drop(tmp_path, monkeypatch):
    starts = stand_in(tmp_path, monkeypatch, f"sleep 3\n{octave()}")
    first = next(cfbench.load_problems("small")).gains[0, 0].item()
    body = f"p = problem.pmax_mw; if p(1) == 1000 && problem.gains(1) == {first!r}, exit(3); end"
    rows = cfbench.compare("small", write(tmp_path, body), timeout=2.5, **ONE)
    assert rows.status.tolist() == ["error", "feasible", "feasible"]
    assert starts() == 2


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_ending_a_launcher_ends_its_engine(tmp_path):
    launcher = tmp_path / "matlab"
    launcher.write_text(f"#!/bin/sh\nsleep 600 &\necho $! > {tmp_path}/pid\nwait\n")
    launcher.chmod(0o755)
    with pytest.raises(StartTimeout):
        Process(str(launcher), tmp_path / "rule.m", b"", start_s=1.0)
    state = Path(f"/proc/{(tmp_path / 'pid').read_text().strip()}/stat")
    wait_for(lambda: not state.exists() or ") Z" in state.read_text())


def test_a_solver_has_the_variances_and_returns_its_own_sinrs(tmp_path):
    body = (
        "g = problem.estimate_variances .* problem.candidates; p.powers_mw = problem.pmax_mw;"
        "rest = g' * problem.gains * p.powers_mw + problem.noise_mw * sum(g)';"
        "p.SINR = problem.antennas * p.powers_mw .* sum(g)' .^ 2 ./ rest;"
    )
    with pytest.warns(UserWarning, match="SINRs from mine differ.*combining=lsfd, and agree"):
        rows = cfbench.compare(
            "small",
            {"mine": write(tmp_path, body)},
            model="statistical",
            combining="equal,lsfd",
            **ONE,
        )
    assert (rows.simulator_error_db < 1e-9).tolist() == [True] * 3 + [False] * 3
