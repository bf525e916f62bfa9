"""A file of named arrays, whatever its format."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import AnyArray, numbers
from ..core.errors import InputError, InputWarning, NeedsOption
from ..core.limits import check_file_size
from . import parts
from .detection import holds_a_table, list_arrays, list_table
from .reading import Reading
from .text import read_bytes
from .variable import NUMERIC_KINDS, Refused, Variable, cell_of, held, stack
from .vocabulary import base_name, octave_name

_MOST_LISTED = 12
_CELL = re.compile(r"\{ *(\d{1,9}(?: *, *\d{1,9})*) *\}")


class Assumption(NamedTuple):
    """A fact of a reading that nothing states or shows."""

    text: str  # it names the option that settles it
    rivals: Sequence[dict[str, Any]]  # the options of other readings that the file speaks for
    option: str  # whose default it is, if a simulator's SINRs may fail to show that
    variables: Sequence[str]  # the unused ones that it names


class DataFile:
    """A file whose variables are listed at once, and each read only when it is asked for.

    Two variables that are real and imaginary parts are also there as one, named "real,imaginary".
    """

    def __init__(self, path: Path | str, variables: dict[str, Variable]) -> None:
        self.path = path
        self.variables = variables
        self._loaded = dict[str, AnyArray]()
        self.is_table = self.is_matlab = self.is_export = False
        self.unit_advice = ""  # what else its linear gains may be, should their SNR be implausible
        self.digests: Any = {}  # in an export, of its own answers
        self.assumed: list[Assumption] = []
        self.open_readings: list[dict[str, Any]] = []  # the options that nothing has ruled out
        self.used = set[str]()  # the variables that `read` has given out, or that need no word
        self.joined = {",".join(pair): pair for pair in parts.pairs(variables)}
        for name, pair in self.joined.items():
            variables[name] = parts.joined(*(variables[part] for part in pair))

    @classmethod
    def open(cls, path: Path, reading: Reading = Reading()) -> "DataFile":  # noqa: B008
        start = read_bytes(path, 520)
        suffix = path.suffix.lower()
        is_table = holds_a_table(path, start)
        with _reading(str(path), damaged=not is_table):
            file = cls(path, list_table(path, reading) if is_table else list_arrays(path, start))
        file.is_table = is_table
        file.is_matlab = start.startswith(b"MATLAB") or suffix == ".mat"
        file.is_matlab |= any(each.from_octave for each in file.variables.values())
        return file

    @classmethod
    def holding(cls, what: str, arrays: Mapping[str, Any]) -> "DataFile":
        """Wrap arrays in memory as a file. A list of arrays has one drop in each."""

        def variable(name: str, value: Any) -> Variable:
            if isinstance(value, list | tuple) and value and isinstance(value[0], np.ndarray):
                return stack((len(value),), [variable(name, each) for each in value])
            return held(
                np.asarray(value) if isinstance(value, str) else numbers(value, name, "biufcU")
            )

        return cls(what, {str(name): variable(name, value) for name, value in arrays.items()})

    def resolve(self, name: str) -> str:
        """Return the name under which a variable, or a pair "real,imaginary", is listed."""
        if name in self.variables:
            return name
        for other in (name.replace("/", "."), name.replace(".", "/"), octave_name(name)):
            if other in self.variables:
                return other
        pair = [part.strip() for part in re.split(r",(?![^{]*})", name)]
        if len(pair) == 1 and _CELL.search(name):
            return self._one_cell(name)
        if len(pair) == 2:
            real, imaginary = (self.variables[self.resolve(part)] for part in pair)
            if (real.kind, imaginary.kind, real.shape) != ("real", "real", imaginary.shape):
                raise InputError(
                    f"as real and imaginary parts, {pair[0]!r} and {pair[1]!r} must be real and of "
                    f"one shape; {self.listing()}"
                )
            self.variables[name] = parts.joined(real, imaginary)
            self.joined[name] = pair[0], pair[1]
            return name
        fields = [each for each in self.variables if each.startswith(f"{name}.")]
        if fields:
            raise InputError(
                f"{name!r} in {self.path} is a struct; name a field, as in {fields[0]}"
            )
        raise InputError(f"{self.path} has no variable {name!r}; {self.listing()}")

    def _one_cell(self, name: str) -> str:
        """List a cell such as H{2} or runs{2}.H as a variable of its own."""
        whole = self.resolve(_CELL.sub("", name))
        variable = self.variables[whole]
        for subscripts in _CELL.findall(name):
            indices = [int(each) for each in subscripts.split(",")]
            variable = cell_of(variable, indices, f"{whole!r} in {self.path}")
        self.variables[name] = variable
        return name

    def put(self, name: str, variable: Variable) -> None:
        self.variables[name] = variable
        self._loaded.pop(name, None)

    def has(self, name: str) -> bool:
        """Tell whether a text names one of its variables, or a cell of one."""
        whole = _CELL.sub("", name)
        return not self.variables.keys().isdisjoint((name, whole, whole.replace("/", ".")))

    def assume(
        self,
        text: str,
        rivals: Sequence[dict[str, Any]] = (),
        option: str = "",
        variables: Sequence[str] = (),
    ) -> None:
        self.assumed.append(Assumption(text[0].upper() + text[1:], rivals, option, variables))
        self.open_readings += rivals

    def unused(self) -> list[str]:
        """List the variables of which nothing has been used."""
        used = {*self.used, *(part for name in self.used for part in self.joined.get(name, ()))}
        used |= {_CELL.sub("", name) for name in used}
        return [name for name in self.variables if name not in used and name not in self.joined]

    def called(self, name: str) -> str:
        return "the table" if self.is_table else repr(name)

    def drop_axis(self, name: str) -> str | None:
        """Return "first" if the file itself says that a variable's drops come first, else None."""
        return "first" if self.is_export or self.variables[self.resolve(name)].stacked else None

    def read(self, name: str) -> AnyArray:
        """Return a variable's array, and refuse one that is empty or holds no numbers."""
        self.used.add(self.resolve(name))
        return self.peek(name)

    def peek(self, name: str) -> AnyArray:
        """Read a variable only to see what it is, so that it still counts as unused."""
        name = self.resolve(name)
        variable = self.variables[name]
        if variable.kind not in NUMERIC_KINDS:
            hint = f"; choose one cell, as in '{name}{{1}}'" * bool(variable.cells)
            raise InputError(f"{name!r} in {self.path} holds {variable.kind}, not numbers{hint}")
        if 0 in variable.shape:
            raise InputError(f"{name!r} in {self.path} is empty: its shape is {variable.shape}")
        return self._load(name)

    def text(self, name: str) -> str | None:
        """Return the string in the variable `name`, or None if there is no text by that name."""
        if name not in self.variables or self.variables[name].kind != "text":
            return None
        self.used.add(name)
        pieces = self._load(name).ravel().tolist()
        return "".join(p.decode(errors="replace") if isinstance(p, bytes) else p for p in pieces)

    def numeric(self) -> list[str]:
        return [n for n, v in self.variables.items() if v.kind in NUMERIC_KINDS and all(v.shape)]

    def size(self, name: str) -> int:
        return math.prod(self.variables[name].shape)

    def rank(self, name: str) -> int:
        """Count a variable's axes, but not those of length 1."""
        return sum(length > 1 for length in self.variables[name].shape)

    def shown(self, name: str) -> str:
        """Write a variable's name for a message, with its value if it is one number."""
        if self.variables[name].kind not in NUMERIC_KINDS or self.size(name) != 1:
            return name
        try:
            value = self.peek(name).item()
        except InputError:  # nothing depends on it
            return name
        return f"{name} without a value" if np.isnan(value) else f"{name} = {value:.4g}"

    def is_complex(self, name: str) -> bool:
        return self.variables[name].kind == "complex"

    def find(self, *names: str) -> str | None:
        """Return the first of `names` that the file has as numbers, in upper or lower case."""
        numeric = self.numeric()
        # A field of a struct or a member of a group counts only where no other has its name.
        counts = Counter(base_name(name).lower() for name in numeric)
        present = {key: name for name in numeric if counts[key := base_name(name).lower()] == 1}
        present |= {name.lower(): name for name in numeric}
        return next((present[name] for name in names if name in present), None)

    def listing(self) -> str:
        """Say what it holds. Of many variables, only the largest are named."""
        names = [name for name in self.variables if name not in self.joined]
        if len(names) > _MOST_LISTED:
            names.sort(key=self.size, reverse=True)
        entries = [
            f"{name} {self.variables[name].shape} {self.variables[name].kind}".replace(" () ", " ")
            for name in names
        ]
        more = f" and {len(entries) - _MOST_LISTED} more" if len(entries) > _MOST_LISTED else ""
        return f"it holds {', '.join(entries[:_MOST_LISTED]) or 'no arrays'}{more}"

    def _load(self, name: str) -> AnyArray:
        if name not in self._loaded:
            variable = self.variables[name]
            where = f"{name!r} in {self.path}"
            check_file_size(math.prod(variable.shape), f"{where}, of shape {variable.shape},")
            with _reading(where, damaged=not self.is_table):
                self._loaded[name] = variable.load()
        return self._loaded[name]


@contextmanager
def _reading(what: str, damaged: bool = True) -> Iterator[None]:
    """Turn any failure within the block into an input error that says "cannot read `what`".

    The libraries answer a damaged file with exceptions of almost any type.
    """
    try:
        yield
    except InputWarning:  # the caller has made it an error
        raise
    except Exception as error:
        damaged = damaged and not isinstance(error, Refused)
        hint = ". If it is truncated or damaged, save or copy it again" if damaged else ""
        cause = str(error).rstrip(".") or type(error).__name__
        guess, rivals = (error.guess, error.rivals) if isinstance(error, NeedsOption) else ({}, [])
        raise NeedsOption(f"cannot read {what}: {cause}{hint}", rivals, **guess) from error
