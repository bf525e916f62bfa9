"""The decorator for the parts of a loop that has one source for Python and for numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_jitable = register_jitable(
    error_model="numpy",
    fastmath={"reassoc", "contract"},
    no_cfunc_wrapper=True,
    forceinline=True,
    _nrt=False,
)


def loop(function: F) -> F:
    """Let a `jit_if_enabled` function call this one, which must allocate nothing.

    Its sums may be taken in any order, so that they are vectorised. As in `simd.inner`, it does
    without reference counting.
    """
    return cast(F, _jitable(function))
