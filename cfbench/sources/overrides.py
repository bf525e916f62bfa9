"""Turn the options that override a network's defaults into numbers and arrays."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray, numbers, whole
from ..basics.keywords import unknown
from ..files.axes import Axes, fit
from ..files.data_file import DataFile, digest
from ..models.candidates import RULES, parse_rule
from .options import OPTIONS
from .source import PerDrop

log = logging.getLogger("cfbench")


@dataclass
class Resolver:
    """Knows the network's shape, and where the name of an array is to be looked up."""

    aps: int
    users: int
    drops: int | None
    file: DataFile | None
    axes: Axes
    digests: dict[str, str]  # gains an entry for every further file that is read

    def __call__(self, name: str, value: Any, folder: Path) -> Any:
        """The value for the field `name` of `Network`. A file's path starts from `folder`."""
        option = OPTIONS[name]
        if option.choices:
            if value not in option.choices:
                raise unknown(name, value, option.choices)
            return value
        if option.type is int:
            return whole(value, name)
        if name == "candidates" and isinstance(value, str) and value.split(":")[0] in RULES:
            parse_rule(value)
            return value
        if not option.per and not isinstance(value, int | float):
            raise ValueError(f"{name} must be one number, not {value!r}")
        if isinstance(value, bool) or value is None:
            raise ValueError(f"{name} must be a number, not {value!r}")
        if isinstance(value, int | float):
            return value
        array = (
            self._look_up(name, value, folder) if isinstance(value, str) else numbers(value, name)
        )
        if array.size == 1 and array.dtype.kind != "b" and name != "pilots":
            return array.item()
        wanted = {"user": self.users}
        if name == "candidates" and (array.dtype.kind == "b" or array.squeeze().ndim > 1):
            wanted = {"ap": self.aps, "user": self.users}
        array, order = fit(array, name, wanted, self.drops, self.axes)
        from_one = name == "pilots" and array.min() >= 1
        if isinstance(value, str):
            log.info(f"Read {value!r} as {order}: {name}{', counted from 1' * bool(from_one)}.")
        return PerDrop(array - 1 if from_one else array)

    def _look_up(self, name: str, reference: str, folder: Path) -> AnyArray:
        """A variable of the source, or "FILE[:VARIABLE]"."""
        if self.file and reference in self.file.variables:
            return numbers(self.file.read(reference), name)
        path, variable = folder / Path(reference).expanduser(), ""
        if not path.is_file() and ":" in reference:
            text, _, variable = reference.rpartition(":")
            path = folder / Path(text).expanduser()
        if not path.is_file():
            rules = " within:DB, share:FRACTION," * (name == "candidates")
            variables = (
                f" or a variable of {self.file.path} ({self.file.listing()})" if self.file else ""
            )
            raise ValueError(
                f"cannot read {reference!r} as {name}: give numbers,{rules} "
                f"FILE[:VARIABLE]{variables}"
            )
        file = DataFile(path)
        if not variable and len(file.numeric()) != 1:
            raise ValueError(f"name one variable, as in {reference}:NAME; {file.listing()}")
        self.digests[reference] = digest(path)
        return np.asarray(numbers(file.read(variable or file.numeric()[0]), name))
