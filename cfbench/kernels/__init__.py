"""Compiled building blocks. Importing any of them loads numba.

`kernels.build` imports that module on first use. An import inside a function would do the same,
but cost microseconds on every call.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import build as build
else:

    def __getattr__(name: str) -> object:
        if name != "build":
            raise AttributeError(name)
        return import_module(".build", __name__)
