"""Read saved answers to a design. A user has named its variables, so names and shapes decide."""

import logging
from collections.abc import Collection, Sequence

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError
from ..problems.types.problem_type import AnswerArray
from .answers import Answers, Naming, in_milliwatts, opened, unit_of
from .data_file import DataFile
from .ordering import Order
from .reading import Reading
from .simulated import read_simulated, simulated_names
from .unused import Unused
from .vocabulary import base_name

log = logging.getLogger("cfbench")


def read_by_name(
    source: object, naming: Naming, declared: Sequence[AnswerArray], users: int
) -> Answers:
    """Read those of the `declared` arrays that the answers hold, for all their drops."""
    own = [array.name for array in declared]
    file = opened(
        source, naming.unit, Reading(sheet=naming.sheet, columns=(*naming.variables, *own)), own
    )
    taken = {name for name in file.variables if base_name(name) in own}
    simulated = simulated_names(file, naming.sinr_var, naming.se_var, taken)
    names = _names_in(file, naming, declared, simulated)
    arrays = {}
    for array in (each for each in declared if each.name in names):
        name = names[array.name]
        what = f"{name!r} in {file.path}"
        found = _drops_first(file.read(name), tuple(array.axes.values()), what, naming)
        if array.name == "pilots" and not array.is_variable and not (found < 1).any():
            found = found - 1  # as MATLAB counts; only who shares one matters
        unit = unit_of(file, name, naming.unit) if array.unit == "mW" else None
        arrays[array.name] = in_milliwatts(found, unit) if unit else found
        in_unit = f", in {unit or 'mW'}" * (array.unit == "mW")
        log.info(f"Read {what} as {array.name}{in_unit}.")
    if naming.unit and not any(each.unit == "mW" and each.name in arrays for each in declared):
        raise InputError(f"--powers-{naming.unit.lower()} has no effect on {', '.join(arrays)}")
    if len({len(array) for array in arrays.values()}) > 1:
        counts = ", ".join(f"{len(array)} of {name}" for name, array in arrays.items())
        raise InputError(f"the arrays in {file.path} are for different numbers of drops: {counts}")
    if left_out := [a.name for a in declared if a.name not in arrays and not a.is_redundant]:
        log.info(f"Each drop gets the best that is found of {', '.join(left_out)}.")
    order = Order(drop_axis=naming.drop_axis or "first", drops=len(next(iter(arrays.values()))))
    own_numbers = read_simulated(file, simulated, order, users, naming.variables, own)
    return Answers(arrays, own_numbers, file, Unused(file, declared, arrays))


def _names_in(
    file: DataFile, naming: Naming, declared: Sequence[AnswerArray], simulated: Collection[str]
) -> dict[str, str]:
    """Find the file's variable for each array that it has."""
    held = [name for name in file.numeric() if name not in simulated]
    own = [array.name for array in declared if array.is_variable]
    said = {
        "powers_mw": naming.powers_var,
        "precoders": naming.powers_var,
        "clusters": naming.clusters_var,
        "pilots": naming.pilots_var,
    }
    names = {}
    for array in declared:
        aliases = {array.name, *({*array.aliases} - {*own})}
        found = [name for name in held if base_name(name) in aliases]
        if not array.is_variable and (given := said.get(array.name)):
            found = [] if given == "none" else [file.resolve(given)]
        if len(found) > 1:
            raise InputError(f"{file.path} has {' and '.join(found)}; keep only one of them")
        if found:
            names[array.name] = found[0]
    if not names and len(held) == len(own) == 1:  # such as a bare array
        names[own[0]] = held[0]
    if not names:
        raise InputError(
            f"{file.path} has none of the design's {', '.join(own)}; give each array its name, "
            f"in a dictionary, a .mat or an .npz file; {file.listing()}"
        )
    return names


def _drops_first(array: AnyArray, shape: tuple[int, ...], what: str, naming: Naming) -> AnyArray:
    """Return (drop, *shape). Axes of length 1 do not count, since MATLAB adds and drops them."""
    lengths = array.squeeze().shape
    wanted = tuple(length for length in shape if length > 1)
    if lengths == wanted:
        return array.reshape(1, *shape)
    readings = {}
    if lengths[1:] == wanted:
        readings["first"] = array.reshape(-1, *shape)
    if lengths[:-1] == wanted and (wanted or naming.drop_axis == "last"):
        readings["last"] = np.moveaxis(array.reshape(*shape, -1), -1, 0)
    place = naming.drop_axis or next(iter(readings), "")
    if place not in readings:
        raise InputError(
            f"{what} has the shape {array.shape}, but it needs {shape} for each drop, with the "
            f"drop {naming.drop_axis or 'first or last'}"
        )
    if len(readings) > 1 and not naming.drop_axis:
        raise InputError(
            f"the shape of {what} does not show which axis is the drop; give --drops-first or "
            "--drops-last, or in a list of solvers FILE:drops_first=true"
        )
    return readings[place]
