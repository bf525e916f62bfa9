"""Read answers that were computed elsewhere, as arrays with the drop first."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import AnyArray, nearly_real, nearly_whole, numbers, on_host, require
from ..core.errors import InputError, NeedsOption
from ..problems.solution import Solution, array_in, arrays_in
from ..problems.types.problem_type import AnswerArray
from .answer_names import answer_names
from .data_file import DataFile
from .export_settings import exported_options
from .ordering import Order
from .pilot_sequences import are_sequences, from_sequences
from .reading import Reading
from .variable import held

_UNITS = {
    "dBm": re.compile(r"dbm(?![a-z])", re.IGNORECASE),
    "dBW": re.compile(r"dbw(?![a-z])", re.IGNORECASE),
    "mW": re.compile(r"(?<![a-z])(mw|milliwatts?)(?![a-z])|(?-i:mW)(?![a-z])", re.IGNORECASE),
    "W": re.compile(r"[_ (\[/]w(?![a-z\d])(?! ?\|? ?\d)|(?<!milli)watts?(?![a-z])", re.IGNORECASE),
}
log = logging.getLogger("cfbench")


@dataclass(frozen=True)
class Naming:
    """What the user says of the answers."""

    powers_var: str | None = None
    clusters_var: str | None = None
    unit: str | None = None
    drop_axis: str | None = None
    pilots_var: str | None = None

    @classmethod
    def of(
        cls,
        _source: Any = None,
        *,
        powers_var: str | None = None,
        clusters_var: str | None = None,
        pilots_var: str | None = None,
        powers_dbm: bool = False,
        powers_mw: bool = False,
        powers_w: bool = False,
        drops_first: bool = False,
        drops_last: bool = False,
    ) -> "Naming":
        unit = _one({"dBm": powers_dbm, "mW": powers_mw, "W": powers_w}, "unit for the powers")
        place = _one({"first": drops_first, "last": drops_last}, "place for the drops")
        return cls(powers_var, clusters_var, unit, place, pilots_var)


def _one(flags: dict[str, bool], what: str) -> str | None:
    given = [name for name, flag in flags.items() if flag]
    if len(given) > 1:
        raise InputError(f"give one {what}, not {' and '.join(given)}")
    return given[0] if given else None


class Answers(NamedTuple):
    arrays: dict[str, AnyArray]  # named as in `Solution`, with powers in mW
    path: str
    has_unit: bool  # whether anything says what the unit is
    turned: AnyArray | None  # the first array with the drops last, if its shape allows that too


def read_answers(
    source: Any,
    naming: Naming,
    declared: Sequence[AnswerArray],
    order: Order,
    drops: int | None,
    exported: Any,
) -> Answers:
    """Read the `declared` arrays that a file, arrays or Solutions hold, for all their drops.

    `order` has the network's labels, and `exported` the digests of the answers that came with
    the networks.
    """
    file = opened(source, naming.unit)
    shapes = {array.name: array.axes for array in declared}
    named = naming.powers_var, naming.clusters_var, naming.pilots_var
    names = answer_names(file, declared, *named, exported)
    if "pilots" in names:
        _number_sequences(file, names["pilots"], shapes["pilots"]["user"], drops)
    main = next(iter(names))
    name = names.pop(main)
    unit = None
    is_power = any(array.name == main and array.unit == "mW" for array in declared)
    if is_power:
        unit = unit_of(file, name, naming.unit)
        numbers(nearly_real(file.read(name)), f"{name!r} in {file.path}")
    elif naming.unit not in (None, "mW"):
        raise InputError(f"--powers-{str(naming.unit).lower()} has no effect on {main}")
    if file.is_table and unit != naming.unit:
        file = opened(source, unit)
    first, place, turned = _main_array(
        file, name, shapes[main], replace(order, drop_axis=naming.drop_axis)
    )
    what = f"powers in {unit or 'mW'}" if is_power else main
    log.info(f"Read {name!r} from {file.path} as {place}: {what}.")
    blank = np.isnan(first).reshape(len(first), -1).all(axis=1)
    if file.is_table and len(first) - blank.sum() == drops:
        first = first[~blank]  # they were empty rows, and no failed drops
    arrays = {main: in_milliwatts(first, unit)}
    order = replace(order, drop_axis=naming.drop_axis or _end(place), drops=len(first))
    for array, other in names.items():
        where = f"{other!r} in {file.path}"
        arrays[array], read_as = order.read(file, other, shapes[array], what=where)
        log.info(f"Read {other!r} as {read_as}: {array}.")
    if (clusters := arrays.get("clusters")) is not None:
        is_mask = np.isin(nearly_whole(clusters), (0, 1)) | np.isnan(clusters)
        where = f"{names.get('clusters', name)!r} in {file.path}"
        require(is_mask, clusters, where, "clusters are a mask of 0 and 1")
    if "pilots" in arrays and np.nanmin(arrays["pilots"]) >= 1:
        arrays["pilots"] = arrays["pilots"] - 1  # as MATLAB counts; only who shares one matters
    if main in ("clusters", "pilots"):
        log.info("No powers are given, so each drop gets the default solver's for this choice.")
    elif list(shapes[main]) == ["user"] and "clusters" in shapes.keys() - arrays.keys():
        log.info("No clusters are given, so each user gets its best one for these powers.")
    turned = None if turned is None else in_milliwatts(turned, unit)
    return Answers(arrays, str(file.path), bool(unit) or not is_power, turned)


def _number_sequences(file: DataFile, name: str, users: int, drops: int | None) -> None:
    """Put each user's pilot in the place of a variable that holds sequences."""
    if are_sequences(array := file.read(name), users, drops):
        pilots, _ = from_sequences(array, users, drops, f"{name!r} in {file.path}")
        file.put(name, held(pilots, stacked=True))


def opened(source: Any, unit: str | None) -> DataFile:
    if isinstance(source, str | os.PathLike):
        file = DataFile.open(
            Path(source).expanduser(), Reading(decibels="dB" in str(unit), nan=True)
        )
        exported_options(file)
        return file
    items = [source] if isinstance(source, Solution) else source
    if isinstance(items, list | tuple) and items and isinstance(items[0], Solution):
        names = (name for name, array in arrays_in(items[0]).items() if array is not None)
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
    for where, text in (("header", f" {file.variables[name].caption}"), ("name", name)):
        said = [unit for unit, pattern in _UNITS.items() if pattern.search(text)]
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


def in_milliwatts(powers: AnyArray, unit: str | None) -> AnyArray:
    powers = powers.astype(np.complex128 if np.iscomplexobj(powers) else np.float64)
    powers = nearly_real(powers) if unit else powers
    if unit in ("dBm", "dBW"):
        powers = 10 ** (np.minimum(powers, 1000) / 10)
    return powers * 1000 if unit in ("W", "dBW") else powers
