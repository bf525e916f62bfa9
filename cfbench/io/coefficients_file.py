"""An SINR's coefficients in a file, with any limits that the users share."""

import logging
import math

import numpy as np

from ..core.arrays import counted
from ..core.errors import NeedsOption, warn
from ..core.limits import check_network_size
from ..options.values import Options
from .data_file import DataFile
from .drops import PerDrop, Stored
from .ordering import Order
from .statistics_file import three_names
from .vocabulary import base_name

_COEFFICIENTS = (("signal", "interference", "noise"), ("bk", "ck", "sigma2"))
log = logging.getLogger("cfbench")


def coefficient_names(file: DataFile, options: Options) -> list[str]:
    if options.coefficients_var:
        return three_names(file, options.coefficients_var, "--coefficients-var")
    if options.var is not None or options.gains_var is not None:
        return []
    for wanted in _COEFFICIENTS:
        if all(found := [*map(file.find, wanted)]):
            return [*map(str, found)]
    if file.find("gains") or any(map(file.is_complex, file.numeric())):
        return []
    sets, lower = [], {name.lower(): name for name in file.numeric()}
    for signal, interference, noise in _COEFFICIENTS:
        for name in (name for name in lower if base_name(name).startswith(signal)):
            start = name.removesuffix(base_name(name))
            suffix = base_name(name).removeprefix(signal)
            floor = lower.get(start + noise + suffix) or lower.get(start + noise)
            if floor and (coupling := lower.get(start + interference + suffix)):
                sets.append(",".join([lower[name], coupling, floor]))
    if len(sets) > 1:
        raise NeedsOption(
            f"{file.path} has the coefficients of several receivers; choose, as in "
            f"--coefficients-var {' or '.join(sets)}",
            [{"coefficients_var": each} for each in sets[1:]],
            coefficients_var=sets[0],
        )
    return sets[0].split(",") if sets else []


def read_coefficients(
    file: DataFile, names: list[str], options: Options, order: Order, seed: int
) -> Stored:
    shape = file.variables[names[1]].shape
    users = shape[1] if len(shape) > 1 else 1
    check_network_size(1, 1, users)
    coupling, found_as = order.read(file, names[1], {"interferer": users, "user": users})
    order.drops, arrays = len(coupling), {"interference": PerDrop(coupling)}
    for key, name in (("signal", names[0]), ("noise", names[2])):
        if key == "noise" and file.read(name).size == 1:
            arrays[key] = PerDrop(np.full((1, users), file.read(name).item()))
        else:
            arrays[key] = PerDrop(order.read(file, name, {"user": users})[0])
    log.info(
        f"Read {', '.join(names)} from {file.path} as signal, interference ({found_as}) and noise."
    )
    if options.shares_var != "none" and (shares := options.shares_var or file.find("shares")):
        arrays |= _shared_limits(file, file.resolve(shares), options, order, users)
    return Stored(arrays, None, len(coupling), seed)


def _shared_limits(
    file: DataFile, name: str, options: Options, order: Order, users: int
) -> dict[str, PerDrop]:
    shape = file.variables[name].shape  # with three axes, one is the drop
    count = math.prod(shape) // (users * (order.drops or 1) if len(shape) > 2 else users)
    shares, found_as = order.read(file, name, {"ap": max(count, 1), "user": users})
    log.info(f"Read {name!r} as {found_as}: the users' shares of {counted(count, 'limit')}.")
    arrays = {"shares": PerDrop(shares)}
    if "ap_pmax_dbm" not in options and (limits := file.find("ap_pmax_dbm")):
        if file.read(limits).size == 1:
            arrays["ap_pmax_dbm"] = PerDrop(file.read(limits).reshape(1))
        else:
            arrays["ap_pmax_dbm"] = PerDrop(order.read(file, limits, {"ap": count})[0])
        log.info(f"Read {limits!r} as those limits.")
    elif "ap_pmax_dbm" not in options:
        warn(f"{file.path} has no ap_pmax_dbm, so each limit is 23 dBm; --ap-pmax-dbm sets them.")
    return arrays
