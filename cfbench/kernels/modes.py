"""One source that runs as plain NumPy or compiled, and the switch between the two.

Compiling takes seconds, which a small one-off problem does not repay. The switch is set where a
solver is entered, from its option `compiled`, and by the command `solve`.
"""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from contextvars import Context, ContextVar
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
_PLAIN = ContextVar("plain", default=False)
_MOST_LOOPED = 2**14


def is_plain() -> bool:
    return _PLAIN.get()


@contextlib.contextmanager
def plain(wanted: bool = True) -> Iterator[None]:
    """Within this, everything that has a plain NumPy version runs that."""
    token = _PLAIN.set(wanted or _PLAIN.get())
    try:
        yield
    finally:
        _PLAIN.reset(token)


def either(function: F) -> F:
    """For NumPy code that numba can compile. What it calls must be `register_jitable`."""

    @cache
    def compiled() -> F:
        from .simd import kernel

        return kernel(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if not _PLAIN.get():
            return compiled()(*arguments)
        with np.errstate(all="ignore"):
            return function(*arguments)

    return cast(F, run)


def for_each_function(make: Callable[[Any], F]) -> Callable[[Any], F]:
    """`make` writes code around a NumPy function. Each result runs as `either` does."""

    @cache
    def made(function: Any) -> F:
        from numba.extending import register_jitable

        around = make(register_jitable(error_model="numpy")(function))
        code = function.__code__
        digest = hashlib.sha256(code.co_code + repr((code.co_names, code.co_consts)).encode())
        around.__name__ += f"_{digest.hexdigest()[:12]}"  # the name under which it is kept on disk
        around.__qualname__ = around.__name__
        return either(around)

    return made


def loops(function: F) -> F:
    """As `either`, for loops that Python runs quickly only if the first argument is small."""
    both = either(function)

    @wraps(function)
    def run(first: Any, *others: Any) -> Any:
        if not _PLAIN.get() or first.size <= _MOST_LOOPED:
            return both(first, *others)
        return Context().run(both, first, *others)  # there, the switch is off

    return cast(F, run)
