"""The process in which solvers run, so that one that hangs or crashes takes nothing else along.

It reads tasks from standard input and writes replies to standard output, both pickled.
"""

import logging
import os
import pickle
import queue
import sys
import threading
import traceback
from typing import IO, Any

from ...core.errors import DEBUG, InputError, internal
from ...kernels.folders import SKIPS
from ...plugins.matlab_process import die_with_parent
from .task import Beacon, Task


def main() -> None:
    die_with_parent()  # even inside code that never returns
    # A solver that prints or asks for input must not touch the pipes.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()

    log = logging.getLogger("cfbench")
    log.addHandler(logging.StreamHandler())
    log.setLevel(int(sys.argv[2]))
    SKIPS.is_quiet = True

    from .evaluation import Evaluator

    evaluate = Evaluator(Beacon(sys.argv[1]))
    evaluate.beacon.unlink()  # type: ignore[union-attr]  # a killed parent would leave it behind
    is_set_up = False
    while True:
        reply: Any
        try:
            task = tasks.get()
            warnings = () if is_set_up else _set_up(task)
            reply = evaluate(task)._replace(warnings=warnings, skips=tuple(SKIPS.said))
            is_set_up = True
        except InputError as error:
            reply = InputError(str(error))
        except Exception as error:
            if os.environ.get(DEBUG):
                traceback.print_exc()
            reply = RuntimeError(internal(error))
        pickle.dump(reply, replies)
        replies.flush()


def _set_up(task: Task) -> tuple[str, ...]:
    """Take on the caller's modules, and return the warnings that come of it."""
    from ...plugins import module_state
    from ...plugins.scopes import is_library
    from ..storage.environment import code_digest

    code, import_path, packed = task.setup
    if code != code_digest():
        raise InputError(
            f"a worker has another cfbench ({code_digest()}) than the process that started the run "
            f"({code}); install the same one everywhere, and start both again"
        )
    # The caller's own folders come first, as they do there. Its libraries may be another Python's.
    absent = [entry for entry in import_path if entry not in map(os.path.abspath, sys.path)]
    sys.path[:0] = [entry for entry in absent if not is_library(entry)]
    sys.path += [entry for entry in absent if is_library(entry)]
    state = pickle.loads(packed)
    warnings = tuple(module_state.restore(state))
    _, specs = pickle.loads(task.payload)
    for spec in specs:
        if spec.file:
            module_state.check_files(state, spec)
    return warnings


def _listen(requests: IO[bytes], tasks: "queue.SimpleQueue[Task]") -> None:
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)  # the parent is done, or gone
