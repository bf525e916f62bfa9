"""How long this process has spent on compiling or loading kernels, which no solver is timed on.

`simd.py` reports numba's events here, so that reading the clock does not import numba.
"""

import time
from collections.abc import Callable


class CompilerTime:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.on_change: Callable[[], None] | None = None
        self._depth = 0  # a kernel compiles those that it calls
        self._since = 0.0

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
    """A clock in seconds, which stands still while numba compiles."""
    return time.perf_counter() - COMPILER.seconds
