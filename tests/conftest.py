import contextlib
import logging
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from cfbench.cli.app import main
from cfbench.kernels.modes import Mode, using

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


# These hold the kernels against NumPy, so all their tests count as marked `compiled`.
KERNEL_TESTS = [
    Path(__file__).parent / name for name in ("kernels", "solvers/test_plain_versions.py")
]


def pytest_addoption(parser):
    parser.addoption("--compiled", action="store_true", help="run the tests with the kernels")


def pytest_configure(config):
    config.addinivalue_line("markers", "compiled: it is about a kernel, so it always runs compiled")


def pytest_itemcollected(item):
    if any(map(item.path.is_relative_to, KERNEL_TESTS)):
        item.add_marker("compiled")


@pytest.fixture(autouse=True)
def _mode(request):
    """Run a test in NumPy, as a user's small job runs, unless the kernels are asked for."""
    is_asked = request.config.getoption("--compiled") or request.node.get_closest_marker("compiled")
    is_compiled = is_asked and not request.node.get_closest_marker("plain")
    with using(Mode.COMPILED if is_compiled else Mode.PLAIN):
        yield


@pytest.fixture
def few_figures(monkeypatch):
    """A page draws its first setting alone, since each figure takes half a second."""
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
