"""From a file's arrays to the drops of a source."""

import logging
from dataclasses import replace

import numpy as np

from ..core.arrays import AnyArray, require, whole
from ..core.errors import InputError, NeedsOption
from ..core.limits import check_network_size
from ..options.values import Options
from .axes import Axes, arrange, format_axes, names_of, parse_axes, restore_trailing
from .coefficients_file import coefficient_names, read_coefficients
from .data_file import DataFile
from .drops import PerDrop, Stored
from .evidence import ask_for_axes, question_antennas, question_default, varies_beyond_fading
from .labels import question_repeats
from .ordering import Order, given_axes, with_cells
from .pairs import as_links, as_pairs
from .statistics_file import ABOUT_GAINS, read_statistics, refuse
from .units import linear, unit
from .variable_choice import ask_for_gains, choose, question_amplitudes

_COMPARED_DROPS = 16
log = logging.getLogger("cfbench")


def read_source(file: DataFile, options: Options, seed: int) -> tuple[Stored, Order]:
    """Return the file's drops, and the order of axes that its main array was read in."""
    order = Order(drop_axis=options.drop_axis)
    source = read_statistics(file, options, order, seed)
    if not source and (found := coefficient_names(file, options)):
        others = "var", "gains_var", "amplitudes", *ABOUT_GAINS
        refuse(options, others, f"{file.path} is read as given coefficients")
        return read_coefficients(file, found, options, order, seed), order
    refuse(options, ("shares_var",), "shares go with given coefficients only")
    if source:
        return source, order
    if axes := as_links(options.axes):
        order.are_pairs = True
        links = _links(file, options.but(axes=axes, model=None, antennas=None), order, seed)
        return as_pairs(links), order
    return _links(file, options, order, seed), order


def _links(file: DataFile, options: Options, order: Order, seed: int) -> Stored:
    """Read the channels, the gains, or both."""
    antennas = None if options.antennas is None else whole(options.antennas, "antennas")
    channel, gains = choose(file, options)
    question_amplitudes(file, channel, gains, options, order.are_pairs)
    is_statistical = options.model == "statistical"
    if is_statistical and gains is None:
        raise ask_for_gains(file, "the statistical model needs large-scale gains")
    # The statistical model reads the channels only to count the antennas, or for --axes.
    needs_no_channels = is_statistical and antennas and not options.axes
    if gains and (channel is None or needs_no_channels):
        draws_fading = not (is_statistical or order.are_pairs)
        return _gains_alone(file, gains, order, antennas, options, seed, draws_fading)

    assert channel is not None
    h = _channels(file, channel, order, antennas, gains, options)
    h, has_unmeasured = _unpadded(h, order)
    drops, aps, antennas, users = h.shape
    arrays = {} if is_statistical else {"h": PerDrop(np.nan_to_num(h) if order.padded else h)}
    if gains is not None:
        table = _gains_beside(file, gains, channel, order, {"ap": aps, "user": users}, options)
        arrays["gains"] = PerDrop(table)
        if is_statistical:
            drops = len(table)
        elif not file.is_export:
            _question_fading(file, h, table, channel, gains)
    return Stored(arrays, antennas, drops, seed, unmeasured_users=has_unmeasured)


def _gains_beside(
    file: DataFile, name: str, channel: str, order: Order, sizes: dict[str, int], options: Options
) -> AnyArray:
    """Read the gains that go with the channels, as (drop, AP, user) and linear."""
    try:
        table, found_as = order.read(file, name, sizes, bool(options.axes))
    except NeedsOption:
        raise
    except ValueError as error:
        raise InputError(
            f"{file.path}: {error}, to match {channel!r} {file.variables[channel].shape} read as "
            f"{order}. If that order is wrong, give --axes; the textbook's is "
            "ap*antenna,drop,user. If it holds no channels, give --var none"
        ) from None
    gains = linear(table, name, file, options)
    log.info(f"Read {name!r} as {found_as}: {unit(options)}.")
    return gains


def _question_fading(file: DataFile, h: AnyArray, gains: AnyArray, channel: str, name: str) -> None:
    """Record an assumption if the channels' mean power disagrees with the gains.

    The channels are used as they are, so they must hold the path loss already.
    """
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
    """Read the channels as (drop, AP, antenna, user)."""
    array = file.read(name)
    variable = file.variables[name]
    gain_shape = file.variables[gains].shape if gains else ()
    axes = given_axes(file, name, options.axes)
    axes = axes or _default_axes(file, name, gain_shape[-2:], antennas)
    axes = with_cells(axes, array.shape) if variable.stacked else axes
    if antennas is None and len(gain_shape) == 2:  # the gains' APs split a shared axis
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
    kind = "channels"
    if h.dtype.kind != "c":
        kind = "real amplitudes, whose squares are the power gains (for gains, give --gains-var)"
    log.info(f"Read {name!r} {array.shape} from {file.path} as {order}: {kind}.")
    if not (options.axes or variable.dims or antennas) and h.shape[2] > 16:
        # No data can tell antennas from realisations of the fading: both share a path loss.
        log.info(f"If the {h.shape[2]:,} antennas are realisations, give --axes ap,drop,user.")
    return h


def _default_axes(
    file: DataFile, name: str, gain_shape: tuple[int, ...], antennas: int | None
) -> Axes:
    """Return the documented order of the channels, and question it."""
    variable = file.variables[name]
    shape = variable.shape[variable.stacked :]
    if len(shape) < 2:
        raise InputError(
            f"{name!r} in {file.path} has the shape {variable.shape}, and needs --axes"
        )
    if len(shape) > 3:
        raise ask_for_axes(file, name, True)
    # MATLAB saves (AP, antenna, 1 user) as (AP, antenna).
    has_one_user = file.is_matlab and gain_shape == (shape[0], 1)
    default = "ap,antenna,user" if len(shape) == 3 or has_one_user else "ap,user"
    fits_gains = gain_shape in ((), (shape[0], shape[-1]))  # or a refusal follows
    if fits_gains and not has_one_user and (antennas is None or len(shape) == 2):
        question_default(file, name, default, True)
    return parse_axes("drop," * variable.stacked + default)


def _unpadded(array: AnyArray, order: Order) -> tuple[AnyArray, bool]:
    """Remove the drops that are all NaN, and tell whether any other drop lacks some users."""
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
        if len(shape) > 2 + variable.stacked:
            raise ask_for_axes(file, name, False)
        raise InputError(
            f"{name!r} in {file.path} is real, with the shape {shape}; gains need the axes "
            "ap,user, which --axes names"
        )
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
    if antennas is None and not order.are_pairs:
        question_antennas(file, *gains.shape[1:])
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
    """Read a variable as (drop, AP, antenna, user), and record its axes in `order`."""
    array = file.read(name)
    if file.is_matlab:
        array = array.reshape(restore_trailing(array.shape, len(axes)))
    shape = array.shape
    try:
        array = arrange(array, axes, antennas)
        check_network_size(*array.shape[1:])
    except ValueError as error:
        raise InputError(f"{name!r} in {file.path}: {error}") from None
    order.learn(axes, shape, len(array))
    question_repeats(file, name)
    labels = zip(map("*".join, axes), file.variables[name].labels, strict=False)
    order.labels = {axis: each for axis, each in labels if each}
    order.meanings = dict(zip(file.variables[name].dims, map("*".join, axes), strict=False))
    return array
