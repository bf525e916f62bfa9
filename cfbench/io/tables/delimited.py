"""Delimited text as rows of cells, and cells as numbers."""

import csv
import io
import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ...core.errors import InputError, NeedsOption
from ..reading import Reading

_MISSING = re.compile(r"\W*|#.*|n\W?a|null|none", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.ASCII)
_REAL = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?([+-]?{_REAL}) ?\+?([+-]) ?({_REAL})\*?[ij]\)?", re.ASCII)
_SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})
_QUOTED = re.compile(r'"[^"]*"')
_ONE_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


def letters(column: int) -> str:
    """Return a column's name in a spreadsheet: 0 is A."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def parse_range(text: str) -> tuple[range, range]:
    """Return the lines, from 1, and the columns, from 0, of a range such as "B2:E7"."""
    found = re.fullmatch(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})", text.strip().upper())
    if found:
        first, last = (
            sum(26**i * (ord(c) - ord("A") + 1) for i, c in enumerate(name[::-1])) - 1
            for name in (found[1], found[3])
        )
        if first <= last and 1 <= int(found[2]) <= int(found[4]):
            return range(int(found[2]), int(found[4]) + 1), range(first, last + 1)
    raise InputError(f"cannot read --cells {text!r}; give the first and last cell, as in B2:E7")


def split(text: str, keep_blank: bool = False) -> tuple[list[Row], str]:
    """Split a text into rows of cells, without empty rows or comments; return the delimiter too.

    With `keep_blank`, a row of empty cells stays if it follows numbers.
    """
    # A comment has a space after its mark; "#" alone can head a column, and "#N/A" is a cell.
    lines = ["" if line.startswith(("# ", "% ")) else line for line in text.split("\n")]
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    rows = []
    begun = False
    try:
        stream = io.StringIO("\n".join(lines))
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=delimiter != " ")
        for cells in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in cells]
            begun = begun or (keep_blank and has_number(cells))
            if any(cells) or (begun and len(cells) > 1):
                rows.append(Row(reader.line_num, cells))
    except (csv.Error, ValueError) as error:
        raise InputError(f"it cannot be split into cells: {error}") from None
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """Find the delimiter between a table's cells.

    Titles and headers may hold any sign, so the last lines decide.
    """
    filled = [_QUOTED.sub("x", line).strip(" ") for line in lines if line.strip()]
    # Notes under a table hold more letters than digits.
    rows = [line for line in filled if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))]
    filled = rows if len(rows) > 1 else filled
    last = filled[len(filled) // 2 :]
    for delimiter in ";\t|,":
        if 2 * sum(delimiter in line for line in last) > len(last):
            if delimiter == "," and all(_ONE_DECIMAL_COMMA.fullmatch(line) for line in last):
                raise InputError(
                    f"{last[-1]!r} may be two cells, or one with a decimal comma; add a first "
                    "line 'sep=,' for two, or 'sep=;' for one"
                )
            return delimiter
    return " " if any(" " in line for line in last) else ";"


@lru_cache(2**16)
def numeral(cell: str) -> str | None:
    """Return a cell as a plain numeral, with its own decimal sign, or None if it holds none.

    A complex number gives its real part.
    """
    if parts := _COMPLEX.fullmatch(cell.lower().translate(_SIGNS)):
        return parts[1]
    text = cell.lower().translate(_SIGNS).removesuffix("dbm").removesuffix("db").strip()
    return text if _NUMBER.fullmatch(text) else None


def number(cell: str) -> float | None:
    text = numeral(cell)
    return None if text is None else float(text.replace(",", "."))


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or holds a mark for a missing value."""
    return bool(_MISSING.fullmatch(cell))


def has_number(cells: Iterable[str]) -> bool:
    return any(numeral(cell) for cell in cells)


def check_decimal_sign(rows: Iterable[Row], delimiter: str, decibels: bool) -> None:
    numerals = [(row.line, numeral(cell) or "") for row in rows for cell in row.cells]
    points = [found for found in numerals if "." in found[1]]
    commas = [found for found in numerals if "," in found[1]]
    if points and commas:
        raise InputError(
            f"line {points[0][0]} has {points[0][1]} and line {commas[0][0]} has {commas[0][1]}; "
            "use one decimal sign, and no separator for thousands"
        )
    unsure = commas or (points if delimiter == ";" else [])
    if unsure and not decibels and all(_THOUSANDS.fullmatch(text) for _, text in unsure):
        raise InputError(
            f"{unsure[0][1]} on line {unsure[0][0]} may have a decimal sign or a separator for "
            "thousands; write it with another number of decimal places"
        )


def is_complex(cell: str) -> bool:
    is_marked = cell[-1:].lower() in ("i", "j", ")")
    return is_marked and bool(_COMPLEX.fullmatch(cell.lower().translate(_SIGNS)))


def entry(line: int, column: int, cell: str, reading: Reading) -> complex:
    """Read the number in a cell, which may be complex, as 1.5-2e-3i is."""
    if not (is_complex(cell) and (parts := _COMPLEX.fullmatch(cell.lower().translate(_SIGNS)))):
        return value(line, column, cell, reading)
    return complex("{}{}{}j".format(*parts.groups()).replace(",", "."))


def value(line: int, column: int, cell: str, reading: Reading) -> float:
    """Read the real number in a cell. An empty cell is 0, or −inf in dB."""
    found = number(cell) if cell else -math.inf if reading.decibels else 0.0
    if reading.losses and found == math.inf:
        return -math.inf
    if reading.allows_nan and cell and (is_missing(cell) or cell.lower() == "nan"):
        return math.nan
    if found is None or math.isnan(found) or found == math.inf:
        shown = cell if len(cell) < 40 else cell[:37] + "..."
        advice = "; for 'not heard', leave the cell empty, or give --floor nan" * reading.gains
        advice += "; for a drop without an answer, write nan" * reading.nan
        raise InputError(
            f"line {line} has {shown!r} in column {letters(column)}, where a finite number "
            f"belongs{advice}"
        )
    if reading.gains and cell.lower().endswith("db") and not reading.decibels:
        raise NeedsOption(
            f"line {line} has {cell!r}; for gains in dB, add --gains-db", gains_db=True
        )
    return found
