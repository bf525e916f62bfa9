"""MATLAB files up to version 7. Version 7.3 is HDF5.

SciPy decodes the numbers, but it is handed one checked array at a time. It trusts the tags, so a
damaged one crashes the interpreter, and an object such as a `string` stops it from listing a file.
"""

import io
import math
import struct
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from ...core.arrays import AnyArray
from ...core.errors import InputError
from ..variable import MAX_DEPTH, Refused, Variable, content_of, stack, unreadable
from .matlab_elements import HEADER_BYTES, Elements, check_tags, variables

_CELL = 1
_STRUCT = 2
_CHAR = 4
_OPAQUE = 17
_NUMERIC = range(5, 16)  # sparse, floating-point and integer classes
_OTHERS = {3: "an object", 16: "a function handle"}
_COMPLEX_FLAG = 0x800
_BYTES_PER_ENTRY = 32  # more than a sparse complex matrix takes
_MAX_CELLS = 2**20


@dataclass
class _Node:
    """An array's header. Its data lies from `start` to `stop` in its unpacked variable."""

    name: str = ""
    kind: str = "real"
    shape: tuple[int, ...] = (0, 0)
    head: bytes = b""  # its flags and its shape, as elements
    start: int = 0
    stop: int = 0
    members: dict[str, list["_Node"]] = field(default_factory=dict)  # a cell array's are under ""


def list_mat(path: Path) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 0:
            return _list_version_4(path, file)
        for offset, elements in variables(file):
            node = _parse(elements, 0)
            if node.name and not node.name.startswith("__"):
                found |= _flatten(_Stream(path, offset), node.name, [node], None)
    return found


def _parse(elements: Elements, depth: int) -> _Node:
    size = elements.open_array()
    stop = elements.position + size
    if not size:
        return _Node()
    flags, head = elements.small()
    bits = elements.integers(flags)[0]
    kind = bits & 0xFF
    if kind == _OPAQUE:  # it has no shape: a name, a type system and a class follow
        name, _, own_class = (elements.small()[0].decode("latin1") for _ in range(3))
        return _Node(name, f"a MATLAB {own_class}", (), stop=stop)
    lengths, more = elements.small()
    shape = elements.integers(lengths)
    name = elements.small()[0].decode("latin1")
    if min(shape, default=-1) < 0:
        raise InputError("its tags do not match its data")
    node = _Node(name, "", shape, head + more, elements.position, stop)
    if kind in _NUMERIC:
        node.kind = "complex" if bits & _COMPLEX_FLAG else "real"
    elif kind in (_CELL, _STRUCT):
        node.kind = "cell" if kind == _CELL else "struct"
        names = [""] if kind == _CELL else _field_names(elements)
        if depth < MAX_DEPTH and names and math.prod(shape) * len(names) <= _MAX_CELLS:
            for each in names * math.prod(shape):
                node.members.setdefault(each, []).append(member := _parse(elements, depth + 1))
                elements.skip_to(member.stop)
    else:
        node.kind = "text" if kind == _CHAR else _OTHERS.get(kind, "unknown data")
    return node


def _field_names(elements: Elements) -> list[str]:
    length = elements.integers(elements.small()[0])[0]
    packed = elements.small()[0]
    starts = range(0, len(packed), max(length, 1))
    return [packed[i : i + length].split(b"\0")[0].decode("latin1") for i in starts]


def _flatten(
    stream: "_Stream", name: str, nodes: list[_Node], cells: tuple[int, ...] | None
) -> dict[str, Variable]:
    """List the variables in `nodes`, which are one array, or one for each of `cells` cells."""
    first = nodes[0]
    if cells is None and "" in first.members:
        return _flatten(stream, name, first.members[""], first.shape)
    single = all(math.prod(node.shape) == 1 for node in nodes)
    alike = all(n.kind == "struct" and n.members.keys() == first.members.keys() for n in nodes)
    if alike and first.members and (single or cells is None):
        found: dict[str, Variable] = {}
        for key in first.members:
            members = [member for node in nodes for member in node.members[key]]
            found |= _flatten(stream, f"{name}.{key}", members, cells if single else first.shape)
        return {key: replace(variable, nested=True) for key, variable in found.items()}
    if cells is not None:
        parts = [
            _flatten(stream, "", [node], None).get("") or unreadable(node.shape, node.kind)
            for node in nodes
        ]
        return {name: stack(cells, parts, partial(stream.load, nodes))}
    return {name: Variable(first.shape, first.kind, lambda: stream.load(nodes)[0])}


class _Stream:
    """One variable's bytes. It remembers its place, so a struct is unpacked once for all fields."""

    def __init__(self, path: Path, offset: int) -> None:
        self.path = path
        self.offset = offset
        self.elements: Elements | None = None

    def load(self, nodes: list[_Node]) -> list[AnyArray]:
        with self.path.open("rb") as file:
            header = file.read(HEADER_BYTES)
            elements = self.elements
            self.elements = None
            if elements is None or elements.position > nodes[0].start:
                elements = Elements(file, self.offset)
            elements.resume(file)
            arrays = [_decoded(header, elements, node) for node in nodes]
        self.elements = elements
        return arrays


def _decoded(header: bytes, elements: Elements, node: _Node) -> AnyArray:
    if node.stop - node.start > _BYTES_PER_ENTRY * math.prod(node.shape) + 2**16:
        raise Refused(f"it takes more room than its shape {node.shape} explains")
    tag = struct.Struct(elements.order + "II")
    elements.skip_to(node.start)
    name = tag.pack(1, 1) + b"x".ljust(8, b"\0")
    body = node.head + name + elements.read(node.stop - node.start)
    check_tags(body, tag)
    return _dense(scipy.io.loadmat(io.BytesIO(header + tag.pack(14, len(body)) + body))["x"])


def _list_version_4(path: Path, file: IO[bytes]) -> dict[str, Variable]:
    """List the variables of a MATLAB 4 file, by reading all of it.

    Its headers do not tell real from complex, and it is never packed.
    """

    def variable(value: Any) -> Variable:
        return Variable(value.shape, content_of(value.dtype), partial(_dense, value))

    for name, shape, kind in scipy.io.whosmat(file):
        if kind != "sparse" and math.prod(shape) > path.stat().st_size:
            raise InputError(f"the header of {name!r} claims more than the file holds")
    return {k: variable(v) for k, v in scipy.io.loadmat(file).items() if not k.startswith("__")}


def _dense(value: Any) -> AnyArray:
    if isinstance(value, str):  # SciPy's stand-in for what it could not read
        raise InputError(value)
    if scipy.sparse.issparse(value):
        value = value.tocsc()
        value.check_format()
        value = value.toarray()
    return np.asarray(value)
