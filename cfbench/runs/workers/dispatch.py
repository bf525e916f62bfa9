"""Cut the work that is left into tasks, and keep an engine busy with them."""

import itertools
import logging
import os
import pickle
import queue
import sys
import uuid
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import Any

import cloudpickle
import pyarrow as pa

from ...core.arrays import Bools
from ...core.errors import InputError
from ...kernels.folders import SKIPS
from ...plugins.module_state import capture
from ...plugins.own_functions import spec_of
from ...plugins.specs import Spec
from ...studies.sources import Generated
from ...studies.study import Study
from ..storage.environment import code_digest
from .engines import Dask, Here, Local
from .task import Item, Reply, Setup, Task

_TASK_S = 0.5  # long enough to hide the cost of sending it, and short enough to lose
_MAX_ITEMS = 1000
_MOST_GROWTH = 4  # from one task to the next
_TASK_BYTES = 2**23  # of its rows, so that an export's arrays are written while they are cached
_LEAST_BATCHED = 128  # problems in a task, so that a batched solver gets whole batches
_TICK_S = 0.25
log = logging.getLogger("cfbench")


class _Backlog:
    """One study's problems that lack an answer, handed out in tasks of about _TASK_S."""

    def __init__(self, study: Study, missing: Bools, least: int = 1) -> None:
        self.study = study
        self.size = least
        self.left = int(missing.any(axis=2).sum())
        self._least = least
        self._items = (
            Item(drop, setting, tuple(itertools.compress(range(len(solvers)), solvers)))
            for drop, settings in zip(study.drops, missing, strict=True)
            for setting, solvers in enumerate(settings.tolist())
            if any(solvers)
        )

    def take(self, workers: int) -> tuple[Item, ...]:
        """Tasks shrink towards the end, so that the workers finish together."""
        share = self.left // (2 * workers) + 1 if workers > 1 else self.left
        items = tuple(itertools.islice(self._items, min(self.size, share)))
        self.left -= len(items)
        return items

    def learn(self, items: int, seconds: float, table: pa.Table) -> None:
        filled = max(seconds / _TASK_S, table.get_total_buffer_size() / _TASK_BYTES)
        fitting = int(items / max(filled, 1 / _MOST_GROWTH))
        self.size = max(self._least, min(fitting, _MAX_ITEMS))


def run_here(
    engine: Here, studies: Sequence[Study], missing: Sequence[Bools], specs: Sequence[Spec]
) -> Generator[pa.Table, None, None]:
    """Yield the missing rows as `dispatch` does, but work them out in this process."""
    for backlog in map(_Backlog, studies, missing):
        while items := backlog.take(1):
            table, seconds, *_ = engine.run(backlog.study, specs, items)
            backlog.learn(len(items), seconds, table)
            yield table


def dispatch(
    engine: Local | Dask,
    studies: Sequence[Study],
    missing: Sequence[Bools],
    specs: Sequence[Spec],
    timeout: float | None,
) -> Generator[pa.Table | None, None, None]:
    """Yield rows as they come, and None at each tick without any. Closes the engine.

    `missing` says for each study which (drop, setting, solver) to run.
    """
    for study in studies:
        study.drawn.clear()  # the workers draw their own
    run = uuid.uuid4().hex
    warned = set[str]()
    scenarios = [study.source.spec for study in studies if isinstance(study.source, Generated)]
    functions = [spec_of(each) for study in studies for each in study.functions()]
    every = {id(spec): spec for spec in (*specs, *scenarios, *functions)}
    state = pickle.dumps(capture(every.values()))
    setup = Setup(code_digest(), tuple(map(os.path.abspath, sys.path)), state)

    def tasks() -> Iterator[tuple[_Backlog, Task]]:
        numbers = itertools.count()
        least = _LEAST_BATCHED if any(spec.is_batched for spec in specs) else 1
        for backlog in map(partial(_Backlog, least=least), studies, missing):
            while items := backlog.take(engine.workers()):
                study = backlog.study.part(range(items[0].drop, items[-1].drop + 1))
                payload = _pickled(study, specs)
                yield backlog, Task(run, payload, setup, items, timeout, not next(numbers))

    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, tuple[_Backlog, int]] = {}
    waiting = tasks()
    try:
        while True:
            for backlog, task in itertools.islice(
                waiting, max(0, 2 * engine.workers() - len(running))
            ):
                future = engine.submit(task)
                running[future] = backlog, len(task.items)
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_TICK_S)
            except queue.Empty:
                yield None
                continue
            backlog, items = running.pop(future)
            table, seconds, warnings, skips = _result(future)
            SKIPS.say(skips)
            for warning in sorted(set(warnings) - warned):
                log.warning(warning)
            warned.update(warnings)
            backlog.learn(items, seconds, table)
            yield table
    finally:
        engine.close(run)


def _result(future: Any) -> Reply:
    try:
        return future.result()  # type: ignore[no-any-return]
    except (ValueError, RuntimeError):
        raise
    except Exception as error:  # Dask has given up on the task, or lost its scheduler
        raise RuntimeError(f"a task was lost: {type(error).__name__}: {error}") from error


def _pickled(study: Study, specs: Sequence[Spec]) -> bytes:
    try:
        return bytes(cloudpickle.dumps((study, specs)))
    except Exception as error:
        raise InputError(
            f"solvers run in a process of their own, and one cannot be sent there: {error}. "
            "Put it in a file, and name it as my_file.py:function"
        ) from None
