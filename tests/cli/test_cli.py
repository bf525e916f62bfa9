"""The command, as a user runs it."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from support import CASES, EXACT, EXPECTED, FAULTY, SCHEMES, channels


@pytest.mark.compiled
def test_compare_runs_five_solvers_and_three_schemes_within_80_columns(cli):
    output = cli("compare", "--drops", 1).stdout
    assert max(map(len, output.splitlines())) <= 80
    assert all(output.count(f"  {solver} ") == 3 for solver in EXACT)
    assert all(f"small, {scheme}" in output for scheme in SCHEMES)
    assert output.endswith("Verdict: all 15 optimal answers are certified, and they agree.\n")


def test_a_table_for_a_paper_tells_a_skipped_solver_from_a_failed_one(cli):
    output = cli("compare", CASES / "large.npz", "--solvers", "spectral", "--format", "markdown")
    assert "| exhaustive | spectral | skipped |" in output.stdout


def test_a_skipped_solver_gives_its_count_and_is_no_failure(cli):
    output = cli("compare", CASES / "large.npz", "--solvers", "spectral,fixed-point").stdout
    assert "skipped: 3.2e86 assignments" in output
    assert "they agree" in output


def test_solve_prints_json_and_nothing_else_on_standard_output(cli):
    cases = [c for c in EXPECTED if c["file"] == "small.npz" and c["candidates"] == 3]
    options = [
        "--candidates",
        3,
        "--pmax-dbm",
        30,
        "--scheme",
        ",".join(c["scheme"] for c in cases),
    ]
    done = cli(
        "solve", CASES / "small.npz", *options, "--solver", f"{FAULTY}:chatty", "--format", "json"
    )
    assert "SNR" in done.stderr
    assert "still thinking" in done.stderr
    for row, case in zip(json.loads(done.stdout), cases, strict=True):
        assert (row["status"], row["clusters"]) == ("optimal", case["clusters"])
        assert row["sinr"] == pytest.approx(case["sinr"]) == 10 ** (row["sinr_db"] / 10)
        assert row["powers_mw"] == pytest.approx(case["powers_mw"], rel=1e-6)
        assert row["gap"] < 1e-9


def test_solve_exits_1_when_its_solver_fails(cli):
    assert (
        "lost key"
        in cli("solve", "small", "--solver", f"{FAULTY}:misbehaves:how=raise", status=1).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve smal", "did you mean 'small'"),
        ("solve missing.mat", "no such file"),
        ("solve small --candidates 10", "more than the network's 9 APs"),
        ("solve small --set user=3", "did you mean 'users'"),
        ("solve small --set users=100000", "past the limit"),
        ("solve small --drops 1000000000", "past the limit"),
        ("solve small --plot net.xyz", ".png"),
        ("compare --scheme exhaustiv", "did you mean 'exhaustive'"),
        ("compare --solvers fixed-point:damping=2", "damping must be"),
        ("compare --solvers missing.py:f", "cannot read the solver file"),
        ("compare --timeout 0", "positive"),
        ("export small --out drops.xyz", ".npz"),
        ("report .", "not a stored run"),
        ("reproduce --figure 7", "numbered 1 to 4"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, tmp_path, arguments, message):
    done = cli(*arguments.split(), status=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n"), os.listdir(tmp_path)) == ("", 1, [])


def test_help_loads_nothing_heavy(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "cfbench", "--help"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "cvxpy", "pandas", "matplotlib", "scipy", "pyarrow"}


@pytest.mark.compiled
def test_a_second_run_compiles_nothing(cli):
    arguments = ["compare", "large", "--drops", 1, "--candidates", "3,14", "--set", "users=5"]
    arguments += ["--solvers", "policy-iteration,fixed-point,full-power"]
    cli(*arguments)
    done = cli(*arguments, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in done.stderr
    assert "data saved" not in done.stdout + done.stderr


def test_a_users_own_modules_shadow_nothing(cli, tmp_path):
    for name in ("solvers", "scenarios"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    done = cli("solve", "small", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert "optimal" in done.stdout


@pytest.mark.slow
def test_a_package_adds_entries_and_a_broken_one_takes_nothing_down(cli, tmp_path):
    (tmp_path / "extra-1.dist-info").mkdir()
    (tmp_path / "extra-1.dist-info" / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (tmp_path / "extra-1.dist-info" / "entry_points.txt").write_text(
        "[cfbench.solvers]\nmine = extra:mine\nbroken = absent:f\nspectral = absent:f\n"
        "[cfbench.scenarios]\npair = extra:pair\n"
    )
    (tmp_path / "extra.py").write_text(
        "import cfbench\n"
        "def mine(problem, *, level=2):\n    'Mine.'\n    return cfbench.solve(problem)\n"
        "def pair(rng):\n    return cfbench.Network(h=rng.random((2, 1, 2)) * 1e-4)\n"
    )
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    listed = {e["name"]: e for e in json.loads(cli("list", "--format", "json", env=env).stdout)}
    assert (listed["mine"]["description"], listed["mine"]["options"]) == ("Mine.", {"level": 2})
    assert "No module named 'absent'" in listed["broken"]["error"]
    assert max(map(len, cli("list", env=env).stdout.splitlines())) <= 80
    assert "they agree" in cli("compare", "pair", "--solvers", "mine,spectral", env=env).stdout
    assert "cannot be loaded" in cli("compare", "--solvers", "broken", env=env, status=2).stderr


@pytest.mark.parametrize(
    ("command", "heavy"), [("list", "cvxpy numba pandas"), ("solve small", "cvxpy")]
)
def test_a_command_imports_only_what_it_needs(command, heavy):
    started = [sys.executable, "-P", "-X", "importtime", "-m", "cfbench", *command.split()]
    log = subprocess.run(started, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & set(heavy.split())


def test_an_internal_error_is_not_shown_as_bad_input(cli, monkeypatch):
    monkeypatch.setattr("cfbench.studies.instances.problem_for", lambda *_: np.ones(2) + np.ones(3))
    assert "internal error" in cli("solve", "small", status=1).stderr


def test_debug_gives_the_traceback(tmp_path):
    command = [sys.executable, "-P", "-m", "cfbench", "solve", "smal", "--debug"]
    assert "Traceback" in subprocess.run(command, capture_output=True, text=True).stderr


def test_an_exception_in_a_solver_shows_its_file_and_line(cli, tmp_path):
    (tmp_path / "my solver.py").write_text("import numpy\ndef f(p):\n    numpy.linalg.inv([[0]])\n")
    output = cli("compare", "--solvers", "my solver.py:f", "--drops", 1, status=1).stdout
    assert "my solver.py, line 3: LinAlgError" in " ".join(output.split())
    assert '--solvers "my solver.py:f"' in output


def test_redirected_output_is_utf_8(cli):
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "×" in cli("inspect", CASES / "small.npz", env=env, encoding="utf-8").stdout


@pytest.mark.parametrize(
    "command", ["compare", "solve", "score", "check", "export", "inspect", "report", "reproduce"]
)
def test_help_leads_with_examples_and_has_no_placeholders(cli, command):
    text = cli(command, "--help").stdout
    assert text.partition("Options")[0].count(f"cfbench {command}") >= 3
    assert not re.search(r"<\w+>|\{\w+\}", text)


def test_help_gives_each_example_a_line_and_describes_the_arguments(cli):
    lines = [line.strip() for line in cli("check", "--help").stdout.splitlines()]
    assert "cfbench check drops.mat powers.mat" in lines
    assert "ANSWERS: A file of powers or precoders, and perhaps clusters." in lines


@pytest.mark.plain
def test_solve_says_when_the_pilots_take_no_time(cli, tmp_path):
    h, gains = channels(0)
    np.savez(tmp_path / "given.npz", estimates=np.stack([h, 2 * h]), errors=gains / 9)
    assert "pre-log factor is taken as 1" in cli("solve", "given.npz").stdout
    assert "pre-log" not in cli("solve", "given.npz", "--pilot-length", 4).stdout
