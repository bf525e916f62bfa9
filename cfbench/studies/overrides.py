"""Turn the options that override a network's defaults into numbers and arrays."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, numbers, whole
from ..core.errors import InputError
from ..io.data_file import DataFile
from ..io.drops import PerDrop
from ..io.ordering import Order
from ..io.pilot_sequences import are_sequences, from_sequences
from ..io.reading import Reading
from ..models.candidates import RULES, check_rule
from ..models.network import Network
from ..options.table import OPTIONS
from ..plugins.fingerprints import file_digest
from ..plugins.own_functions import own_function

log = logging.getLogger("cfbench")


@dataclass
class Resolver:
    """A callable that turns an option's value into a field of `Network`.

    It knows the network's shape, and where the name of an array is to be looked up.
    """

    aps: int
    users: int
    file: DataFile | None
    order: Order
    digests: dict[str, str]  # gains an entry for every further file that is read
    sequence_length: int = 0  # of the pilots, once they have been read as sequences

    def __call__(self, name: str, value: Any, folder: Path) -> Any:
        """Return the value for the field `name` of `Network`.

        A file's path starts from `folder`.
        """
        option = OPTIONS[name]
        if name == "constraints":
            return tuple(own_function(each, "constraint") for each in value) or None
        if name == "objective" and value not in option.choices:
            return own_function(value, name)
        if option.choices or option.type is bool:
            return value
        if value is None and getattr(Network, name) is None:
            return None
        if option.type is int and not (option.per and isinstance(value, str | list | np.ndarray)):
            return whole(value, name, least=0 if name == "moments_seed" else 1)
        if name == "candidates" and isinstance(value, str) and value.split(":")[0] in RULES:
            check_rule(value)
            return value
        if not option.per and not isinstance(value, int | float):
            raise InputError(f"{name} must be one number, not {value!r}")
        if isinstance(value, bool) or value is None:
            raise InputError(f"{name} must be a number, not {value!r}")
        if isinstance(value, int | float):
            return value
        found = self._look_up(name, value, folder) if isinstance(value, str) else None
        array = numbers(found[0].read(found[1]) if found else value, name, "biufc")
        if name == "pilots" and are_sequences(array, self.users, self.order.drops):
            return self._numbered(array, repr(value) if found else name)
        array = numbers(array, name)
        if array.size == 1 and array.dtype.kind != "b" and name != "pilots":
            return array.item()
        wanted = {option.per.lower(): self.users if option.per == "user" else self.aps}
        # Numbers above 1 are counts for each drop and user, unless they have a mask's shape.
        is_table = array.dtype.kind == "b" or array.squeeze().ndim > 1
        counts = array.size and array.max() > 1 and array.shape[-2:] != (self.aps, self.users)
        if name == "candidates" and is_table and not counts:
            wanted = {"ap": self.aps, "user": self.users}
        if found:
            array, order = self.order.read(*found, wanted, what=name)
        else:
            array, order = self.order.fit(array, name, wanted)
        if found and found[0].variables[found[0].resolve(found[1])].padded:
            # What belongs to padding is never used, but it must be a valid value.
            array = np.where(np.isnan(array), np.nanmin(array), array)
        from_one = name == "pilots" and array.min() >= 1
        if found:
            log.info(f"Read {value!r} as {order}: {name}{', counted from 1' if from_one else ''}.")
        return PerDrop(array - 1 if from_one else array)

    def _numbered(self, sequences: AnyArray, what: str) -> PerDrop:
        pilots, self.sequence_length = from_sequences(sequences, self.users, self.order.drops, what)
        log.info(
            f"Read {what} as pilot sequences of length {self.sequence_length}. Users with the same "
            "sequence share a pilot."
        )
        return PerDrop(pilots)

    def _look_up(self, name: str, reference: str, folder: Path) -> tuple[DataFile, str]:
        """Return the file and variable that a source's variable or "FILE[:VARIABLE]" means."""
        if self.file and self.file.has(reference):
            return self.file, reference
        path = folder / Path(reference).expanduser()
        variable = ""
        if not path.is_file() and ":" in reference:
            text, _, variable = reference.rpartition(":")
            path = folder / Path(text).expanduser()
        if not path.is_file():
            rules = " all, within:DB, share:FRACTION, dcc," if name == "candidates" else ""
            variables = (
                f" or a variable of {self.file.path} ({self.file.listing()})" if self.file else ""
            )
            raise InputError(
                f"cannot read {reference!r} as {name}: give numbers,{rules} "
                f"FILE[:VARIABLE]{variables}"
            )
        is_column = variable and OPTIONS[name].per == "user" and name != "candidates"
        file = DataFile.open(
            path, Reading(shape=(self.users,), columns=(variable,)) if is_column else Reading()
        )
        if not variable and len(file.numeric()) != 1:
            raise InputError(f"name one variable, as in {reference}:NAME; {file.listing()}")
        self.digests[reference] = file_digest(path)
        return file, variable or file.numeric()[0]
