"""NetCDF 3: the classic, 64-bit offset and CDF-5 formats.

SciPy's reader keeps a file's attributes among its own, so one that is named `mode`, `data` or
`dimensions` breaks it. The header is simple, and the arrays lie behind it as they are in memory.
"""

import math
import mmap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import AnyArray
from ...core.errors import InputError
from ..variable import Variable, content_of
from ..vocabulary import axis_named
from . import netcdf

T = TypeVar("T")
# By their numbers in the format, from 1.
_TYPES = ("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8")


class _Dimension(NamedTuple):
    name: str
    length: int  # 0 for the unlimited one, along which the file has its records


class _Stored(NamedTuple):
    name: str
    dims: list[_Dimension]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int

    @property
    def has_records(self) -> bool:
        return bool(self.dims) and not self.dims[0].length

    @property
    def nbytes(self) -> int:
        """The size of the array, or of one of its records."""
        return math.prod(dim.length or 1 for dim in self.dims) * self.dtype.itemsize


def list_netcdf(path: Path) -> dict[str, Variable]:
    with path.open("rb") as file:
        header = _Header(file, path.stat().st_size)
        records = header.count()
        dims = header.items(lambda: _Dimension(header.name(), header.count()))
        header.attributes()
        arrays = header.items(partial(header.stored, dims))
    # A record holds a slice of each such array. They are padded, unless there is only one.
    slices = [each.nbytes for each in arrays if each.has_records]
    record_bytes = slices[0] if len(slices) == 1 else sum(map(_padded, slices))
    found = {}
    labels = {}
    for each in arrays:
        names = tuple(dim.name for dim in each.dims)
        shape = tuple(dim.length or records for dim in each.dims)
        load = partial(_load, path, each, shape, record_bytes)
        if names != (each.name,):
            stored = Variable(shape, content_of(each.dtype), load)
            found[each.name] = netcdf.variable(stored, names, each.attributes)
        elif axis_named(each.name) in netcdf.LABELLED and shape[0]:
            labels[each.name] = netcdf.labels_of(load())
    return netcdf.with_labels(found, labels)


class _Header:
    """A reader of the header's fields, one after another."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self.file = file
        self.size = size
        version = self.padded_bytes(4)[3]
        if version not in (1, 2, 5):
            raise InputError(f"NetCDF has no version {version}")
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def padded_bytes(self, count: int) -> bytes:
        if _padded(count) > self.size - self.file.tell():
            raise InputError("it ends within its header")
        return self.file.read(_padded(count))[:count]

    def number(self, size: int) -> int:
        return int.from_bytes(self.padded_bytes(size), "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def name(self) -> str:
        spelt = self.padded_bytes(self.count())
        if not spelt:
            raise InputError("its header has an empty name")
        try:
            return spelt.decode()
        except UnicodeDecodeError:  # SciPy writes Latin-1
            return spelt.decode("latin-1")

    def dtype(self) -> np.dtype[Any]:
        number = self.number(4)
        if not 1 <= number <= len(_TYPES):
            raise InputError(f"NetCDF has no type {number}")
        return np.dtype(_TYPES[number - 1])

    def items(self, read: Callable[[], T]) -> list[T]:
        self.number(4)  # the tag says what the list is of, as its place does
        return [read() for _ in range(self.count())]

    def attributes(self) -> dict[str, Any]:
        def attribute() -> tuple[str, Any]:
            name = self.name()
            dtype = self.dtype()
            held = self.padded_bytes(self.count() * dtype.itemsize)
            return name, held.rstrip(b"\0") if dtype.kind == "S" else np.frombuffer(held, dtype)

        return dict(self.items(attribute))

    def stored(self, dims: list[_Dimension]) -> _Stored:
        name = self.name()
        own_dims = [dims[self.count()] for _ in range(self.count())]
        attributes = self.attributes()
        dtype = self.dtype()
        self.count()  # its size, which is not reliable for a large array
        return _Stored(name, own_dims, attributes, dtype, self.number(self.offset_bytes))


def _padded(count: int) -> int:
    return count + -count % 4


def _load(path: Path, stored: _Stored, shape: tuple[int, ...], record_bytes: int) -> AnyArray:
    slices = shape[0] if stored.has_records else 1
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        if stored.offset + (slices - 1) * record_bytes + stored.nbytes > len(mapped):
            raise InputError(f"its header claims the shape {shape}, but the file ends before that")
        layout = (slices, stored.nbytes), np.uint8, mapped, stored.offset, (record_bytes, 1)
        return np.ndarray(*layout).copy().view(stored.dtype).reshape(shape)
