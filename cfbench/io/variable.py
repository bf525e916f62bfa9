"""One named array in a data file, known by its header until it is needed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError

NUMERIC_KINDS = ("real", "complex")
MAX_DEPTH = 16  # of structs within structs


class Refused(InputError):
    """The error for a file that is sound, but is not of a kind that we read."""


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    kind: str  # one of NUMERIC_KINDS, "text", or a word for what we cannot read
    load: Callable[[], AnyArray]
    dims: tuple[str, ...] = ()  # the axes' names, if the file has them
    caption: str = ""  # its unit or its headings
    stacked: bool = False  # its first axis runs over the cells of a cell array
    nested: bool = False  # it lies in a struct or in cells
    labels: tuple[tuple[str, ...], ...] = ()  # in a table, for each axis: its lines', or none
    from_octave: bool = False  # which drops trailing axes of length 1, as MATLAB does
    is_grid: bool = False  # its first axes are those of a cell array with rows and columns
    padded: bool = False  # NaN stands for what was not measured
    origin: str = ""  # in a table, which lines it was taken from, to end a sentence with
    cells: Sequence["Variable"] = ()  # of a cell array, in MATLAB's order
    cell_shape: tuple[int, ...] = ()


def content_of(dtype: np.dtype[Any]) -> str:
    kinds = {"c": "complex", "U": "text", "S": "text", "O": "pickled objects", "V": "records"}
    return "real" if dtype.kind in "biuf" else kinds.get(dtype.kind, dtype.name)


def unreadable(shape: Sequence[int], kind: str) -> Variable:
    def load() -> AnyArray:
        raise Refused(f"it holds {kind}, not numbers")

    return Variable(tuple(shape), kind, load)


def held(array: AnyArray, **about: Any) -> Variable:
    """Wrap an array that is in memory already as a `Variable`."""
    return Variable(array.shape, content_of(array.dtype), lambda: array, **about)


def stack(
    shape: Sequence[int],
    cells: Sequence[Variable],
    load: Callable[[], Iterable[AnyArray]] | None = None,
) -> Variable:
    """Join a cell array of like arrays into one variable.

    `cells` come in MATLAB's order, columns first.
    """
    return replace(_as_one(shape, cells, load), cells=cells, cell_shape=tuple(shape))


def cell_of(variable: Variable, indices: Sequence[int], what: str) -> Variable:
    """Return one cell, by its subscripts or its one index. They count from 1, as in MATLAB."""
    if not variable.cells:
        raise InputError(f"{what} is no cell array")
    shape = variable.cell_shape if len(indices) > 1 else (len(variable.cells),)
    if len(indices) != len(shape) or not all(
        0 < i <= n for i, n in zip(indices, shape, strict=True)
    ):
        size = " × ".join(map(str, variable.cell_shape))
        raise InputError(f"{what} has {size} cells, which are counted from 1")
    return variable.cells[int(np.ravel_multi_index([i - 1 for i in indices], shape, order="F"))]


def _as_one(
    shape: Sequence[int], cells: Sequence[Variable], load: Callable[[], Iterable[AnyArray]] | None
) -> Variable:
    if not cells or any(cell.kind not in NUMERIC_KINDS or cell.stacked for cell in cells):
        return unreadable(shape, "cell")

    for index, cell in enumerate(cells):
        if cell.shape != cells[0].shape:
            sizes = f"{cells[0].shape} in the first and {cell.shape} in number {index + 1}"
            return unreadable(shape, f"cells of unequal size ({sizes})")
    arrays = load or (lambda: (cell.load() for cell in cells))
    kind = "complex" if any(cell.kind == "complex" for cell in cells) else "real"
    if sum(length > 1 for length in shape) > 1:
        inner = tuple(length for length in cells[0].shape if length > 1)

        def grid() -> AnyArray:
            turned = np.stack([*arrays()]).reshape(*shape[::-1], *inner)
            return np.moveaxis(turned, range(len(shape)), range(len(shape))[::-1])

        return Variable((*shape, *inner), kind, grid, nested=True, is_grid=True)
    full = (len(cells), *cells[0].shape)
    return Variable(full, kind, lambda: np.stack([*arrays()]), stacked=True, nested=True)
