"""Compiled kernels behind `Problem`. Importing any of them loads numba.

`kernels.build` imports that module on first use. An import inside a function would do the same,
but cost microseconds on every call.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import build as build
    from . import spreading as spreading
else:

    def __getattr__(name: str) -> object:
        if name not in ("build", "spreading"):
            raise AttributeError(name)
        return import_module(f".{name}", __name__)
