"""An SINR's coefficients in a file, with any limits that the users share."""

import logging
import math

import numpy as np

from ..core.arrays import AnyArray, counted
from ..core.errors import InputError, NeedsOption
from ..core.keywords import parse_value
from ..core.limits import check_network_size
from ..options.values import Options
from .data_file import DataFile
from .drops import PerDrop, Stored
from .ordering import Order
from .statistics_axes import arranged
from .vocabulary import base_name

_COEFFICIENTS = (("signal", "interference", "noise"), ("bk", "ck", "sigma2"))
log = logging.getLogger("cfbench")


def coefficient_names(file: DataFile, options: Options) -> list[str]:
    if options.coefficients_var:
        given = options.coefficients_var
        names = [
            str(each).strip() for each in (given.split(",") if isinstance(given, str) else given)
        ]
        if len(names) not in (2, 3):
            raise InputError(
                f"--coefficients-var names the signal, the interference and perhaps the noise, "
                f"not {given!r}"
            )
        return [*map(file.resolve, names[:2]), *names[2:]]
    if options.var is not None or options.gains_var is not None:
        return []
    for wanted in _COEFFICIENTS:
        if all(found := [*map(file.find, wanted)]):
            return [*map(str, found)]
    if file.find("gains") or any(map(file.is_complex, file.numeric())):
        return []
    sets = []
    lower = {name.lower(): name for name in file.numeric()}
    for signal, interference, noise in _COEFFICIENTS:
        for name in (name for name in lower if base_name(name).startswith(signal)):
            start = name.removesuffix(base_name(name))
            suffix = base_name(name).removeprefix(signal)
            floor = lower.get(start + noise + suffix) or lower.get(start + noise)
            if coupling := lower.get(start + interference + suffix):
                sets.append(",".join(filter(None, [lower[name], coupling, floor])))
    if len(sets) > 1:
        raise NeedsOption(
            f"{file.path} has the coefficients of several receivers; choose, as in "
            f"--coefficients-var {' or '.join(sets)}",
            [{"coefficients_var": each} for each in sets],
        )
    return sets[0].split(",") if sets else []


def read_coefficients(
    file: DataFile, names: list[str], options: Options, order: Order, seed: int
) -> Stored:
    coupling = _interference(file, names[1], options.axes, order)
    users = coupling.shape[-1]
    order.drops = len(coupling)
    signal = order.read(file, names[0], {"user": users})[0]
    if np.allclose(np.diagonal(coupling, axis1=1, axis2=2), signal, rtol=1e-6, atol=0):
        file.assume(
            f"the diagonal of {names[1]!r} is read as each user's own interference, but it equals "
            f"{names[0]!r}, so no SINR can pass 1. If it is the signal, set it to 0, or give "
            f"--gains-var {names[1]} --axes transmitter,receiver."
        )
    arrays = {"interference": PerDrop(coupling), "signal": PerDrop(signal)}
    noise = _noise(file, names[2], users, order) if names[2:] else None
    if noise is None and "noise_dbm" not in options:
        file.assume(
            "the file gives no noise, so it is the default. Give --noise-dbm.", option="noise_dbm"
        )
    if _has_shares(file, options):
        shares = file.resolve(str(options.shares_var or file.find("shares")))
        arrays |= _shared_limits(file, shares, options, order, users)
    return Stored(arrays | {"noise": noise}, None, len(coupling), seed)


def _has_shares(file: DataFile, options: Options) -> bool:
    return options.shares_var != "none" and bool(options.shares_var or file.find("shares"))


def _interference(file: DataFile, name: str, axes: str | None, order: Order) -> AnyArray:
    """Read an SINR's interference coefficients as (drop, interferer, user)."""
    shape = file.variables[name].shape
    if axes:
        own = axes.lower().replace("receiver", "user").replace("transmitter", "interferer")
        coupling = arranged(file.read(name), own, ("interferer", "user"), name)
        found_as = axes
        if coupling.shape[1] != coupling.shape[2]:
            raise InputError(f"{name!r} has the shape {shape}, which as {axes} is not square")
        if "drop" in own:
            order.drop_axis = order.drop_axis or ("last" if own.endswith("drop") else "first")
    else:
        users = shape[1] if len(shape) > 1 else 1
        check_network_size(1, 1, users)
        coupling, found_as = order.read(file, name, {"interferer": users, "user": users})
        # The textbook's name says which way round it is.
        is_stated = file.is_export or base_name(name).lower().startswith("ck")
        if not (is_stated or np.array_equal(coupling, coupling.swapaxes(1, 2))):
            turned = found_as.replace("interferer,user", "user,interferer")
            file.open_readings.append({"axes": turned})
            file.assume(
                f"{name!r} {shape} is read as {found_as}, which nothing bears out. Give --axes "
                f"{found_as}, or --axes {turned} if each row is one receiver's."
            )
    log.info(f"Read {name!r} from {file.path} as {found_as}: an SINR's interference.")
    return coupling


def _noise(file: DataFile, name: str, users: int, order: Order) -> PerDrop:
    """Read each user's noise from the variable `name`, or from `name` itself if it is a number."""
    value = None if name in file.variables else parse_value(name)
    if isinstance(value, int | float):
        return PerDrop(np.full((1, users), float(value)))
    log.info(f"Read {name!r} as the noise.")
    if file.read(name).size == 1:
        return PerDrop(np.full((1, users), file.read(name).item()))
    if file.is_export and file.size(name) == order.drops:  # one value for each drop
        return PerDrop(np.repeat(file.read(name).reshape(-1, 1), users, axis=1))
    return PerDrop(order.read(file, name, {"user": users})[0])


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
        file.assume(
            "the file has no ap_pmax_dbm, so each limit is 23 dBm. Give --ap-pmax-dbm.",
            option="ap_pmax_dbm",
        )
    return arrays
