"""Find the variables of a file that hold the options of its problem, by their names."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..options.table import OPTIONS, Option
from ..options.values import as_text
from .data_file import DataFile
from .vocabulary import base_name

_MILLIWATTS = {"mw": 1.0, "w": 1e3}


class Stated(NamedTuple):
    """An option's value, and the variable that holds it."""

    variable: str
    value: Any


def stated_in(file: DataFile) -> dict[str, Stated]:
    """Return the options that the file holds under exact names, where those do not disagree."""
    stated = {}
    for option in askable(file):
        held = [Stated(name, _value(file, name, option)) for name in exact_variables(file, option)]
        held = [each for each in held if each.value is not None]
        if len({as_text(each.value) for each in held}) == 1:
            stated[option.name] = held[-1]
    return stated


def askable(file: DataFile) -> list[Option]:
    """List the options to look for. A table has no settings, and an export states its own."""
    if file.is_table or file.is_export:
        return []
    options = [option for option in OPTIONS.values() if option.may_be_in_files]
    if file.find("shares"):  # their limits are read with them
        options.remove(OPTIONS["ap_pmax_dbm"])
    return options


def exact_variables(file: DataFile, option: Option) -> list[str]:
    if option.choices:  # a word of the same name may mean anything, so it must be one of ours
        named = [name for name in file.variables if has_exact_name(name, option)]
        return [name for name in named if _word(file, name) in filter(None, option.choices)]
    return [name for name in file.numeric() if has_exact_name(name, option)]


def likely_variables(file: DataFile, option: Option) -> list[str]:
    named = [name for name in file.numeric() if has_likely_name(name, option)]
    return [name for name in named if option.in_files.fits(file.peek(name))]


def has_exact_name(name: str, option: Option) -> bool:
    names = filter(None, (_letters(option.name.removesuffix("_dbm")), option.in_files.exact))
    unit = "(dbm|m?w)" if option.name.endswith("_dbm") else ""
    return bool(re.fullmatch(f"({'|'.join(names)}){unit}", _letters(name)))


def has_likely_name(name: str, option: Option) -> bool:
    return bool(option.in_files.likely and re.fullmatch(option.in_files.likely, _letters(name)))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", base_name(name).lower())


def _word(file: DataFile, name: str) -> str:
    return (file.text(name) or "").strip().lower().replace("_", "-")


def _value(file: DataFile, name: str, option: Option) -> Any:
    """Return the variable as the option takes it, or None. An array goes by its name."""
    if option.choices:
        return _word(file, name)
    is_array = file.size(name) > 1
    if is_array and not option.per:
        return None
    array = file.read(name)
    if option.name.endswith("_dbm") and not _letters(name).endswith("dbm"):
        if file.is_complex(name) or not (array > 0).all():
            return None
        size_mw = _MILLIWATTS["mw" if _letters(name).endswith("mw") else "w"]
        dbm = 10 * np.log10(array.astype(np.float64) * size_mw)
        return dbm if is_array else dbm.item()
    if is_array:
        return name
    if file.is_complex(name) or (file.variables[name].padded and np.isnan(array).all()):
        return None
    number = float(array.item())
    if option.type is bool:
        return bool(number) if number in (0, 1) else None
    return int(number) if option.type is not float and number.is_integer() else number
