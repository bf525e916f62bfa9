"""MATLAB 7.3: structs are groups, cells are references, and an attribute names each class."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...core.arrays import AnyArray
from ...core.limits import check_file_size
from ..variable import MAX_DEPTH, Variable, stack, unreadable
from .hdf5 import dataset, opened, values

_PLAIN = {"double", "single", "logical", "char", "canonical empty", ""} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MAX_CELLS = 2**20


def list_mat_73(path: Path) -> dict[str, Variable]:
    with opened(path) as file:
        return _members(path, file, 0, cells=True)


def _members(path: Path, group: Any, depth: int, cells: bool) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            inner = _flatten(path, group[name], depth, cells)
            found |= {name + suffix: variable for suffix, variable in inner.items()}
    return found


def _flatten(path: Path, item: Any, depth: int, cells: bool) -> dict[str, Variable]:
    """List the variables in an item by the end of their names: "" or, in a struct, ".field"."""
    own_class = item.attrs.get("MATLAB_class", "")
    own_class = own_class.decode(errors="replace") if isinstance(own_class, bytes) else own_class
    if own_class not in _PLAIN | {"cell", "struct"} or depth > MAX_DEPTH:
        return {"": unreadable((), f"a MATLAB {own_class}")}
    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs:
            return {"": _sparse(path, item)}
        fields = _members(path, item, depth + 1, cells)
        return {f".{name}": replace(each, nested=True) for name, each in fields.items()}
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return {}
    if h5py.check_ref_dtype(item.dtype) is None:
        return {"": dataset(path, item, flip=True)}
    shape = item.shape[::-1]
    if not cells or not 0 < item.size <= _MAX_CELLS:
        return {"": unreadable(shape, "cell")}
    parts = [_flatten(path, item.file[each], depth + 1, False) for each in values(item).ravel()]
    if any(part.keys() != parts[0].keys() for part in parts):
        return {"": unreadable(shape, "cell")}
    return {key: stack(shape, [part[key] for part in parts]) for key in parts[0]}


def _sparse(path: Path, group: Any) -> Variable:
    shape = int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1
    kind = dataset(path, group["data"], False).kind if "data" in group else "real"
    return Variable(shape, kind, partial(_load_sparse, path, group.name, shape))


def _load_sparse(path: Path, name: str, shape: tuple[int, int]) -> AnyArray:
    import scipy.sparse

    with opened(path) as file:
        group = file[name]
        if "data" not in group:
            return np.zeros(shape)
        parts = [group[key] for key in ("data", "ir", "jc")]
        check_file_size(max(part.size for part in parts), "the sparse matrix")
        data, rows, starts = (values(part).ravel() for part in parts)
    matrix = scipy.sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format()
    return np.asarray(matrix.toarray())
