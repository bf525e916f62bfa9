"""Where tasks run: here, in local processes or on Dask, where each thread supervises a process."""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ...core.errors import InputError
from ..storage.environment import code_digest
from .supervisor import Supervisor
from .task import Reply, Task

_CONNECT_S = 10
_RECOUNT_S = 2.0

_supervisors: dict[tuple[str, int], Supervisor] = {}  # by run and thread
_ended: set[str] = set()
_lock = threading.Lock()


def run_task(task: Task) -> Reply:
    with _lock:
        if task.run in _ended:
            raise RuntimeError("the run was stopped")
        supervisor = _supervisors.setdefault((task.run, threading.get_ident()), Supervisor())
    return supervisor.run(task)


def end_run(run: str) -> None:
    with _lock:
        _ended.add(run)
        ending = [_supervisors.pop(key) for key in list(_supervisors) if key[0] == run]
    for supervisor in ending:
        supervisor.close()


class Here:
    """In the caller's own process, which spares the start of another. Nothing can be timed out."""

    def __init__(self, is_timed: bool) -> None:
        from .evaluation import Evaluator

        evaluator = Evaluator(None, is_timed)
        self.run = evaluator.run
        self.rows = evaluator.rows

    def workers(self) -> int:
        return 1


class Local:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool = ThreadPoolExecutor(jobs, "cfbench")

    def workers(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Any:
        return self._pool.submit(run_task, task)

    def close(self, run: str) -> None:
        end_run(run)
        self._pool.shutdown(cancel_futures=True)


class Dask:
    """`scheduler` is an address or a `distributed.Client`. A client that was given stays open."""

    def __init__(self, scheduler: Any) -> None:
        self._ours = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._ours else scheduler
        if not hasattr(self._client, "nthreads"):
            raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        self._threads = 1
        self._counted = -_RECOUNT_S
        self._check_versions()

    def _check_versions(self) -> None:
        """Refuse a cluster whose workers have another cfbench. A later worker checks by itself."""

        def theirs() -> str:  # local, so that it travels whole, also to an older cfbench
            try:
                from cfbench.runs.storage.environment import code_digest
            except ImportError:
                return "an older one, or none"
            return code_digest()

        for address, digest in self._client.run(theirs).items():
            if digest != code_digest():
                self.close("")
                raise InputError(
                    f"the Dask worker {address} has another cfbench ({digest}) than this process "
                    f"({code_digest()}); install the same one everywhere, and restart the workers"
                )

    def workers(self) -> int:
        """Count the cluster's threads, which may grow as its jobs leave the queue."""
        if time.monotonic() - self._counted > _RECOUNT_S:
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Task) -> Any:
        return self._client.submit(run_task, task, pure=False)

    def close(self, run: str) -> None:
        with contextlib.suppress(Exception):  # a cluster that is gone has nothing to clean up
            self._client.run(end_run, run, on_error="ignore")
        if self._ours:
            self._client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in cfbench's folder, run: pip install '.[dask]'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
