"""The one switch between plain NumPy and compiled code.

Compiling takes seconds, which a small one-off problem does not repay. `plain` sets the switch, and
a solver's option `compiled=False` is just that. Code with one source for both is marked `either`.
Code that has a NumPy version beside a kernel asks `is_plain`.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache, partial, wraps
from typing import Any, TypeVar, overload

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


@overload
def either(function: F) -> F: ...
@overload
def either(*, is_looped: bool) -> Callable[[F], F]: ...
def either(function: Any = None, *, is_looped: bool = False) -> Any:
    """Run NumPy code as it is, or compiled. What it calls must be `register_jitable`.

    Python runs code that `is_looped` quickly only if its first argument is small, so with a large
    one it is always compiled.
    """
    if function is None:
        return partial(either, is_looped=is_looped)

    @cache
    def compiled() -> Any:
        from .simd import kernel

        return kernel(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if not _PLAIN.get() or (is_looped and arguments[0].size > _MOST_LOOPED):
            return compiled()(*arguments)
        with np.errstate(all="ignore"):
            return function(*arguments)

    return run
