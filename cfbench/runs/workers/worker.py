"""The process in which solvers run, so that one that hangs or crashes takes nothing else along.

It reads tasks from standard input and writes replies to standard output, both pickled.
"""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO, Any

from .task import Beacon, Task

_PR_SET_PDEATHSIG = 1


def main() -> None:
    if sys.platform == "linux":  # die with the parent, even inside code that never returns
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # A solver that prints or asks for input must not touch the pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()

    from .evaluation import Evaluator

    with open(sys.argv[1], "r+b") as file:
        evaluate = Evaluator(Beacon(file))
    if os.name == "posix":  # both sides have it mapped, and a killed parent would leave it behind
        os.unlink(sys.argv[1])
    while True:
        reply: Any
        try:
            reply = evaluate(tasks.get())
        except ValueError as error:
            reply = ValueError(str(error))
        except Exception as error:
            reply = RuntimeError(f"a worker failed outside any solver: {error!r}")
        pickle.dump(reply, replies)
        replies.flush()


def _listen(requests: IO[bytes], tasks: "queue.SimpleQueue[Task]") -> None:
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)  # the parent is done, or gone


if __name__ == "__main__":
    main()
