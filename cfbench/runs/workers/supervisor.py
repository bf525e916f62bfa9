"""Keep one worker process going: hand it tasks, time it out, and replace it when it dies."""

import contextlib
import logging
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ...plugins.matlab_process import SCRATCH
from ...plugins.process_tree import OWN_GROUP, Guard, kill_tree
from .task import Beacon, Position, Reply, Task

THREAD_VARIABLES = (
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")),
    "VECLIB_MAXIMUM_THREADS",
)
WARM_UP_GRACE_S = 10.0  # the least time that a user's solver gets to import and compile
_POLL_S = 0.05
# With this process's import path, a worker finds the same cfbench and the same libraries.
_START = f"import sys; sys.path[:] = sys.argv[3:]; from {__package__}.worker import main; main()"


class _Lost(Exception):
    """The worker has died, or had to be killed."""

    def __init__(self, position: Position, status: str, message: str) -> None:
        self.position = position
        self.status = status
        self.message = message


class Supervisor:
    def __init__(self) -> None:
        self._worker: _Worker | None = None
        self._closed = False
        self._hung_warming_up: set[int] = set()

    def run(self, task: Task) -> Reply:
        """Return all of the task's rows, and the seconds that they took."""
        tables = []
        seconds = 0.0
        pending = [task]
        warnings: tuple[str, ...] = ()
        skips: tuple[str, ...] = ()
        while pending:
            task = pending.pop()
            start = time.perf_counter()
            try:
                reply = self._exchange(task)
                spent = reply.seconds
                warnings += reply.warnings
                skips += reply.skips
                tables.append(reply.table)
            except _Lost as lost:
                spent = time.perf_counter() - start
                at = lost.position
                failed = task.failed | {
                    (task.items[at.item], at.solver): (lost.status, lost.message)
                }
                # Split there, so that a later loss does not undo the same work again.
                pieces = task.items[at.item + 1 :], task.items[at.item :][:1], task.items[: at.item]
                pending += [replace(task, items=items, failed=failed) for items in pieces if items]
            seconds += spent
        return Reply(pa.concat_tables(tables), seconds, warnings, skips)

    def close(self) -> None:
        """Stop for good. Any thread may call this."""
        self._closed = True
        if worker := self._worker:
            worker.kill()

    def _exchange(self, task: Task) -> Reply:
        if self._worker and self._worker.process.poll() is not None:
            self._worker.kill()  # if it died between two tasks, its children still run
            self._worker = None
        if self._worker is None:
            self._worker = _Worker()
        worker = self._worker
        seen = 0
        since = time.monotonic()
        worker.send(task)
        while not self._closed:
            try:
                reply = worker.replies.get(timeout=_POLL_S)
            except queue.Empty:
                position = worker.beacon.read()
                now = time.monotonic()
                if position.calls != seen:
                    seen = position.calls
                    since = now
                if worker.process.poll() is None:
                    self._check_clock(
                        worker, position, now - since - position.compiled_s, task.timeout
                    )
                    continue
                reply = None
            if isinstance(reply, Exception):
                raise reply
            if reply is not None:
                return reply  # type: ignore[no-any-return]
            cause = _cause(worker.kill())
            position = worker.beacon.read()
            if position.solver < 0 or self._closed:
                raise RuntimeError(f"a worker process {cause} outside any solver")
            raise _Lost(position, "error", f"its process {cause}")
        worker.kill()
        raise RuntimeError("the run was stopped")

    def _check_clock(
        self, worker: "_Worker", position: Position, elapsed: float, timeout: float | None
    ) -> None:
        if timeout is None or position.solver < 0 or position.is_compiling:
            return
        grace = position.warming_up and position.solver not in self._hung_warming_up
        if elapsed > (max(timeout, WARM_UP_GRACE_S) if grace else timeout * position.drops):
            worker.kill()
            if position.warming_up:
                self._hung_warming_up.add(position.solver)
            raise _Lost(position, "timeout", f"no answer within {timeout:g} s")


class _Worker:
    def __init__(self) -> None:
        self.beacon = Beacon()
        self._scratch = f"{self.beacon.name}-files"
        self.beacon.show(Position())
        level = str(logging.getLogger("cfbench").getEffectiveLevel())
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-u",
                "-c",
                _START,
                self.beacon.name,
                level,
                *map(str, sys.path),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1") | {SCRATCH: self._scratch},
            **OWN_GROUP,
        )
        self._guard = Guard(self.process, self._scratch)
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, task: Task) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError, ValueError):  # if it is dead, `_listen` says so
            pickle.dump(task, self.process.stdin)
            self.process.stdin.flush()

    def kill(self) -> int:
        """End it, with whatever its solver has started, and return its exit code."""
        assert self.process.stdin
        if not self.process.stdin.closed:
            kill_tree(self.process)
        self._guard.dismiss()
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        self.beacon.unlink()
        code = self.process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return code

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout, contextlib.suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                self.replies.put(pickle.load(self.process.stdout))
        self.replies.put(None)


def _cause(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
