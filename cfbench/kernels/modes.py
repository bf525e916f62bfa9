"""Whether code runs in plain NumPy or compiled, which changes only its speed.

Compiling takes seconds, which a small job does not repay. So code is plain unless a caller has
chosen otherwise: a run by its size, a solver by its option `compiled`, and a call from Python by
`run_in_best_mode`. A solver may also go over to the kernels in a loop that proves very long, or for
a step without a NumPy version. Only the decorators of `switch.py` act on the choice. Where numba's
compiler is switched off, every choice ends in NumPy.
"""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeVar

from ..core.own import FunctionError
from .folders import holds_kernels

T = TypeVar("T")

SMALL_S = 10.0  # a job that takes less in NumPy compiles nothing
_LOOP_S = 1.0  # a loop has shown itself to be long after this much time, in this many calls
_LOOP_CALLS = 50


class Mode(Enum):
    PLAIN = auto()
    STORED = auto()  # kernels run if they are on disk, and else `NotStored` is raised
    COMPILED = auto()


class NotStored(BaseException):
    """It passes every handler up to `run_in_best_mode`, which starts again in NumPy."""


class NoCompiler(FunctionError):
    """Code without a NumPy version was called while numba's compiler is switched off.

    As when a user's function fails, the run stops, and no solver or answer is blamed.
    """


def _is_jit_disabled() -> bool:
    """Read numba's variable as numba does, but without importing it."""
    try:
        return bool(int(os.environ.get("NUMBA_DISABLE_JIT", "0")))
    except ValueError:
        return False


JIT_IS_DISABLED = _is_jit_disabled()
_MODE = ContextVar[Mode | None]("mode", default=None)


def current_mode() -> Mode | None:
    """Return the mode that a caller has chosen, if any. A new thread does not inherit it."""
    return _MODE.get()


def may_compile() -> bool:
    return _MODE.get() is not Mode.STORED


class using:
    """Within this, code runs in that mode. None changes nothing."""

    def __init__(self, mode: Mode | None) -> None:
        self.mode = Mode.PLAIN if mode and JIT_IS_DISABLED else mode

    def __enter__(self) -> None:
        self._token = _MODE.set(self.mode or _MODE.get())

    def __exit__(self, *_: object) -> None:
        _MODE.reset(self._token)


def plain(wanted: bool = True) -> using:
    return using(Mode.PLAIN if wanted else None)


@dataclass
class _Spent:
    """What one kind of work has taken in NumPy so far."""

    seconds: float = 0.0
    calls: int = 0
    is_stored: bool | None = None

    @property
    def is_long(self) -> bool:
        return self.seconds > (_LOOP_S if self.calls >= _LOOP_CALLS else 1.5 * SMALL_S)


_spent: defaultdict[Hashable, _Spent] = defaultdict(_Spent)
_long_loops: set[Hashable] = set()


def run_in_best_mode(
    kind: Hashable, work: Callable[[], T], is_large: Callable[[], bool] | None = None
) -> T:
    """Do `work` in the mode that pays, unless a caller has chosen one. It may be started twice.

    Kernels that are on disk are always used. Others are compiled once work of this `kind` has
    added up, or at once if it `is_large`.
    """
    if _MODE.get() is not None:
        return work()
    spent = _spent[kind]
    if spent.is_stored is None:
        spent.is_stored = holds_kernels()
    if spent.is_stored:
        try:
            with using(Mode.STORED):
                return work()
        except NotStored:
            spent.is_stored = False
    # What has no size of its own, such as posing a problem, follows the loop that it is part of.
    if spent.is_long or (is_large() if is_large else _long_loops):
        _long_loops.add(kind)
        with using(Mode.COMPILED):
            result = work()
        spent.is_stored = True
        return result
    start = time.perf_counter()
    try:
        with using(Mode.PLAIN):
            return work()
    finally:
        spent.seconds += time.perf_counter() - start
        spent.calls += 1
