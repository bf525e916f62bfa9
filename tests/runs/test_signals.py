"""Nothing that a solver has started outlives the run, however the run is ended."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import wait_for

import cfbench

pytestmark = [
    pytest.mark.slow,
    pytest.mark.plain,
    pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc"),
]

# It answers at once, but for the marked drop. There it starts a child, and waits for the gate.
SOLVER = """
import os, subprocess, time

def starts_child(problem, marked=None):
    if marked in (None, problem.gains[0, 0]) and not os.path.exists("gate"):
        child = subprocess.Popen(["sh", "-c", "trap '' HUP TERM; exec sleep 300"])
        open(f"{child.pid}.pid", "w").close()
        while not os.path.exists("gate"):
            time.sleep(0.02)
    return problem.pmax_mw
"""
# As MATLAB's launcher does, it runs the engine as a child.
LAUNCHER = '#!/bin/sh\n{engine} "$@" &\ntouch {folder}/$!.pid\nwait\n'
RULE = "function p = rule(problem)\nfclose(fopen('busy', 'w'));\nwhile true, pause(0.1); end\nend\n"
COMMAND = ["-m", "cfbench", "compare", "--scheme", "fixed"]


def is_running(pid):
    with contextlib.suppress(OSError):
        return ") Z" not in Path(f"/proc/{pid}/stat").read_text()
    return False


def children_in(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


@pytest.fixture
def start(tmp_path):
    """Start Python in a group of its own, and end whatever a failed test leaves behind."""
    processes = []
    (tmp_path / "mine.py").write_text(SOLVER)
    (tmp_path / "temporary").mkdir()

    def started(*arguments, hangup=signal.SIG_DFL):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path / "temporary")},
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, hangup),
        )
        processes.append(process)
        return process

    yield started
    for pid in filter(is_running, children_in(tmp_path)):
        os.kill(pid, signal.SIGKILL)
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    ("stop", "send", "jobs"),
    [(signal.SIGTERM, os.kill, 2), (signal.SIGHUP, os.killpg, 1), (signal.SIGKILL, os.kill, 1)],
)
def test_a_python_solvers_children_end_with_the_command(tmp_path, start, stop, send, jobs):
    process = start(*COMMAND, "--solvers", "mine.py:starts_child", "--jobs", jobs)
    wait_for(lambda: len(children_in(tmp_path)) == jobs)
    send(process.pid, stop)
    assert process.wait(60) == -stop
    wait_for(lambda: not any(map(is_running, children_in(tmp_path))))


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="it needs Octave")
@pytest.mark.parametrize(
    "call",
    ["solve(next(cfbench.load_problems('small')), solver)", "compare('small', solver)"],
    ids=["solve", "compare"],
)
def test_a_launchers_engine_and_its_files_end_with_python(tmp_path, start, call):
    launcher = tmp_path / "octave-launcher"
    launcher.write_text(LAUNCHER.format(engine=shutil.which("octave-cli"), folder=tmp_path))
    launcher.chmod(0o755)
    (tmp_path / "rule.m").write_text(RULE)
    process = start("-c", f"import cfbench; solver = 'rule.m:engine={launcher}'; cfbench.{call}")
    wait_for(lambda: (tmp_path / "busy").exists() and children_in(tmp_path))
    process.terminate()
    assert process.wait(60) == -signal.SIGTERM
    wait_for(lambda: not any(map(is_running, children_in(tmp_path))))
    wait_for(lambda: not any((tmp_path / "temporary").iterdir()))


@pytest.mark.parametrize(
    ("stop", "caller"), [(signal.SIGTERM, "command"), (signal.SIGHUP, "python")]
)
def test_a_stored_run_saves_its_rows_on_a_signal_and_resumes(
    tmp_path, monkeypatch, start, stop, caller
):
    marked = next(cfbench.load_networks("small", drop=4)).gains[0, 0].item()
    solver = f"mine.py:starts_child:marked={marked!r}"
    never_due = "import cfbench.runs.storage.store as store; store._SAVE_EVERY_S = 1e9, 1e9"
    keywords = "scheme='fixed', out='run'"
    calls = {
        "command": "import cfbench.cli.app as app; app.main()",
        "python": f"import cfbench; cfbench.compare('small', {solver!r}, {keywords})",
    }
    arguments = [*COMMAND[2:], "--solvers", solver, "--out", "run"]
    process = start("-c", f"{never_due}; {calls[caller]}", *arguments)
    wait_for(lambda: children_in(tmp_path))
    process.send_signal(stop)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == -stop
    assert "Traceback" not in said
    assert ("the same command resumes" in said) == (caller == "command")
    kept = cfbench.load_results(tmp_path / "run")
    assert 0 < len(kept) < 5
    (tmp_path / "gate").touch()
    monkeypatch.chdir(tmp_path)
    rows = cfbench.compare("small", solver, scheme="fixed", out="run")
    assert rows.status.tolist() == ["feasible"] * 5
    assert rows.seconds[: len(kept)].equals(kept.seconds)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_run_under_nohup_goes_on_after_a_hangup(tmp_path, start):
    solver = "mine.py:starts_child"
    process = start(*COMMAND, "--solvers", solver, "--out", "run", hangup=signal.SIG_IGN)
    wait_for(lambda: children_in(tmp_path))
    os.killpg(process.pid, signal.SIGHUP)
    (tmp_path / "gate").touch()
    assert process.wait(180) == 0
    assert cfbench.load_results(tmp_path / "run").status.tolist() == ["feasible"] * 5
