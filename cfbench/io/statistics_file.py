"""Covariances and moments in a file, in our order of axes or in the textbook's."""

import logging
from collections.abc import Sequence

import numpy as np

from ..core.arrays import AnyArray, require
from ..core.errors import InputError, NeedsOption
from ..options.table import OPTIONS
from ..options.values import Options
from .axes import parse_axes, restore_trailing
from .data_file import DataFile
from .drops import PerDrop, Stored
from .estimates_file import read_estimates
from .ordering import Order
from .statistics_axes import arranged, hermitian_ends
from .units import linear, unit

ABOUT_GAINS = ("gains_db", "gains_linear", "loss_db", "tx_dbm", "floor")
_COVARIANCES = ("covariances", "cov", "r")
_MOMENTS = ("mean", "square", "norm")
_TEXTBOOK = ("signal_", "signal2_", "scaling_")
log = logging.getLogger("cfbench")


def read_statistics(file: DataFile, options: Options, order: Order, seed: int) -> Stored | None:
    """Read a file's covariances, moments or estimates.

    Return None unless the options or the variables' names ask for one of those.
    """
    if (
        len(given := sorted(options.keys() & {"covariances_var", "moments_var", "estimates_var"}))
        > 1
    ):
        first, second = (OPTIONS[name].flag for name in given[:2])
        raise InputError(f"give either {first} or {second}, not both")
    estimates = _estimates_names(file, options)
    if names := estimates or _moments_names(file, options):
        kind = "estimates" if estimates else "moments"
        refuse(options, ("var", "amplitudes"), f"{file.path} is read as {kind}")
        arrays = (read_estimates if estimates else _moments)(file, names, options, order)
        if gains := options.gains_var or file.find("gains"):
            lengths = arrays["errors" if estimates else "norm"].shape[1:3]
            sizes = dict(zip(("ap", "user"), lengths, strict=True))
            table, found_as = order.read(file, gains, sizes)
            arrays["gains"] = linear(table, gains, file, options)
            log.info(f"Read {gains!r} as {found_as}: {unit(options)}.")
    elif name := _covariances_name(file, options):
        others = [] if options.var in (name, "none") else ["var"]
        refuse(
            options,
            (*others, "gains_var", "amplitudes"),
            f"the covariances {name!r} give the gains",
        )
        arrays = {"covariances": _covariances(file, name, options, order)}
    else:
        return None
    if "gains" not in arrays:
        refuse(options, ABOUT_GAINS, "no gains are read")
    per_drop = {key: PerDrop(array) for key, array in arrays.items()}
    return Stored(per_drop, None, order.drops, seed)


def refuse(options: Options, names: tuple[str, ...], reason: str) -> None:
    if idle := options.keys() & names:
        raise InputError(f"{OPTIONS[min(idle)].flag} has no effect: {reason}")


def _covariances_name(file: DataFile, options: Options) -> str | None:
    if options.covariances_var:
        if options.model != "statistical":
            raise InputError("covariances belong to --model statistical")
        return file.resolve(options.covariances_var)
    named = options.var not in (None, "none")
    name = file.resolve(options.var) if named else file.find(*_COVARIANCES)
    shape = file.variables[name].shape if name else ()
    if len(shape) < 4 or (named and options.axes) or options.model == "channels":
        return None
    if shape[0] != shape[1] and shape[-2] != shape[-1]:
        return None
    if named:
        return name if any(hermitian_ends(file.read(str(name)))) else None
    others = [each for each in file.numeric() if file.is_complex(each) and each != name]
    if options.gains_var or file.find("gains") or (others and options.model != "statistical"):
        log.info(f"{name!r} is not read; if it holds covariances, --covariances-var {name} does.")
        return None
    return name


def _covariances(file: DataFile, name: str, options: Options, order: Order) -> AnyArray:
    array = file.read(name)
    axes = options.axes
    stacked = file.variables[name].stacked
    if file.is_matlab:
        array = array.reshape(restore_trailing(array.shape, 4 + stacked))
    if not axes and array.ndim < 4 + stacked:
        raise InputError(
            f"{name!r} in {file.path} has the shape {array.shape}, but covariances have the axes "
            "ap,user,antenna,antenna"
        )
    if not axes:
        own = array[0] if stacked else array
        ends = hermitian_ends(own)
        if not any(ends):  # the shape decides, and the model names the matrix at fault
            ends = own.shape[:1] == own.shape[1:2], own.shape[-2:-1] == own.shape[-1:]
        if all(ends) and own.shape[0] * own.shape[-1] == 1:
            ends = file.is_matlab, not file.is_matlab
        if ends[0] == ends[1]:
            raise NeedsOption(
                f"the shape {array.shape} of {name!r} in {file.path} does not show the antennas' "
                "axes; give --axes, such as ap,user,antenna,antenna",
                [{"axes": "ap,user,antenna,antenna"}, {"axes": "antenna,antenna,ap,user"}],
            )
        drops = ["drop"] * (own.ndim - 4)
        names = ["antenna"] * 2 + ["ap", "user", *drops] if ends[0] else []
        names = names or [*drops, "ap", "user", "antenna", "antenna"]
        axes = ",".join(["drop", *names] if stacked else names)
    array = arranged(array, axes, ("ap", "user", "antenna", "antenna"), name, order)
    if options.antennas not in (None, array.shape[-1]):
        raise InputError(f"{name!r} gives an AP {array.shape[-1]} antennas, not {options.antennas}")
    log.info(f"Read {name!r} from {file.path} as {axes}: covariances.")
    return array


def _listed(file: DataFile, given: str | Sequence[str], count: int, flag: str) -> list[str]:
    names = given.split(",") if isinstance(given, str) else list(given)
    if len(names) != count:
        raise InputError(f"{flag} names {count} variables, not {given!r}")
    return [file.resolve(name.strip()) for name in names]


def _estimates_names(file: DataFile, options: Options) -> list[str]:
    if options.estimates_var:
        return _listed(file, options.estimates_var, 2, "--estimates-var")
    found = [file.find("estimates"), file.find("errors")]
    others = options.keys() & {"var", "covariances_var", "moments_var", "coefficients_var"}
    return [*map(str, found)] if all(found) and not others else []


def _moments_names(file: DataFile, options: Options) -> list[str]:
    if options.moments_var:
        return _listed(file, options.moments_var, 3, "--moments-var")
    if options.var or options.covariances_var or options.coefficients_var:
        return []
    tails = [n.removeprefix(_TEXTBOOK[0]) for n in file.numeric() if n.startswith(_TEXTBOOK[0])]
    sets = [list(_MOMENTS), *([start + tail for start in _TEXTBOOK] for tail in tails)]
    sets = [names for names in sets if all(name in file.numeric() for name in names)]
    if len(sets) > 1:
        raise NeedsOption(
            f"{file.path} has the moments of several combiners; choose, as in --moments-var "
            + " or ".join(map(",".join, sets)),
            [{"moments_var": ",".join(each)} for each in sets],
        )
    return sets[0] if sets else []


def _moments(
    file: DataFile, names: list[str], options: Options, order: Order
) -> dict[str, AnyArray]:
    axes = options.axes
    mean, square, norm = map(file.read, names)
    for name, array in zip(names, (mean, square, norm), strict=True):
        require(np.isfinite(array), array, f"in {file.path}, {name}", "moments must be finite")
    is_textbook = all(map(str.startswith, names, _TEXTBOOK))
    if not axes and is_textbook:
        axes = "interferer,user,ap" + ",drop" * (mean.ndim - 3)
    elif not axes and (mean.ndim not in (3, 4) or mean.shape[-1] != mean.shape[-2]):
        raise InputError(
            f"{names[0]!r} in {file.path} has the shape {mean.shape}, which is not "
            "(AP, user, interferer); give its order, as in --axes interferer,user,ap"
        )
    axes = axes or "drop," * (mean.ndim - 3) + "ap,user,interferer"
    if file.is_matlab:
        count = axes.count(",") + 1
        mean, square = (
            each.reshape(restore_trailing(each.shape, count)) for each in (mean, square)
        )
    wanted = ("ap", "user", "interferer")
    square = arranged(square, axes, wanted, names[1], order)
    mean = arranged(mean, axes, wanted, names[0], order)
    if mean.shape != square.shape or mean.shape[2] != mean.shape[3]:
        raise InputError(
            f"{names[0]!r} and {names[1]!r} in {file.path} must have one shape, with as many "
            f"interferers as users, but as {axes} they are {file.variables[names[0]].shape} and "
            f"{file.variables[names[1]].shape}"
        )
    if is_textbook:  # it saves E[h_iᴴ g_n], and the norms as (AP, user)
        order.axes = parse_axes("ap,user,drop" if len(mean) > 1 else "ap,user")
        mean = mean.conj()
    norm = order.read(file, names[2], {"ap": mean.shape[1], "user": mean.shape[2]})[0]
    log.info(f"Read {', '.join(names)} from {file.path} as {axes}: a combiner's moments.")
    return {"mean": mean, "square": square, "norm": norm}
