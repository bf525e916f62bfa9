"""HDF5, on which MATLAB 7.3 and NetCDF 4 are built."""

import importlib.util
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...core.arrays import AnyArray
from ...core.errors import InputError
from ...core.limits import MAX_TEXT_BYTES, check_file_size
from ..variable import MAX_DEPTH, Refused, Variable, content_of, stack, unreadable
from ..vocabulary import axis_named
from . import netcdf

_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"))
_NO_COORDINATE = "_nc4_non_coord_"  # before the name of a variable that a dimension has too
_FILTERS = {307: "bzip2", 32001: "blosc", 32004: "LZ4", 32015: "zstd"}  # of those that h5py lacks
_MOST_UNWRITTEN = 2**20  # numbers; a tiny file that claims more is refused
_FIRST_PLUGIN = 256  # the filters under this number are HDF5's own


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        file = h5py.File(path, "r")
    except OSError as error:
        if "lock" in str(error).lower() or "already open" in str(error):
            held = isinstance(error, BlockingIOError) or "already open" in str(error)
            raise Refused(
                "another process has it open for writing; close it there, or read a copy"
                if held
                else "its file system cannot lock it; set HDF5_USE_FILE_LOCKING=FALSE"
            ) from None
        raise
    with file:
        yield file


def list_hdf5(path: Path) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    labels: dict[str, tuple[str, ...]] = {}

    def visit(name: str, item: Any) -> None:  # h5py follows no link to another file here
        if not isinstance(item, h5py.Dataset) or item.shape is None or name.startswith("#"):
            return
        dims = _dimensions(item) if "DIMENSION_LIST" in item.attrs else ()
        if dims or (is_netcdf and not item.shape):  # a scalar has no dimensions to show it by
            found[name.replace(_NO_COORDINATE, "")] = _netcdf_variable(path, item, dims)
        elif item.attrs.get("CLASS") != b"DIMENSION_SCALE":
            # MATLAB stores columns first, so HDF5 sees its axes reversed.
            found[name] = dataset(path, item, flip="MATLAB_class" in item.attrs)
        elif axis_named(name) in netcdf.LABELLED and item.ndim == 1 and item.id.get_storage_size():
            check_file_size(item.size, repr(name))
            labels[name] = netcdf.labels_of(values(item))

    with opened(path) as file:
        if any(map(_is_octaves, _own_members(file).values())):
            return _octave_members(path, file, 0)
        is_netcdf = "_NCProperties" in file.attrs or bool(file.visititems(_has_netcdf_mark))
        file.visititems(visit)
    return netcdf.with_labels(found, labels)


def _has_netcdf_mark(_name: str, item: Any) -> bool | None:
    return "_Netcdf4Dimid" in item.attrs or None  # anything but None ends the visit


def _netcdf_variable(path: Path, item: Any, dims: tuple[str, ...]) -> Variable:
    stored = dataset(path, item, flip=False)
    is_empty = not (item.id.get_storage_size() or item.is_virtual or item.external)
    if is_empty and item.size <= _MOST_UNWRITTEN:
        nothing = "" if stored.kind == "text" else np.nan
        stored = replace(stored, load=partial(np.full, item.shape, nothing))
    return netcdf.variable(stored, dims, dict(item.attrs))


def _own_members(group: Any) -> dict[str, Any]:
    return {n: group[n] for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)}


def _is_octaves(item: Any) -> bool:
    return "OCTAVE_NEW_FORMAT" in item.attrs


def _octave_members(path: Path, group: Any, depth: int) -> dict[str, Variable]:
    """List the variables in a group that Octave's `save -hdf5` has written.

    Octave makes each variable a group, with its `type` and its `value`.
    """
    found: dict[str, Variable] = {}
    for name, item in _own_members(group).items():
        parts = _own_members(item) if isinstance(item, h5py.Group) else {}
        if not (parts.keys() >= {"type", "value"} and depth < MAX_DEPTH):
            continue
        kind = parts["type"][()].decode(errors="replace")
        value = parts["value"]
        if kind == "scalar struct":
            inner = _octave_members(path, value, depth + 1)
            found |= {f"{name}.{key}": replace(each, nested=True) for key, each in inner.items()}
        elif kind == "cell" and isinstance(value, h5py.Group):
            inner = _octave_members(path, value, depth + 1)
            cells = [inner[key] for key in sorted(inner, key=lambda key: (len(key), key))]
            shape = tuple(values(value["dims"])[::-1].tolist())
            is_plain = len(cells) == math.prod(shape) and "." not in "".join(inner)
            found[name] = stack(shape, cells) if is_plain else unreadable(shape, "cell")
        elif re.fullmatch(r"(float |u?int\d+ )?(complex )?(bool ?)?(matrix|scalar)?", kind):
            found[name] = dataset(path, value, flip=True)
            if "OCTAVE_EMPTY_MATRIX" in item.attrs:
                found[name] = replace(found[name], shape=(0, 0))
        else:
            found[name] = unreadable((), f"an Octave {kind}")
    return {name: replace(each, from_octave=True) for name, each in found.items()}


def dataset(path: Path, item: Any, flip: bool) -> Variable:
    shape = (0, 0) if "MATLAB_empty" in item.attrs else item.shape[:: -1 if flip else 1]
    return Variable(shape, _kind(item), partial(_load, path, item.name, flip))


def values(item: Any) -> AnyArray:
    """Read all of a dataset, and refuse one whose data lies in other files."""
    if item.is_virtual or item.external:
        raise Refused("its data lies in other files, which are not followed")
    if not item.id.get_storage_size():
        raise InputError(f"its header claims the shape {item.shape}, but it holds no data")
    _load_filters(item)
    array = np.asarray(item[()])
    pair = _pair(item)
    return np.asarray(array[pair[0]] + 1j * array[pair[1]]) if pair else array


def _load_filters(item: Any) -> None:
    """Load the filters that a dataset is compressed with, or refuse it if they are not there."""
    settings = item.id.get_create_plist()
    numbers = (settings.get_filter(index)[0] for index in range(settings.get_nfilters()))
    plugins = [n for n in numbers if n >= _FIRST_PLUGIN and n != h5py.h5z.FILTER_LZF]
    if plugins and importlib.util.find_spec("hdf5plugin"):
        importlib.import_module("hdf5plugin")  # it registers its filters
    lacking = [number for number in plugins if not h5py.h5z.filter_avail(number)]
    if lacking:
        raise Refused(
            f"it is compressed with {_FILTERS.get(lacking[0], f'the filter {lacking[0]}')}, which "
            "h5py lacks; run pip install hdf5plugin, or write it again with zlib"
        )


def _dimensions(item: Any) -> tuple[str, ...]:
    if not all(len(axis) for axis in item.dims):
        return ()
    return tuple(axis[0].name.rpartition("/")[2] for axis in item.dims)


def _pair(item: Any) -> tuple[str, str] | None:
    """Return the names of the real and imaginary fields, if the dataset is made of those."""
    names = {name.lower(): name for name in item.dtype.names or ()}
    return next(((names[a], names[b]) for a, b in _PAIRS if names.keys() == {a, b}), None)


def _is_matlab_text(item: Any) -> bool:
    return item.attrs.get("MATLAB_class") in (b"char", "char")


def _kind(item: Any) -> str:
    if h5py.check_string_dtype(item.dtype) or _is_matlab_text(item):
        return "text"
    if item.dtype.kind == "O":
        return "cell"
    pair = _pair(item)
    if pair and all(content_of(item.dtype[name]) == "real" for name in pair):
        return "complex"
    return content_of(item.dtype)


def _load(path: Path, name: str, flip: bool) -> AnyArray:
    with opened(path) as file:
        item = file[name]
        if _kind(item) == "text" and item.nbytes > MAX_TEXT_BYTES:
            raise InputError(f"its text is past the limit of {MAX_TEXT_BYTES >> 20} MiB")
        array = values(item)
        if _is_matlab_text(item):
            return np.array("".join(map(chr, array.ravel())))
    return array.T if flip else array
