"""From a file's arrays to the drops of a source."""

import logging
from dataclasses import replace

import numpy as np

from ..core.arrays import AnyArray, require, whole
from ..core.errors import InputError, NeedsOption
from ..core.limits import check_network_size
from ..options.values import Options
from .axes import Axes, arrange, format_axes, names_of, parse_axes, restore_trailing
from .coefficients_file import coefficient_names, has_shares, read_coefficients
from .data_file import DataFile
from .drops import PerDrop, Stored
from .evidence import ask_for_axes, question_default, varies_beyond_fading
from .ordering import Order, given_axes, with_cells
from .pairs import as_links, as_pairs
from .stated_settings import question_scalars
from .statistics_file import ABOUT_GAINS, read_statistics, refuse
from .units import linear, unit
from .variable_choice import choose, likely_gains

_COMPARED_DROPS = 16
log = logging.getLogger("cfbench")


def read_source(file: DataFile, options: Options, seed: int) -> tuple[Stored, Order]:
    """The file's drops, and the order of axes that its main array was read in."""
    order = Order(drop_axis=options.drop_axis)
    source = read_statistics(file, options, order, seed)
    if not source and (found := coefficient_names(file, options)):
        others = "var", "gains_var", *ABOUT_GAINS
        refuse(options, others, f"{file.path} is read as given coefficients")
        question_scalars(file, options, ["noise_dbm", *(["pmax_dbm"] * has_shares(file, options))])
        return read_coefficients(file, found, options, order, seed), order
    refuse(options, ("shares_var",), "shares go with given coefficients only")
    if not source and (axes := as_links(options.axes)):
        links = _links(file, options.but(axes=axes, model=None, antennas=None), order, seed, True)
        source = as_pairs(links)
    source = source or _links(file, options, order, seed, False)
    question_scalars(file, options)
    return source, order


def _links(file: DataFile, options: Options, order: Order, seed: int, are_pairs: bool) -> Stored:
    """Channels, gains, or both."""
    antennas = None if options.antennas is None else whole(options.antennas, "antennas")
    channel, gains = choose(file, options)
    statistical = options.model == "statistical"
    if statistical and gains is None:
        raise NeedsOption(
            "the statistical model needs large-scale gains; name them with --gains-var: "
            f"{file.listing()}",
            gains_var=likely_gains(file),
        )
    if channel is None or (statistical and antennas and not options.axes and gains):
        assert gains is not None
        fading = not (statistical or are_pairs)
        return _gains_alone(file, gains, order, antennas, options, seed, fading)

    h = _channels(file, channel, order, antennas, gains, options)
    h, unmeasured = _unpadded(h, order)
    drops, aps, antennas, users = h.shape
    arrays = {} if statistical else {"h": PerDrop(np.nan_to_num(h) if order.padded else h)}
    if gains is not None:
        try:
            table, found_as = order.read(
                file, gains, {"ap": aps, "user": users}, bool(options.axes)
            )
        except NeedsOption:
            raise
        except ValueError as error:
            raise NeedsOption(
                f"{file.path}: {error}, to match {channel!r} read as {order}; if that order is "
                "wrong, give --axes, and if it holds no channels, --var none",
                axes=_guess_axes(file.variables[channel].shape, file.variables[gains].shape),
            ) from None
        arrays["gains"] = PerDrop(linear(table, gains, file, options))
        log.info(f"Read {gains!r} as {found_as}: {unit(options)}.")
        drops = len(table) if statistical else drops
        if not (statistical or file.is_export):
            _question_fading(file, h, arrays["gains"].array, channel, gains)
    return Stored(arrays, antennas, drops, seed, unmeasured_users=unmeasured)


def _question_fading(file: DataFile, h: AnyArray, gains: AnyArray, channel: str, name: str) -> None:
    """The channels are used as they are, so they must hold the path loss already."""
    with np.errstate(all="ignore"):
        ratios = np.mean(np.abs(h[:_COMPARED_DROPS]) ** 2, axis=2) / gains[:_COMPARED_DROPS]
    known = ratios[np.isfinite(ratios) & (ratios > 0)]
    if not known.size:
        return
    apart_db = abs(10 * np.log10(known.mean()))
    if apart_db > 3 + 15 / np.sqrt(known.size) or varies_beyond_fading(ratios.ravel()[None], 1):
        file.assume(
            f"{channel!r} is read as the whole channel, but its mean power disagrees with "
            f"{name!r}. If it is the fading alone, multiply it by the gains' square root, or draw "
            "new fading with --var none. If it is whole, give --gains-var none."
        )


def _channels(
    file: DataFile,
    name: str,
    order: Order,
    antennas: int | None,
    gains: str | None,
    options: Options,
) -> AnyArray:
    array = file.read(name)
    variable = file.variables[name]
    gain_shape = file.variables[gains].shape[-2:] if gains else ()
    axes = given_axes(file, name, options.axes)
    if not axes:
        own = array.shape[variable.stacked :]
        if len(own) < 2:
            raise InputError(
                f"{name!r} in {file.path} has the shape {array.shape}, and needs --axes"
            )
        if len(own) > 3:
            raise ask_for_axes(
                file, name, True, f"{name!r} in {file.path} has the shape {array.shape}"
            )
        # MATLAB saves (AP, antenna, 1 user) as (AP, antenna).
        one_user = file.is_matlab and gain_shape == (own[0], 1)
        axes = parse_axes("ap,antenna,user" if len(own) == 3 or one_user else "ap,user")
        fits = not gains or gain_shape == (own[0], own[-1])  # or a refusal follows
        if fits and not one_user and (antennas is None or len(own) == 2):
            question_default(file, name, format_axes(axes), True)
        axes = (("drop",), *axes) if variable.stacked else axes
    elif variable.stacked:
        axes = with_cells(axes, array.shape)
    if antennas is None and gains and len(file.variables[gains].shape) == 2:
        shared = [n for axis, n in zip(axes, array.shape, strict=False) if len(axis) == 2]
        if shared and not shared[0] % gain_shape[0]:
            antennas = shared[0] // gain_shape[0]
    h = _arranged(file, name, axes, antennas, order)
    if antennas not in (None, h.shape[2]):
        raise InputError(
            f"{name!r} in {file.path} has the shape {array.shape}, which as {order} gives an AP "
            f"{h.shape[2]} antennas, not {antennas}; give its order with --axes, as in "
            "ap*antenna,drop,user"
        )
    nan_floor = options.floor is not None and np.isnan(options.floor)
    order.padded = variable.padded or nan_floor
    if not (gains or nan_floor):
        refuse(options, ("floor",), "channels take only --floor nan")
    rule = "channels must be finite; if NaN stands for 'not measured', give --floor nan"
    require(
        np.isfinite(array) | (np.isnan(array) & order.padded),
        array,
        f"in {file.path}, {name}",
        rule,
    )
    kind = "channels" if h.dtype.kind == "c" else "real-valued channels"
    log.info(f"Read {name!r} {array.shape} from {file.path} as {order}: {kind}.")
    if not (options.axes or variable.dims or antennas) and h.shape[2] > 16:
        # No data can tell antennas from realisations of the fading: both share a path loss.
        log.info(f"If the {h.shape[2]:,} antennas are realisations, give --axes ap,drop,user.")
    return h


def _guess_axes(channels: tuple[int, ...], gains: tuple[int, ...]) -> str | None:
    """The textbook's order, or else the one that the gains' lengths point to."""
    if len(channels) == 3 and len(gains) == 2:
        if channels[2] == gains[1] and channels[0] % gains[0] == 0:
            return "ap*antenna,drop,user"
        names = {gains[0]: "ap", gains[1]: "user"}
        guess = [names.pop(length, "antenna") for length in channels]
        return None if names else ",".join(guess)
    return None


def _unpadded(array: AnyArray, order: Order) -> tuple[AnyArray, bool]:
    """Without the drops that are all NaN. Also tells whether a drop lacks some of the users."""
    missing = np.isnan(array) if order.padded else np.zeros(1, bool)
    if not missing.any():
        return array, False
    kept = np.flatnonzero(~missing.all(axis=(1, 2, 3)))
    if not len(kept):
        raise InputError("it holds NaN throughout")
    absent = int(missing[kept].all(axis=(1, 2)).sum())
    log.info(
        f"NaN is padding: {len(array) - len(kept):,} drops and {absent:,} users of a drop without "
        "any measurement are left out, and other links without one are not heard."
    )
    order.kept = kept
    return array[kept], absent > 0


def _gains_alone(
    file: DataFile,
    name: str,
    order: Order,
    antennas: int | None,
    options: Options,
    seed: int,
    fading: bool,
) -> Stored:
    variable = file.variables[name]
    axes = given_axes(file, name, options.axes)
    shape = variable.shape
    if not axes and len(shape) != 2 + variable.stacked:
        what = f"{name!r} in {file.path} is real, with the shape {shape}"
        if len(shape) < 2 + variable.stacked:
            raise InputError(f"{what}; gains need the axes ap,user, which --axes names")
        raise ask_for_axes(file, name, False, what)
    if not axes:
        question_default(file, name, "ap,user", False)
    axes = axes or parse_axes("ap,user")
    axes = with_cells(axes, shape) if variable.stacked else axes
    if {"antenna", "part"} & set(names_of(axes)):
        raise InputError(f"gains have no antenna or part axis, but --axes is {format_axes(axes)}")
    order.padded = variable.padded
    table, unmeasured = _unpadded(_arranged(file, name, axes, None, order), order)
    gains = linear(table[:, :, 0], name, file, options)
    check_network_size(gains.shape[1], antennas or 1, gains.shape[2])
    log.info(
        f"Read {'a table' if file.is_table else repr(name)} {shape} from {file.path} as "
        f"{order}: {unit(options)}{', with Rayleigh fading on top' if fading else ''}."
    )
    source = Stored({"gains": PerDrop(gains)}, antennas or 1, len(gains), seed, fading, unmeasured)
    if fading and order.drops == 1:
        order.drops = None
        return replace(source, count=None)
    return source


def _arranged(
    file: DataFile, name: str, axes: Axes, antennas: int | None, order: Order
) -> AnyArray:
    """As (drop, AP, antenna, user). `order` learns of it."""
    array = file.read(name)
    if file.is_matlab:
        array = array.reshape(restore_trailing(array.shape, len(axes)))
    try:
        array = arrange(array, axes, antennas)
        check_network_size(*array.shape[1:])
    except ValueError as error:
        raise InputError(f"{name!r} in {file.path}: {error}") from None
    order.axes = axes
    order.drops = len(array)
    labels = zip(map("*".join, axes), file.variables[name].labels, strict=False)
    order.labels = {axis: each for axis, each in labels if each}
    order.meanings = dict(zip(file.variables[name].dims, map("*".join, axes), strict=False))
    return array
