"""From the numbers in a file to linear gains: dB, losses, received powers and floors."""

import logging
import re

import numpy as np

from ..core.arrays import AnyArray, Floats, milliwatts, require
from ..core.errors import InputError, NeedsOption
from ..options.values import Options
from .data_file import DataFile
from .reading import Reading

_DBM = re.compile(r"dBm(?![a-z])|(?<![a-zA-Z])(dbm|DBM|Dbm)(?![a-z])")
# "DB 2" may be a label, and "db" within a name is a unit only where it stands apart.
_DB = re.compile(r"dB(?![a-z])|(?<![a-zA-Z])(db|DB)(?![a-zA-Z]| ?\d)|(?<=[a-z])Db(?![a-z])")
_LOSS = re.compile(r"loss|attenuation|(?<![a-z])pl(?![a-z]| ?\d)", re.IGNORECASE)
log = logging.getLogger("cfbench")


def reading_of(options: Options) -> Reading:
    sheet = None if options.sheet is None else str(options.sheet)
    decibels, losses = bool(options.gains_db), bool(options.loss_db)
    return Reading(True, decibels, losses, options.floor, sheet, options.cells)


def unit(options: Options) -> str:
    if options.tx_dbm is not None:
        return f"powers in dBm, received from {options.tx_dbm:g} dBm"
    return (
        "path losses in dB"
        if options.loss_db
        else f"{'dB' if options.gains_db else 'linear'} gains"
    )


def linear(gains: AnyArray, name: str, file: DataFile, options: Options) -> Floats:
    """`gains` is the variable `name`, in any order of axes."""
    variable, original = file.variables[name], file.read(name)
    where = f"in {file.path}, {'table' if file.is_table else name}"
    if original.dtype.kind == "c":
        raise InputError(f"{where} is complex, but gains are real")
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
    _check_unit(
        original[~unheard],
        variable.caption if file.is_table else f"{variable.caption} {name}",
        where,
        options,
    )
    if not options.gains_db:
        try:
            rule = "a linear gain cannot be negative; for gains in dB, add --gains-db"
            require(unheard | (original >= 0), original, where, rule)
        except ValueError as error:
            raise NeedsOption(str(error), gains_db=True) from None
        return np.where(is_unheard(gains), 0.0, gains.astype(np.float64))
    levels = -original.astype(np.float64) if options.loss_db else original
    rule = "no gain in dB is so large; leave out --gains-db"
    require(unheard | (levels < 1000), original, where, rule)
    levels = gains.astype(np.float64) * (-1 if options.loss_db else 1)
    sent = 1.0 if options.tx_dbm is None else milliwatts(options.tx_dbm, "tx_dbm")
    return np.asarray(np.power(10.0, np.where(is_unheard(gains), -np.inf, levels) / 10) / sent)


def _check_unit(values: AnyArray, caption: str, where: str, options: Options) -> None:
    """What the file says of its unit is believed."""
    if _DBM.search(caption) and options.tx_dbm is None:
        raise NeedsOption(
            f"{where} is in dBm, so it holds received powers and not gains; give the power that "
            "was sent, as in --tx-dbm 20",
            tx_dbm=20,
        )
    positive = values.size and values.min() > 0
    in_db = _DB.search(caption) and "linear" not in caption.lower()
    is_loss = positive and _LOSS.search(caption) and not options.loss_db
    if is_loss and (in_db or options.gains_db or 20 < values.min() <= values.max() < 300):
        raise NeedsOption(f"{where} holds path losses; give --loss-db", loss_db=True)
    if in_db and not options.gains_db:
        raise NeedsOption(f"{where} says that it is in dB; add --gains-db", gains_db=True)
    if options.loss_db and values.size and values.max() < 0:
        raise InputError(f"{where} is negative throughout, as gains are; give --gains-db instead")
