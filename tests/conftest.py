import contextlib
import gc
import logging
import subprocess
import sys
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  # it brings a BLAS of its own, which must be there to be limited
from hypothesis import HealthCheck, Phase, settings
from threadpoolctl import threadpool_limits

from cfbench.cli.app import main
from cfbench.kernels.modes import Mode, using
from cfbench.runs.campaign import Campaign
from cfbench.runs.workers import evaluation, supervisor
from cfbench.runs.workers.engines import Here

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
    "plain": [
        "io",
        "reports",
        "runs/test_simulator.py",
        "scenarios",
        "studies/test_parsers.py",
        "test_packaging.py",
    ],
}


def pytest_addoption(parser):
    parser.addoption(
        "--compiled", action="store_true", help="use the kernels in every test that is not plain"
    )


def pytest_itemcollected(item):
    for marker, paths in MARKED.items():
        if any(item.path.is_relative_to(Path(__file__).parent / path) for path in paths):
            item.add_marker(marker)
    if item.get_closest_marker("compiled"):
        item.add_marker("slow")


def pytest_collection_finish():
    threadpool_limits(1)  # on small arrays, further threads only spin on the other process's core
    gc.freeze()  # or each full collection walks through all the libraries again


@pytest.fixture
def is_compiled(request):
    """Say whether this test runs with the kernels."""
    if request.node.get_closest_marker("compiled"):
        return True
    return request.config.getoption("--compiled") and not request.node.get_closest_marker("plain")


@pytest.fixture(autouse=True)
def _mode(request, is_compiled):
    """Run a test in NumPy, as a user's small job runs, unless the kernels are asked for."""
    with using(Mode.COMPILED if is_compiled else Mode.PLAIN), pytest.MonkeyPatch.context() as patch:
        if not is_compiled:
            _keep_runs_in_numpy(patch)
            if not request.node.get_closest_marker("slow"):
                _spare_workers(patch)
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


def _spare_workers(patch):
    """Run built-in solvers in this process, if they can be, since a worker takes seconds to start.

    The slow tests, and the quick ones under --compiled, start every worker that a user's run would.
    """
    usual = Campaign._engine

    def engine(campaign):
        is_alone = (campaign.jobs, campaign.scheduler, campaign.timeout) == (1, None, None)
        if is_alone and all(spec.built_in or spec.is_saved for spec in campaign.specs):
            return Here(campaign.is_timed)
        return usual(campaign)

    patch.setattr(Campaign, "_engine", engine)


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
