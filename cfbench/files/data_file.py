"""A file of named arrays, whatever its format."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..basics.arrays import AnyArray
from ..basics.limits import check_file_size
from .npy import list_npy, list_npz
from .table import parse_table
from .text import read_bytes, read_text
from .variable import NUMERIC_KINDS, Refused, Variable

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_MOST_LISTED = 30


class DataFile:
    """Lists a file's variables at once, and reads each only when asked.

    `decibels` tells a text table what its empty cells stand for.
    """

    def __init__(self, path: Path, decibels: bool = False) -> None:
        self.path, self._loaded = path, dict[str, AnyArray]()
        start = read_bytes(path, 520)
        self.is_table = path.suffix.lower() in TABLE_SUFFIXES
        self.is_matlab = start.startswith(b"MATLAB") or path.suffix.lower() == ".mat"
        text = read_text(path) if self.is_table else ""
        with _reading(str(path), damaged=not self.is_table):
            if self.is_table:
                table = parse_table(text, decibels)
                self.variables = {path.stem: Variable(table.shape, "real", lambda: table)}
            else:
                self.variables = _list(path, start)

    def read(self, name: str) -> AnyArray:
        """A variable that holds numbers."""
        if name not in self.variables:
            raise ValueError(f"{self.path} has no variable {name!r}; {self.listing()}")
        variable = self.variables[name]
        if variable.kind not in NUMERIC_KINDS:
            raise ValueError(f"{name!r} in {self.path} holds {variable.kind}, not numbers")
        if 0 in variable.shape:
            raise ValueError(f"{name!r} in {self.path} is empty: its shape is {variable.shape}")
        return self._load(name)

    def text(self, name: str) -> str | None:
        """A variable that holds one string, if there is one by that name."""
        if name not in self.variables or self.variables[name].kind != "text":
            return None
        parts = self._load(name).ravel().tolist()
        return "".join(p.decode(errors="replace") if isinstance(p, bytes) else p for p in parts)

    def numeric(self) -> list[str]:
        return [n for n, v in self.variables.items() if v.kind in NUMERIC_KINDS and all(v.shape)]

    def is_complex(self, name: str) -> bool:
        kind = self.variables[name].kind
        return self.read(name).dtype.kind == "c" if kind == "numeric" else kind == "complex"

    def find(self, *names: str) -> str | None:
        """The first of `names` that the file has as numbers, in any case."""
        present = {name.lower(): name for name in self.numeric()}
        return next((present[name] for name in names if name in present), None)

    def listing(self) -> str:
        entries = [
            f"{name} {variable.shape}" + (f" {variable.kind}" if variable.kind != "numeric" else "")
            for name, variable in self.variables.items()
        ]
        more = f" and {len(entries) - _MOST_LISTED} more" if len(entries) > _MOST_LISTED else ""
        return f"it holds {', '.join(entries[:_MOST_LISTED]) or 'no arrays'}{more}"

    def _load(self, name: str) -> AnyArray:
        if name not in self._loaded:
            variable, where = self.variables[name], f"{name!r} in {self.path}"
            check_file_size(math.prod(variable.shape), f"{where}, of shape {variable.shape},")
            with _reading(where):
                self._loaded[name] = variable.load()
        return self._loaded[name]


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _list(path: Path, start: bytes) -> dict[str, Variable]:
    """A file's first bytes tell its format better than its name does."""
    if start.startswith(b"\x93NUMPY"):
        return list_npy(path)
    if start.startswith(b"PK"):
        return list_npz(path)
    if start.startswith(b"# Created by Octave"):
        raise Refused("it is in Octave's text format; save it with save('-v7', ...)")
    if _HDF5 in (start[:8], start[512:]) or path.suffix.lower() in (".h5", ".hdf5"):
        from .hdf5 import list_hdf5

        return list_hdf5(path, matlab=start.startswith(b"MATLAB"))
    if start.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
        from .matlab import list_mat

        return list_mat(path)
    formats = ", ".join(ARRAY_SUFFIXES + TABLE_SUFFIXES)
    raise ValueError(f"it is in none of the formats {formats}")


@contextmanager
def _reading(what: str, damaged: bool = True) -> Iterator[None]:
    """The libraries answer a damaged file with exceptions of almost any type."""
    try:
        yield
    except Exception as error:
        damaged = damaged and not isinstance(error, Refused)
        hint = ". If it is truncated or damaged, save or copy it again" if damaged else ""
        cause = str(error).rstrip(".") or type(error).__name__
        raise ValueError(f"cannot read {what}: {cause}{hint}") from None
