"""The noise and the power limits that a file gives beside its arrays."""

import logging
import math
import re
from collections.abc import Collection
from typing import Any

from ..options.table import OPTIONS
from ..options.values import Options
from .data_file import DataFile
from .vocabulary import base_name

# For each option: the names that state it, if a unit follows, and those that only hint at it.
_NAMES = {
    "noise_dbm": ("noise(power|var|variance)?|sigma2", r".*noise.*|sigma.*|n0|snr.*"),
    "pmax_dbm": (
        "pmax|max(tx)?power|powermax",
        r"p(max|ul|tx|t|u|total)?(dbm?|m?w)?|.*power.*|rho.*",
    ),
    "ap_pmax_dbm": ("appmax", "appmax"),
}
_MILLIWATTS = {"mw": 1.0, "w": 1e3}
log = logging.getLogger("cfbench")


def stated_options(file: DataFile, given: Options) -> Options:
    """What variables such as `noise_dbm` or `pmax_mw` say, where no option has said it."""
    found: dict[str, Any] = {}
    for option, (stating, _) in _NAMES.items():
        if option in given or (option == "ap_pmax_dbm" and file.find("shares")):
            continue
        values = {
            name: value
            for name in file.numeric()
            if (match := re.fullmatch(f"(?:{stating})(?P<unit>dbm|m?w)", _letters(name)))
            and (value := _in_dbm(file, name, match["unit"], option)) is not None
        }
        if len({*values.values()}) == 1:
            name, found[option] = values.popitem()
            log.info(f"Read {name!r} as {OPTIONS[option].flag}.")
    return Options.of(found)


def question_scalars(file: DataFile, options: Options, settled: Collection[str] = ()) -> None:
    """A variable that may be the noise or a limit, and is not used, leaves that assumed."""
    for option, (_, hinting) in _NAMES.items():
        is_other_link = option == "pmax_dbm" and "ap_pmax_dbm" in options
        if option in options or option in settled or is_other_link or file.is_export:
            continue
        hints = [
            f"{name} = {file.read(name).item():.4g}" if file.size(name) == 1 else name
            for name in file.numeric()
            if re.fullmatch(hinting, _letters(name))
            and (file.size(name) == 1 or _letters(name) == _letters(option))
        ]
        if hints:
            what = "noise" if option == "noise_dbm" else "power limit"
            file.assume(
                f"The {what} is the default, but the file holds {' and '.join(hints)}, whose "
                f"meaning or unit is not clear. Give {OPTIONS[option].flag}."
            )


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", base_name(name).lower())


def _in_dbm(file: DataFile, name: str, unit: str, option: str) -> float | str | None:
    """A number, or the name of a variable with one for each user or AP."""
    if file.is_complex(name) or file.is_table:
        return None
    if file.size(name) > 1:
        return name if unit == "dbm" and OPTIONS[option].per else None
    value = float(file.read(name).item())
    if unit == "dbm":
        return value
    return 10 * math.log10(value * _MILLIWATTS[unit]) if value > 0 else None
