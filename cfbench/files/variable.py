"""One named array in a data file, known by its header until it is needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray

# A MATLAB 5 header does not tell "real" from "complex"; it says "numeric".
NUMERIC_KINDS = ("real", "complex", "numeric")


class Refused(ValueError):
    """The file is sound, but is not of a kind that we read."""


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    kind: str  # one of NUMERIC_KINDS, "text", or a word for what we cannot read
    load: Callable[[], AnyArray]


def kind_of(dtype: np.dtype[Any]) -> str:
    kinds = {"c": "complex", "U": "text", "S": "text", "O": "pickled objects", "V": "records"}
    return "real" if dtype.kind in "biuf" else kinds.get(dtype.kind, dtype.name)
