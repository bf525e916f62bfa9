import contextlib
import logging
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from cfbench.cli.app import main
from cfbench.kernels.modes import Mode, using
from cfbench.runs.campaign import Campaign
from cfbench.runs.workers import evaluation, supervisor

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("mutation", settings.get_profile("seeded"), phases=[Phase.generate])
settings.load_profile("seeded")


# The markers that all tests in a file or a folder get.
MARKED = {
    "compiled": ["kernels", "solvers/test_plain_versions.py"],
    "plain": ["io", "reports", "scenarios", "studies/test_parsers.py", "test_packaging.py"],
}


def pytest_addoption(parser):
    parser.addoption(
        "--compiled", action="store_true", help="use the kernels in every test that is not plain"
    )


def pytest_configure(config):
    config.addinivalue_line(
        "markers",
        "compiled: it needs the kernels, and counts as slow, since they are compiled first",
    )


def pytest_itemcollected(item):
    for marker, paths in MARKED.items():
        if any(item.path.is_relative_to(Path(__file__).parent / path) for path in paths):
            item.add_marker(marker)
    if item.get_closest_marker("compiled"):
        item.add_marker("slow")


@pytest.fixture
def is_compiled(request):
    """Say whether this test runs with the kernels."""
    if request.node.get_closest_marker("compiled"):
        return True
    return request.config.getoption("--compiled") and not request.node.get_closest_marker("plain")


@pytest.fixture(autouse=True)
def _mode(is_compiled):
    """Run a test in NumPy, as a user's small job runs, unless the kernels are asked for."""
    with using(Mode.COMPILED if is_compiled else Mode.PLAIN), pytest.MonkeyPatch.context() as patch:
        if not is_compiled:
            _keep_runs_in_numpy(patch)
        yield


def _keep_runs_in_numpy(patch):
    """Stop a run from compiling the solvers that it times, in this process and in its workers.

    NUMBA_DISABLE_JIT would do both, but here it would spoil each kernel that is imported meanwhile.
    So it only joins the variables that a worker gets as 1.
    """
    patch.setattr(Campaign, "_pays_to_compile", lambda _: False)
    patch.setattr(evaluation, "_has_kernels", lambda _: False)
    patch.setattr(
        supervisor, "THREAD_VARIABLES", (*supervisor.THREAD_VARIABLES, "NUMBA_DISABLE_JIT")
    )


@pytest.fixture
def few_figures(monkeypatch):
    """Let a page draw its first setting alone, since each figure takes half a second."""
    monkeypatch.setattr("cfbench.reports.page._MOST_FIGURES", 1)


@pytest.fixture
def cli(tmp_path, capfd, monkeypatch):
    """Run the command in the test's own folder, and check its exit status.

    It runs in this process, which is seconds sooner, unless it is given keywords for another.
    """

    def here(arguments):
        log = logging.getLogger("cfbench")
        with monkeypatch.context() as patch, contextlib.chdir(tmp_path):
            patch.setattr(sys, "argv", ["cfbench", *arguments])
            for name in ("handlers", "propagate"):
                patch.setattr(log, name, getattr(log, name))
            capfd.readouterr()
            with pytest.raises(SystemExit) as stopped:
                main()
        log.setLevel(logging.NOTSET)
        return subprocess.CompletedProcess(arguments, stopped.value.code, *capfd.readouterr())

    def run(*arguments, status=0, **how):
        arguments = list(map(str, arguments))
        if how:
            command = [sys.executable, "-P", "-m", "cfbench", *arguments]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **how)
        else:
            done = here(arguments)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
