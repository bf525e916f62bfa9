"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
import scipy.io
import scipy.sparse

from ..basics.arrays import AnyArray
from .variable import Variable

_NOT_NUMERIC = {"char": "text"} | {
    name: name for name in ("cell", "struct", "object", "function", "opaque", "unknown")
}
_HEADER_BYTES = 128
_COMPRESSED = 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_BYTES_PER_ENTRY = 32  # more than a sparse complex matrix takes


def list_mat(path: Path) -> dict[str, Variable]:
    with path.open("rb") as file:
        listed = scipy.io.whosmat(file, chars_as_strings=False)
    return {
        name: Variable(
            shape, _NOT_NUMERIC.get(kind, "numeric"), partial(_load, path, name, index, shape)
        )
        for index, (name, shape, kind) in enumerate(listed)
        if not name.startswith("__")
    }


def _load(path: Path, name: str, index: int, shape: tuple[int, ...]) -> AnyArray:
    with path.open("rb") as file:
        version_4 = scipy.io.matlab.matfile_version(file)[0] == 0
        most = _BYTES_PER_ENTRY * math.prod(shape) + 2**16
        checked = (
            file if version_4 else _isolate(file, index, min(most, 2**32), path.stat().st_size)
        )
        value = scipy.io.loadmat(checked, variable_names=[name])[name]
    if isinstance(value, str):  # SciPy's stand-in for what it could not read
        raise ValueError(value)
    if scipy.sparse.issparse(value):
        value = value.tocsc()
        value.check_format()
        value = value.toarray()
    return np.asarray(value)


def _isolate(file: IO[bytes], index: int, most: int, file_size: int) -> IO[bytes]:
    """A file with variable `index` alone, unpacked to at most `most` bytes and with sound tags.

    SciPy trusts the tags: it allocates what they claim, and a damaged one crashes the interpreter.
    """
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
    for _ in range(index):
        file.seek(tag.unpack(file.read(tag.size))[1], io.SEEK_CUR)
    element = file.read(tag.size)
    kind, size = tag.unpack(element)
    if size > file_size - file.tell():
        raise ValueError("the file ends within this variable")
    if kind == _COMPRESSED:
        element = zlib.decompressobj().decompress(file.read(size), most)
    else:
        element += file.read(size)
    position = tag.size
    while position + tag.size <= len(element):
        kind, size = tag.unpack_from(element, position)
        if kind >> 16:  # a small element, whose data lies within its tag
            kind, size = kind & 0xFFFF, 0
        if kind not in _DATA_TYPES or position + tag.size + size > len(element):
            raise ValueError("its tags do not match its data")
        position += tag.size + size + -size % 8
    return io.BytesIO(header + element)
