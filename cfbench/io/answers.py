"""Read answers that were computed elsewhere, as arrays with the drop first."""

import logging
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import (
    AnyArray,
    nearly_real,
    nearly_whole,
    on_host,
)
from ..core.errors import InputError, NeedsOption, listening
from ..problems.solution import Solution, array_in, arrays_in
from ..problems.types.problem_type import AnswerArray
from .answer_forms import check_forms
from .answer_labels import TableLabels
from .answer_names import answer_names, exported_names
from .data_file import DataFile
from .export_settings import exported_options
from .ordering import Order
from .pilot_sequences import are_sequences, from_sequences
from .reading import Reading
from .simulated import read_simulated, simulated_names
from .unused import Unused
from .variable import held
from .vocabulary import base_name

_UNITS = {
    "dBm": re.compile(r"dbm(?![a-z])", re.IGNORECASE),
    "dBW": re.compile(r"dbw(?![a-z])", re.IGNORECASE),
    "mW": re.compile(r"(?<![a-z])(mw|milliwatts?)(?![a-z])|(?-i:mW)(?![a-z])", re.IGNORECASE),
    "W": re.compile(r"[_ (\[/]w(?![a-z\d])(?! ?\|? ?\d)|(?<!milli)watts?(?![a-z])", re.IGNORECASE),
}
_OTHER_UNIT = re.compile(r"[_ (\[/]([uµμnk]W|(?<=[(\[])%)(?![a-z])")
_LAYOUTS = (
    "A table of answers has one line of headings, and one row for each user, for each drop, or for "
    "each drop and user under the headings drop and user"
)

log = logging.getLogger("cfbench")


@dataclass(frozen=True)
class Naming:
    """What the user says of the answers."""

    powers_var: str | None = None
    clusters_var: str | None = None
    unit: str | None = None
    drop_axis: str | None = None
    pilots_var: str | None = None
    sinr_var: str | None = None
    se_var: str | None = None
    sheet: str | None = None

    @classmethod
    def of(
        cls,
        _source: Any = None,
        *,
        powers_var: str | None = None,
        clusters_var: str | None = None,
        pilots_var: str | None = None,
        sinr_var: str | None = None,
        se_var: str | None = None,
        sheet: str | int | None = None,
        powers_dbm: bool = False,
        powers_mw: bool = False,
        powers_w: bool = False,
        drops_first: bool = False,
        drops_last: bool = False,
    ) -> "Naming":
        unit = _one({"dBm": powers_dbm, "mW": powers_mw, "W": powers_w}, "unit for the powers")
        place = _one({"first": drops_first, "last": drops_last}, "place for the drops")
        title = None if sheet is None else str(sheet)
        return cls(powers_var, clusters_var, unit, place, pilots_var, sinr_var, se_var, title)

    @property
    def variables(self) -> tuple[str, ...]:
        named = self.powers_var, self.clusters_var, self.pilots_var, self.sinr_var, self.se_var
        return tuple(filter(None, named))


def _one(flags: dict[str, bool], what: str) -> str | None:
    given = [name for name, flag in flags.items() if flag]
    if len(given) > 1:
        raise InputError(f"give one {what}, not {' and '.join(given)}")
    return given[0] if given else None


class Answers(NamedTuple):
    arrays: dict[str, AnyArray]  # named as in `Solution`, with powers in mW
    simulated: dict[str, AnyArray]  # their author's own SINRs or SEs: (drop, user) or (drop, 1)
    file: DataFile
    unused: Unused
    has_unit: bool = True  # whether anything says what the unit is
    turned: AnyArray | None = None  # the first array with the drops last, if its shape allows that
    labels: TableLabels = TableLabels()  # of the first array


def read_answers(
    source: Any,
    naming: Naming,
    declared: Sequence[AnswerArray],
    users: int,
    order: Order,
    drops: int | None,
    exported: Any,
) -> Answers:
    """Read the `declared` arrays that a file, arrays or Solutions hold, for all their drops.

    `order` has the network's labels, and `exported` the digests of the answers that came with
    the networks.
    """
    shapes = {array.name: array.axes for array in declared}
    reading = Reading(
        sheet=naming.sheet, shape=(*declared[0].axes.values(),), columns=naming.variables
    )
    file = opened(source, naming.unit, reading, shapes)
    of_export = exported_names(file, declared, exported)
    simulated = simulated_names(file, naming.sinr_var, naming.se_var, of_export)
    named = naming.powers_var, naming.clusters_var, naming.pilots_var
    names = answer_names(file, declared, *named, of_export, simulated)
    main = next(iter(names))
    unit = None
    is_power = any(array.name == main and array.unit == "mW" for array in declared)
    if is_power:
        unit = unit_of(file, names[main], naming.unit)
    elif naming.unit not in (None, "mW"):
        raise InputError(f"--powers-{str(naming.unit).lower()} has no effect on {main}")
    if file.is_table and unit != naming.unit:
        with listening():  # its warnings have been given
            file = opened(source, unit, reading, shapes)
    check_forms(file, names, shapes)
    if "pilots" in names:
        _number_sequences(file, names["pilots"], shapes["pilots"]["user"], drops)

    name = names.pop(main)
    order = replace(order, drop_axis=naming.drop_axis)
    if file.is_table:  # its origin ends a message about its shape
        table = file.variables[name]
        file.variables[name] = replace(table, origin=f"{table.origin}. {_LAYOUTS}")
    first, place, turned = _main_array(file, name, shapes[main], order)
    what = f"powers in {unit or 'mW'}" if is_power else main
    log.info(f"Read {name!r} from {file.path} as {place}: {what}.")
    order = replace(order, drop_axis=naming.drop_axis or _end(place), drops=len(first))
    own_numbers = read_simulated(file, simulated, order, users, naming.variables)
    arrays = {main: in_milliwatts(first, unit, is_power)}
    for array, other in names.items():
        where = f"{other!r} in {file.path}"
        arrays[array], read_as = order.read(file, other, shapes[array], what=where)
        log.info(f"Read {other!r} as {read_as}: {array}.")
    blank = np.isnan(first).reshape(len(first), -1).all(axis=1)
    if file.is_table and len(first) - blank.sum() == drops:  # they are empty rows, not failed drops
        for held_arrays in (arrays, own_numbers):
            held_arrays |= {k: a[~blank] for k, a in held_arrays.items() if len(a) == len(first)}
    if "pilots" in arrays and not (nearly_whole(arrays["pilots"]) < 1).any():
        arrays["pilots"] = arrays["pilots"] - 1  # as MATLAB counts; only who shares one matters
    if main in ("clusters", "pilots"):
        log.info("No powers are given, so each drop gets the default solver's for this choice.")
    elif list(shapes[main]) == ["user"] and "clusters" in shapes.keys() - arrays.keys():
        log.info("No clusters are given, so each user gets its best one for these powers.")
    declined = {"clusters"} if naming.clusters_var == "none" else set()
    file.used |= of_export | {each for each in file.variables if base_name(each) in declined}
    return Answers(
        arrays,
        own_numbers,
        file,
        Unused(file, declared, arrays),
        bool(unit) or not is_power,
        None if turned is None else in_milliwatts(turned, unit, is_power),
        TableLabels.of(file, name, place, is_named=bool(naming.powers_var or unit or not is_power)),
    )


def _number_sequences(file: DataFile, name: str, users: int, drops: int | None) -> None:
    """Put each user's pilot in the place of a variable that holds sequences."""
    if are_sequences(array := file.read(name), users, drops):
        pilots, _ = from_sequences(array, users, drops, f"{name!r} in {file.path}")
        file.put(name, held(pilots, stacked=True))


def opened(source: Any, unit: str | None, reading: Reading, declared: Collection[str]) -> DataFile:
    """Open a file of answers, or wrap those in memory. Of Solutions, only the `declared` arrays."""
    if isinstance(source, str | os.PathLike):
        reading = replace(reading, decibels="dB" in str(unit), nan=True)
        file = DataFile.open(Path(source).expanduser(), reading)
        exported_options(file)
        return file
    items = [source] if isinstance(source, Solution) else source
    if isinstance(items, list | tuple) and items and isinstance(items[0], Solution):
        names = (name for name, array in arrays_in(items[0]).items() if array is not None)
        names = (name for name in names if name in declared or name in items[0].variables)
        source = {name: [np.asarray(array_in(each, name)) for each in items] for name in names}
    if isinstance(source, Mapping):
        source = {name: on_host(array) for name, array in source.items()}
    return DataFile.holding(
        "the answers", source if isinstance(source, Mapping) else {"array": on_host(source)}
    )


def unit_of(file: DataFile, name: str, given: str | None) -> str | None:
    """Return the powers' unit from a variable's header or name, or else the `given` one.

    A `given` unit that contradicts them is refused. A table's name is that of its file.
    """
    variable = file.variables[name]
    # Among labels such as N, E and S, a W is the west.
    is_label = any("W" in side and len({*side}) > 1 for side in variable.labels)
    caption = re.sub(r"\| W\b", "|", variable.caption) if is_label else variable.caption
    for where, text in (("header", f" {caption}"), ("name", name)):
        said = [unit for unit, pattern in _UNITS.items() if pattern.search(text)]
        if other := not said and not given and _OTHER_UNIT.search(text):
            raise InputError(
                f"the {where} of {name!r} in {file.path} says {other[1]}; convert the powers to mW"
            )
        if len(said) > 1:
            raise InputError(f"the {where} of {name!r} in {file.path} says {' and '.join(said)}")
        if said and given not in (None, said[0]):
            raise InputError(
                f"the {where} of {name!r} in {file.path} says {said[0]}, which contradicts "
                f"--powers-{str(given).lower()}; leave that option out, or change the {where}"
            )
        if said:
            return said[0]
    return given


def _main_array(
    file: DataFile, name: str, sizes: dict[str, int], labelled: Order
) -> tuple[AnyArray, str, AnyArray | None]:
    what = f"{name!r} in {file.path}"
    drop_axis = labelled.drop_axis

    def read(place: str | None) -> tuple[AnyArray, str]:
        order = replace(labelled, drop_axis=place)
        try:
            return order.read(file, name, sizes, what=what)
        except NeedsOption:
            raise
        except InputError:
            rows = sizes.get("ap", 0) * sizes.get("antenna", 0)
            if rows not in file.variables[name].shape:
                raise
        stacked, found_as = order.read(file, name, {"ap*antenna": rows, "user": sizes["user"]})
        return stacked.reshape(-1, *sizes.values()), found_as

    try:
        powers, order = read(drop_axis)
    except NeedsOption:
        if file.is_matlab:  # where the drop is as often last as first
            raise InputError(
                f"the shape of {what} does not show which axis is the drop; give --drops-first "
                "or --drops-last"
            ) from None
        return *read("first"), read("last")[0]
    if drop_axis and len(powers) > 1 and _end(order) != drop_axis:
        raise InputError(f"--drops-{drop_axis} contradicts the shape of {what}, which is {order}")
    return powers, order, None


def _end(order: str) -> str:
    return "last" if order.endswith("drop") else "first"


def in_milliwatts(powers: AnyArray, unit: str | None, is_power: bool = True) -> AnyArray:
    powers = nearly_real(powers) if is_power else powers
    powers = powers.astype(np.complex128 if np.iscomplexobj(powers) else np.float64)
    if unit in ("dBm", "dBW"):
        powers = 10 ** (np.minimum(powers, 1000) / 10)
    return powers * 1000 if unit in ("W", "dBW") else powers
