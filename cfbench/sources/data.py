"""Find the channels, gains or coefficients in a data file."""

import json
import logging

import numpy as np

from ..basics.arrays import AnyArray, Floats, require, whole
from ..basics.limits import check_network_size
from ..files.axes import Axes, arrange, fit, format_axes, names_of, parse_axes, restore_trailing
from ..files.data_file import DataFile
from .given import Given
from .options import OPTIONS, names
from .source import PerDrop, Stored

EXPORT_FORMAT = 1
_COEFFICIENTS = (("signal", "interference", "noise"), ("bk", "ck", "sigma2"))
log = logging.getLogger("cfbench")


def exported_options(file: DataFile) -> Given:
    """The settings that `export` left in the file, if it did."""
    try:
        settings = json.loads(file.text("settings") or "{}")
    except (json.JSONDecodeError, RecursionError):
        return Given()
    if not isinstance(settings, dict) or "cfbench_export" not in settings:
        return Given()
    if settings["cfbench_export"] != EXPORT_FORMAT:
        raise ValueError(f"{file.path} was exported by a newer cfbench; upgrade to read it")
    options = settings.get("options")
    if not isinstance(options, dict):
        raise ValueError(f"the settings in {file.path} are damaged: they hold no options")
    for name in names(lambda option: option.per):
        value = options.get(name)
        if isinstance(value, str) and not value.startswith(("within:", "share:")):
            file.read(value)  # a file's settings may name its own variables, and no other file
    return Given.stored({name: value for name, value in options.items() if name in OPTIONS})


def read_source(file: DataFile, options: Given, seed: int) -> tuple[Stored, Axes]:
    """The file's drops, and the order of axes that its main array was read in."""
    antennas = None if options.antennas is None else whole(options.antennas, "antennas")
    axes = parse_axes(options.axes) if options.axes else ()
    if options.var is None and options.gains_var is None:
        for wanted in _COEFFICIENTS:
            found = [name for name in map(file.find, wanted) if name]
            if len(found) == 3:
                return _coefficients(file, found, seed), ()
    channel, gains = _choose(file, options, axes)
    statistical = options.model == "statistical"
    if statistical and gains is None:
        raise ValueError(
            f"the statistical model needs large-scale gains; name them with --gains-var: "
            f"{file.listing()}"
        )
    if channel is None or (statistical and antennas and not axes and gains):
        assert gains is not None
        return _gains_alone(file, gains, axes, antennas, options, seed)

    h, axes = _channels(file, channel, axes, antennas, gains)
    drops, aps, antennas, users = h.shape
    arrays = {} if statistical else {"h": PerDrop(h)}
    if gains is not None:
        try:
            table, order = fit(
                file.read(gains), repr(gains), {"ap": aps, "user": users}, drops, axes
            )
        except ValueError as error:
            raise ValueError(
                f"{file.path}: {error}, to match {channel!r} read as {format_axes(axes)}; "
                "if that order is wrong, give --axes"
            ) from None
        arrays["gains"] = PerDrop(_linear(table, gains, file, options))
        log.info(f"Read {gains!r} as {order}: {_unit(options)} gains.")
        drops = len(table) if statistical else drops
    return Stored(arrays, antennas, drops, seed), axes


def _choose(file: DataFile, options: Given, axes: Axes) -> tuple[str | None, str | None]:
    """The names of the channels and of the gains. At least one is there."""
    channel, gains = options.var, options.gains_var
    for name in (channel, gains):
        if name not in (None, "none"):
            file.read(str(name))
    gains = gains or file.find("gains")
    if gains == channel or (gains and not options.gains_var and file.is_complex(gains)):
        gains = None
    if channel is None:
        found = [name for name in file.numeric() if file.is_complex(name)]
        if len(found) > 1 and not (options.model == "statistical" and gains):
            raise ValueError(
                f"{file.path} has several complex arrays: {file.listing()}; choose one with --var"
            )
        channel = found[0] if len(found) == 1 else None
    if channel == "none":
        channel = None
    if channel is None and gains is None:
        if len(file.numeric()) != 1:
            raise ValueError(
                f"{file.path} has no complex array: {file.listing()}; name the channels with "
                "--var, or the gains with --gains-var"
            )
        only = file.numeric()[0]
        return (only, None) if {"antenna", "part"} & set(names_of(axes)) else (None, only)
    if options.gains_db and gains is None:
        if channel is None or file.is_complex(channel):
            raise ValueError(f"--gains-db needs --gains-var for {file.path}: {file.listing()}")
        return None, channel
    return channel, None if gains == "none" else gains


def _channels(
    file: DataFile, name: str, axes: Axes, antennas: int | None, gains: str | None
) -> tuple[AnyArray, Axes]:
    array = file.read(name)
    gain_shape = file.variables[gains].shape if gains else ()
    if not axes:
        if array.ndim not in (2, 3):
            raise ValueError(
                f"{name!r} in {file.path} has the shape {array.shape}; name its axes, as in "
                "--axes drop,ap,antenna,user"
            )
        # MATLAB saves (AP, antenna, 1 user) as (AP, antenna).
        one_user = file.is_matlab and gain_shape == (len(array), 1)
        axes = parse_axes("ap,antenna,user" if array.ndim == 3 or one_user else "ap,user")
    if antennas is None and len(gain_shape) == 2:
        shared = [n for axis, n in zip(axes, array.shape, strict=False) if len(axis) == 2]
        if shared and not shared[0] % gain_shape[0]:
            antennas = shared[0] // gain_shape[0]
    h = _arranged(file, name, axes, antennas)
    if antennas not in (None, h.shape[2]):
        raise ValueError(
            f"{name!r} in {file.path} has the shape {array.shape}, which as {format_axes(axes)} "
            f"gives an AP {h.shape[2]} antennas, not {antennas}; give its order with --axes, as in "
            "ap*antenna,drop,user"
        )
    require(np.isfinite(array), array, f"in {file.path}, {name}", "channels must be finite")
    kind = "channels" if h.dtype.kind == "c" else "real-valued channels"
    log.info(f"Read {name!r} {array.shape} from {file.path} as {format_axes(axes)}: {kind}.")
    return h, axes


def _gains_alone(
    file: DataFile, name: str, axes: Axes, antennas: int | None, options: Given, seed: int
) -> tuple[Stored, Axes]:
    shape = file.variables[name].shape
    if not axes and len(shape) != 2:
        raise ValueError(
            f"{name!r} in {file.path} is real, with the shape {shape}; give --axes, such as "
            "drop,ap,user for gains or ap,antenna,user for channels"
        )
    axes = axes or parse_axes("ap,user")
    if {"antenna", "part"} & set(names_of(axes)):
        raise ValueError(f"gains have no antenna or part axis, but --axes is {format_axes(axes)}")
    gains = _linear(_arranged(file, name, axes, None)[:, :, 0], name, file, options)
    check_network_size(gains.shape[1], antennas or 1, gains.shape[2])
    fading = options.model != "statistical"
    log.info(
        f"Read {'a table' if file.is_table else repr(name)} {shape} from {file.path} as "
        f"{format_axes(axes)}: {_unit(options)} gains{', with Rayleigh fading on top' * fading}."
    )
    count = None if fading and len(gains) == 1 else len(gains)
    return Stored({"gains": PerDrop(gains)}, antennas or 1, count, seed, fading), axes


def _coefficients(file: DataFile, names: list[str], seed: int) -> Stored:
    coupling = file.read(names[1])
    users = coupling.shape[1] if coupling.ndim > 1 else 1
    check_network_size(1, 1, users)
    coupling, _ = fit(coupling, repr(names[1]), {"interferer": users, "user": users}, None)
    arrays = {"interference": PerDrop(coupling)}
    for key, name in (("signal", names[0]), ("noise", names[2])):
        array = file.read(name)
        if key == "noise" and array.size == 1:
            array = np.full(users, array.item())
        arrays[key] = PerDrop(fit(array, repr(name), {"user": users}, len(coupling))[0])
    log.info(f"Read {', '.join(names)} from {file.path} as signal, interference and noise terms.")
    return Stored(arrays, None, len(coupling), seed)


def _arranged(file: DataFile, name: str, axes: Axes, antennas: int | None) -> AnyArray:
    array = file.read(name)
    if file.is_matlab:
        array = array.reshape(restore_trailing(array.shape, len(axes)))
    try:
        array = arrange(array, axes, antennas)
        check_network_size(*array.shape[1:])
    except ValueError as error:
        raise ValueError(f"{name!r} in {file.path}: {error}") from None
    return array


def _linear(gains: AnyArray, name: str, file: DataFile, options: Given) -> Floats:
    original, where = file.read(name), f"in {file.path}, {'table' if file.is_table else name}"
    if original.dtype.kind == "c":
        raise ValueError(f"{where} is complex, but gains are real")
    require(original < np.inf, original, where, "a gain must be finite")
    if not options.gains_db:
        rule = "a linear gain cannot be negative; for gains in dB, add --gains-db"
        require(original >= 0, original, where, rule)
        return gains.astype(np.float64)
    require(original < 1000, original, where, "no gain in dB is so large; leave out --gains-db")
    return np.power(10.0, gains.astype(np.float64) / 10)


def _unit(options: Given) -> str:
    return "dB" if options.gains_db else "linear"
