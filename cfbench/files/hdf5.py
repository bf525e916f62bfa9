"""HDF5, which includes MATLAB 7.3."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..basics.arrays import AnyArray
from ..basics.limits import MAX_TEXT_BYTES
from .variable import Refused, Variable, kind_of

_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"))


def list_hdf5(path: Path, matlab: bool) -> dict[str, Variable]:
    found = {}

    def visit(name: str, item: Any) -> None:  # h5py follows no link to another file here
        if isinstance(item, h5py.Dataset) and item.shape is not None and not name.startswith("#"):
            # MATLAB and Octave store columns first, so HDF5 sees their axes reversed.
            flip = (
                matlab or "MATLAB_class" in item.attrs or "OCTAVE_NEW_FORMAT" in item.parent.attrs
            )
            shape = (0, 0) if "MATLAB_empty" in item.attrs else item.shape[:: -1 if flip else 1]
            found[name] = Variable(shape, _kind(item), partial(_load, path, name, flip))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return found


def _pair(dataset: Any) -> tuple[str, str] | None:
    """The names of the real and imaginary fields, if the dataset is made of those."""
    names = {name.lower(): name for name in dataset.dtype.names or ()}
    return next(((names[a], names[b]) for a, b in _PAIRS if names.keys() == {a, b}), None)


def _is_matlab_text(dataset: Any) -> bool:
    return dataset.attrs.get("MATLAB_class") in (b"char", "char")


def _kind(dataset: Any) -> str:
    if h5py.check_string_dtype(dataset.dtype) or _is_matlab_text(dataset):
        return "text"
    if dataset.dtype.kind == "O":
        return "cell"
    pair = _pair(dataset)
    if pair and all(kind_of(dataset.dtype[name]) == "real" for name in pair):
        return "complex"
    return kind_of(dataset.dtype)


def _load(path: Path, name: str, flip: bool) -> AnyArray:
    with h5py.File(path, "r") as file:
        dataset = file[name]
        if dataset.is_virtual or dataset.external:
            raise Refused("its data lies in other files, which are not followed")
        if not dataset.id.get_storage_size():
            raise ValueError(f"its header claims the shape {dataset.shape}, but it holds no data")
        if _kind(dataset) == "text" and dataset.nbytes > MAX_TEXT_BYTES:
            raise ValueError(f"its text is past the limit of {MAX_TEXT_BYTES >> 20} MiB")
        array, pair = np.asarray(dataset[()]), _pair(dataset)
        if _is_matlab_text(dataset):
            return np.array("".join(map(chr, array.ravel())))
    if pair:
        array = array[pair[0]] + 1j * array[pair[1]]
    return array.T if flip else array
