"""Solvers in .m files, run for real in Octave."""

import shutil

import numpy as np
import pytest
from support import problem

import cfbench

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
