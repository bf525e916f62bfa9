"""Read powers and clusters that were computed elsewhere, and match them to a study's drops."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import AnyArray, numbers, require
from ..core.errors import NeedsOption
from ..problems.solution import Solution
from .data_file import DataFile
from .drops import PerDrop
from .export_settings import exported_options
from .ordering import Order
from .reading import Reading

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

    powers_var: str | None
    clusters_var: str | None
    unit: str | None
    drop_axis: str | None


class Answers(NamedTuple):
    drops: range  # a generator yields as many drops as are answered
    powers_mw: PerDrop
    clusters: PerDrop | None
    has_unit: bool  # whether anything says what the unit is
    turned: PerDrop | None  # the powers with the drops last, if their shape allows that too


def read_answers(
    drops: range | None,
    drops_chosen: bool,
    source: Any,
    naming: Naming,
    sizes: dict[str, int],
    aps: int,
) -> Answers:
    """`sizes` has the axes of one drop's powers."""
    file = _open(source, naming.unit)
    clusters_var = naming.clusters_var or file.find("clusters")
    if "ap" in sizes and naming.clusters_var not in (None, "none"):
        raise ValueError("--clusters-var has no effect: the clusters are the links with power")
    name = _powers_name(file, naming.powers_var, clusters_var)
    unit = _unit(file, name, naming.unit)
    if file.is_table and unit != naming.unit:
        file = _open(source, unit)
    powers, place, turned = _powers(file, name, sizes, naming.drop_axis)
    log.info(f"Read {name!r} from {file.path} as {place}: powers in {unit or 'mW'}.")

    drops = drops or range(len(powers))
    blank = np.isnan(powers).reshape(len(powers), -1).all(axis=1)
    if file.is_table and len(powers) - blank.sum() == len(drops):
        powers = powers[~blank]  # they were empty rows, and no failed drops
    # The answers are for just the chosen drops, or for all from 0 if only some are chosen.
    first = drops.start if len(powers) == len(drops) else 0
    if len(powers) != len(drops) and (not drops_chosen or len(powers) < drops.stop):
        raise ValueError(
            f"{file.path} answers {len(powers)} drops, but the source has "
            f"{len(drops)} to check; --drops N checks the first N"
        )
    clusters = None
    if "ap" not in sizes and clusters_var not in (None, "none"):
        order = Order(drop_axis=naming.drop_axis or _end(place), drops=len(powers))
        clusters = PerDrop(_clusters(file, str(clusters_var), {"ap": aps} | sizes, order), first)
    elif "ap" not in sizes:
        log.info("No clusters are given, so each user gets its best one for these powers.")
    other = None if turned is None else PerDrop(_milliwatts(turned, unit), first)
    return Answers(drops, PerDrop(_milliwatts(powers, unit), first), clusters, bool(unit), other)


def _open(source: Any, unit: str | None) -> DataFile:
    if isinstance(source, str | os.PathLike):
        file = DataFile.open(
            Path(source).expanduser(), Reading(decibels="dB" in str(unit), nan=True)
        )
        exported_options(file)
        return file
    items = [source] if isinstance(source, Solution) else source
    if isinstance(items, list | tuple) and items and isinstance(items[0], Solution):
        source = {
            name: [np.asarray(getattr(s, name)) for s in items]
            for name in ("powers_mw", "clusters")
        }
    return DataFile.holding("the answers", source if isinstance(source, Mapping) else {"p": source})


def _powers_name(file: DataFile, given: str | None, clusters_var: str | None) -> str:
    others = [name for name in file.numeric() if name != clusters_var]
    name = given or file.find("powers_mw", "powers_dbm", "powers_w", "powers", "p", "rho")
    if name is None and len(others) != 1:
        raise ValueError(f"name the powers in {file.path} with --powers-var; {file.listing()}")
    return file.resolve(name or others[0])


def _unit(file: DataFile, name: str, given: str | None) -> str | None:
    """What the header or the name says is believed. A table's name is that of its file."""
    for where, text in (("header", f" {file.variables[name].caption}"), ("name", name)):
        said = [unit for unit, pattern in _UNITS.items() if pattern.search(text)]
        if len(said) > 1:
            raise ValueError(f"the {where} of {name!r} in {file.path} says {' and '.join(said)}")
        if said and given not in (None, said[0]):
            raise ValueError(
                f"the {where} of {name!r} in {file.path} says {said[0]}, which contradicts "
                f"--powers-{str(given).lower()}; leave that option out, or change the {where}"
            )
        if said:
            return said[0]
    return given


def _powers(
    file: DataFile, name: str, sizes: dict[str, int], drop_axis: str | None
) -> tuple[AnyArray, str, AnyArray | None]:
    what = f"{name!r} in {file.path}"
    numbers(file.read(name), what)

    def read(place: str | None) -> tuple[AnyArray, str]:
        return Order(drop_axis=place).read(file, name, sizes, what=what)

    try:
        powers, order = read(drop_axis)
    except NeedsOption:
        if file.is_matlab:  # where the drop is as often last as first
            raise ValueError(
                f"the shape of {what} does not show which axis is the drop; give --drops-first "
                "or --drops-last"
            ) from None
        return *read("first"), read("last")[0]
    if drop_axis and len(powers) > 1 and _end(order) != drop_axis:
        raise ValueError(f"--drops-{drop_axis} contradicts the shape of {what}, which is {order}")
    return powers, order, None


def _end(order: str) -> str:
    return "last" if order.endswith("drop") else "first"


def _milliwatts(powers: AnyArray, unit: str | None) -> AnyArray:
    powers = powers.astype(np.float64)
    if unit in ("dBm", "dBW"):
        powers = 10 ** (np.minimum(powers, 1000) / 10)
    return powers * 1000 if unit in ("W", "dBW") else powers


def _clusters(file: DataFile, name: str, sizes: dict[str, int], order: Order) -> AnyArray:
    found, where = numbers(file.read(name), name), f"{name!r} in {file.path}"
    require(
        np.isin(found, (0, 1)) | np.isnan(found), found, where, "clusters are a mask of 0 and 1"
    )
    clusters, read_as = order.read(file, name, sizes, what=where)
    log.info(f"Read {name!r} as {read_as}: clusters.")
    return clusters
