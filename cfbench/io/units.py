"""From the numbers in a file to linear gains: dB, losses, received powers and floors."""

import logging
import re

import numpy as np

from ..core.arrays import AnyArray, Floats, milliwatts, require
from ..core.errors import InputError, NeedsOption
from ..options.values import Options
from .data_file import DataFile
from .evidence import has_mixed_signs
from .reading import Reading

_ALONE = r"(?<![a-zA-Z/\d])(?<![\d/] )(?<!per[ _])({})(?![a-zA-Z/^⁻])"  # not "100 mW" or "1/mW"
# Units of received power: how each is written, its size in mW, and whether it is in decibels.
_POWERS = {
    "dBm": (re.compile(r"dBm(?![a-z])|(?<![a-zA-Z])(dbm|DBM|Dbm)(?![a-z])"), 1.0, True),
    "dBW": (re.compile(_ALONE.format("(?i:dbw)")), 1e3, True),
    "mW": (re.compile(_ALONE.format(r"mW|mw|(?i:[(\[]mw|power[ _]?mw|milliwatts?)")), 1.0, False),
    "W": (re.compile(_ALONE.format(r"[(\[]W[)\]]|(?i:watts?)")), 1e3, False),
}
_COMPASS = re.compile(r"[(\[][NES][)\]]")  # beside these, (W) is the west
_LINEAR = re.compile(r"(?<![a-z])lin(ear)?(?![a-z]|[\W_]*(array|polari))", re.IGNORECASE)
_AMPLITUDE = re.compile(r"amplitude|magnitude", re.IGNORECASE)
_SQUARED = re.compile(r"squar|power|\^2|²", re.IGNORECASE)
# "DB 2" may be a label, and "db" within a name is a unit only where it stands apart.
_DB = re.compile(r"dB(?![a-z])|(?<![a-zA-Z])(db|DB)(?![a-zA-Z]| ?\d)|(?<=[a-z])Db(?![a-z])")
_LOSS = re.compile(r"loss|attenuation|(?<![a-z])pl(?![a-z]| ?\d)", re.IGNORECASE)
_MOST_DB = 300.0  # no path loss is higher
_RECIPROCALS = (
    "If they are path losses as linear ratios, save their reciprocals, which are the gains"
)

log = logging.getLogger("cfbench")


def reading_of(options: Options) -> Reading:
    sheet = None if options.sheet is None else str(options.sheet)
    decibels = bool(options.gains_db)
    losses = bool(options.loss_db)
    return Reading(True, decibels, losses, options.floor, sheet, options.cells)


def says_decibels(text: str) -> bool:
    return bool(_DB.search(text))


def unit(options: Options) -> str:
    if options.tx_dbm is not None:
        return f"powers received from {options.tx_dbm:g} dBm"
    return (
        "path losses in dB"
        if options.loss_db
        else f"{'dB' if options.gains_db else 'linear'} gains"
    )


def linear(gains: AnyArray, name: str, file: DataFile, options: Options) -> Floats:
    """Convert a file's values to linear gains, with 0 for a link that is not heard.

    `gains` is the variable `name`, in any order of axes.
    """
    variable = file.variables[name]
    original = file.read(name)
    where = f"in {file.path}, {'table' if file.is_table else name}"
    if original.dtype.kind == "c":
        raise InputError(f"{where} is complex, but gains are real")
    original = original if original.dtype.kind == "f" else original.astype(np.float64)
    reading = reading_of(options)

    def is_unheard(values: AnyArray) -> AnyArray:
        lost = np.isinf(values) if options.loss_db else values == -np.inf
        return (
            reading.at_floor(values)
            | (lost & reading.decibels)
            | (np.isnan(values) & variable.padded)
        )

    unheard = is_unheard(original)
    require(unheard | (original < np.inf), original, where, "a gain must be finite; see --floor")
    if options.floor is not None:
        log.info(f"{reading.at_floor(original).sum():,} values at the floor are not heard.")
    caption = variable.caption if file.is_table else f"{variable.caption} {name}"
    size_mw, is_in_db = _checked_unit(original[~unheard], caption, where, options)
    sent = 1.0 if options.tx_dbm is None else milliwatts(options.tx_dbm, "tx_dbm") / size_mw
    if not is_in_db:
        if not (options.gains_linear or options.tx_dbm is not None or file.is_export):
            _question_linear(file, name, original[~unheard & (original > 0)], caption)
        try:
            rule = "a linear gain cannot be negative; for gains in dB, add --gains-db"
            if has_mixed_signs(original):
                rule = (
                    "a linear gain cannot be negative. Values on both sides of 0 are likely real "
                    "and imaginary parts, which --var REAL,IMAG or --axes ap,user,part reads; for "
                    "gains in dB, add --gains-db"
                )
            require(unheard | (original >= 0), original, where, rule)
        except ValueError as error:
            raise NeedsOption(str(error), gains_db=True) from None
        return np.where(is_unheard(gains), 0.0, gains.astype(np.float64)) / sent
    levels = -original.astype(np.float64) if options.loss_db else original
    rule = "no gain in dB is so large; leave out --gains-db"
    require(unheard | (levels < 1000), original, where, rule)
    levels = gains.astype(np.float64) * (-1 if options.loss_db else 1)
    return np.asarray(np.power(10.0, np.where(is_unheard(gains), -np.inf, levels) / 10) / sent)


def _question_linear(file: DataFile, name: str, values: AnyArray, caption: str) -> None:
    """Record an assumption if values that are read as linear gains may be in dB, or be losses.

    Linear gains lie below 1, or, if divided by the noise, span orders of magnitude.
    """
    middle = np.median(values) if values.size else 0
    if middle <= 1:
        return
    rivals = []
    is_wide = values.max() > 300 * values.min() and not 40 < middle <= values.max() < _MOST_DB
    is_linear = is_wide or _LINEAR.search(caption)
    if is_linear or middle > _MOST_DB:
        advice = f"{_RECIPROCALS}. If they are gains, --gains-linear says so."
    elif 30 < middle < 200:
        advice = (
            "They are likely path losses in dB: give --loss-db. Otherwise give --gains-db or "
            "--gains-linear."
        )
        rivals = [{"loss_db": True}]
    else:
        advice = "Give --gains-db, --loss-db or --gains-linear."
    file.open_readings += [{"gains_db": True}, {"loss_db": True}]
    if is_linear and not _LOSS.search(caption):
        file.unit_advice = advice
        return
    file.assume(
        f"{file.called(name)} is read as linear gains, but its values run from {values.min():.3g} "
        f"to {values.max():.3g}. {advice}",
        rivals,
    )


def _checked_unit(
    values: AnyArray, caption: str, where: str, options: Options
) -> tuple[float, bool]:
    """Return a received power's unit in mW, and whether the values are in decibels.

    What the file says of its unit is believed.
    """
    in_db = _DB.search(caption) and "linear" not in caption.lower()
    is_linear = values.size and values.min() >= 0 and not _DB.search(caption)
    for name, (pattern, size_mw, is_in_db) in _POWERS.items():
        may_be = is_in_db or (is_linear and not _COMPASS.search(caption))
        if not (may_be and pattern.search(caption)):
            continue
        if options.tx_dbm is None:
            raise InputError(
                f"{where} is in {name}, so it holds received powers and not gains; give the power "
                "that was sent, as in --tx-dbm 20"
            )
        return size_mw, is_in_db
    if is_linear and options.gains_db and _LINEAR.search(caption):
        raise InputError(f"{where} says that it is linear, but the options say that it is in dB")
    is_amplitude = _AMPLITUDE.search(caption) and not _SQUARED.search(caption)
    if is_linear and is_amplitude and not options.gains_db:
        raise InputError(
            f"{where} says that it holds amplitudes, but a gain is a ratio of powers; square them, "
            "and change that name"
        )
    positive = values.size and values.min() > 0
    if positive and options.gains_db and values.min() > _MOST_DB:
        raise InputError(
            f"{where} is at least {values.min():.3g}, which is too much for dB; leave out "
            f"--{'loss' if options.loss_db else 'gains'}-db. {_RECIPROCALS}"
        )
    is_loss = positive and _LOSS.search(caption) and not options.loss_db
    if is_loss and (in_db or options.gains_db or 20 < values.min() <= values.max() < _MOST_DB):
        raise NeedsOption(f"{where} holds path losses; give --loss-db", loss_db=True)
    if in_db and not options.gains_db:
        raise NeedsOption(f"{where} says that it is in dB; add --gains-db", gains_db=True)
    if options.loss_db and values.size and values.max() < 0:
        raise InputError(f"{where} is negative throughout, as gains are; give --gains-db instead")
    return 1.0, bool(options.gains_db)
