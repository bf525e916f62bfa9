"""The one switch between NumPy and compiled code: a function that has both versions.

The two versions take the same steps, and their results differ only by rounding. So whoever calls
such a function never asks for the mode, and the mode cannot change a method or a budget.
"""

from collections.abc import Callable
from functools import cache, partial, wraps
from importlib import import_module
from typing import Any, TypeVar, cast, overload

import numpy as np

from .modes import JIT_IS_DISABLED, Mode, current_mode

F = TypeVar("F", bound=Callable[..., Any])

_IN_NUMPY = (None, Mode.PLAIN)
_MOST_LOOPED = 2**14


@overload
def jit_if_enabled(function: F) -> F: ...
@overload
def jit_if_enabled(*, is_looped: bool) -> Callable[[F], F]: ...
def jit_if_enabled(function: Any = None, *, is_looped: bool = False) -> Any:
    """Run one source as it is, or compiled. What it calls must be `register_jitable`.

    Python runs code that `is_looped` quickly only if its first argument is small, so with a large
    one it is always compiled.
    """
    if function is None:
        return partial(jit_if_enabled, is_looped=is_looped)

    def load_kernel() -> Any:
        from .simd import kernel  # it loads numba

        return kernel(function)

    return _switched(function, load_kernel, is_looped and not JIT_IS_DISABLED)


def with_kernel(kernel: str | Callable[..., Any]) -> Callable[[F], F]:
    """Pair a NumPy function with a compiled version that has a source of its own.

    `kernel` is that version, or else the module that holds it, written as in an import. There it
    has the function's name, less any leading underscore. The module is imported on first use, since
    that loads numba.
    """

    def pair(function: F) -> F:
        def load_kernel() -> Any:
            if callable(kernel):
                return kernel
            module = import_module(kernel, function.__globals__["__package__"])
            return getattr(module, function.__name__.lstrip("_"))

        return _switched(function, load_kernel, is_looped=False)

    return pair


def _switched(function: F, load_kernel: Callable[[], Any], is_looped: bool) -> F:
    kernel = cache(load_kernel)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if current_mode() not in _IN_NUMPY or (is_looped and arguments[0].size > _MOST_LOOPED):
            return kernel()(*arguments)
        with np.errstate(all="ignore"):  # a kernel gives no warnings either
            return function(*arguments)

    return cast(F, run)
