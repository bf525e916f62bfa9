"""How long this process has spent on compiling or loading kernels, which no solver is timed on.

It watches numba once something else has imported it, whether our kernels or a user's solver.
"""

import logging
import sys
import time
from collections.abc import Callable


class CompilerTime:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.on_change: Callable[[], None] | None = None
        self.subject = "the kernels"  # what a message says is being compiled; empty for silence
        self._depth = 0  # a kernel compiles those that it calls
        self._since = 0.0
        self._is_watching = False
        self._said: set[str] = set()

    def watch(self) -> None:
        """Listen to the lock that numba holds while it compiles, or loads from its cache."""
        if self._is_watching:
            return
        from numba.core import event

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _event: object) -> None:
                COMPILER.start()

            def on_end(self, _event: object) -> None:
                COMPILER.stop()

        event.register("numba:compiler_lock", Listener())
        self._is_watching = True

    def announce(self) -> None:
        if self.subject:
            self._say_once(
                f"Compiling {self.subject} for this machine, once. Another kind of problem may "
                "compile more; cfbench compile prepares them all."
            )

    def announce_loss(self) -> None:
        self._say_once("The kernels cannot be kept on disk; NUMBA_CACHE_DIR names a folder.")

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            logging.getLogger("cfbench").info(text)

    @property
    def is_running(self) -> bool:
        return self._depth > 0

    def start(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()
            self._tell()

    def stop(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._since
            self._tell()

    def _tell(self) -> None:
        if self.on_change:
            self.on_change()


COMPILER = CompilerTime()


def solver_clock() -> float:
    """Read a clock in seconds, which stands still while numba compiles."""
    if "numba" in sys.modules:
        COMPILER.watch()
    return time.perf_counter() - COMPILER.seconds
