"""A table of numbers, as a spreadsheet saves it: with or without a title, a header and labels."""

import math
import re

import numpy as np

from ..basics.arrays import Floats
from .cells import Row, number, numeral, split

_NAMES_A_LABEL = re.compile(
    r"|#|.*[\\/].*|(ap|bs|user|ue|drop|access point)?[ _]?(s|id|index|no\.?|number|name)?", re.I
)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|min|max)\W*", re.I)
_MISSING = re.compile(r"\W*|#.*|n\W?a|null|none", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def parse_table(text: str, decibels: bool) -> Floats:
    """The numbers as (row, column). An empty cell is 0, or −inf in `decibels`."""
    rows, delimiter = split(text)
    first = next((i for i, row in enumerate(rows) if _has_number(row.cells)), None)
    if first is None:
        raise ValueError("it holds no numbers")
    headed = [i for i in range(first) if any(rows[i].cells[1:])]
    if headed:
        header: list[str] | None = rows[headed[-1]].cells
        # A label alone under the header is a row whose cells are all empty.
        body = [row for row in rows[headed[-1] + 1 : first] if _is_labelled(rows[first])]
        body += rows[first:]
    else:
        header, body = None, rows[first:]
    header, body = _trim(header, body)
    if _is_numbered_header(body):
        header, body = body[0].cells, body[1:]
    if header and {"ap", "user"} <= {cell.lower() for cell in header}:
        raise ValueError(
            "it lists pairs of an AP and a user; give each AP a row, each user a column"
        )
    _refuse_totals([*(header or []), *(row.cells[0] for row in body)])
    if _has_remarks(body):
        body = [Row(row.line, row.cells[:-1]) for row in body]
    if _has_labels(header, body):
        body = [Row(row.line, row.cells[1:]) for row in body]
    if not body or not body[0].cells:
        raise ValueError("it holds a header or labels, but no numbers")
    _check_decimal_sign(body, delimiter, decibels)
    return np.array([[_value(row, cell, decibels) for cell in row.cells] for row in body])


def _has_number(cells: list[str]) -> bool:
    return any(numeral(cell) for cell in cells)


def _is_labelled(row: Row) -> bool:
    return bool(row.cells[0]) and numeral(row.cells[0]) is None


def _trim(header: list[str] | None, body: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """Check the rows' lengths, and cut the empty columns on either side."""
    everything = [row.cells for row in body] + ([header] if header else [])
    used = [i for cells in everything for i, cell in enumerate(cells) if cell]
    start, stop = min(used), max(used) + 1
    for row in body:
        if len(row.cells) < stop:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, but another line has {stop}; "
                "is the file cut short?"
            )
    body = [Row(row.line, row.cells[start:stop]) for row in body]
    return header and header[start:stop], body


def _counts(cells: list[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _are_numbering(cells: list[str], rest: list[str], where: str) -> bool:
    """Cells that count up are labels if the `rest` look nothing like them, and else ambiguous."""
    if len(cells) < 2 or not _counts(cells) or not _has_number(rest):
        return False
    if all(value < 0.01 for value in map(number, rest) if value is not None):
        return True
    raise ValueError(
        f"{where} reads {cells[0]}, {cells[1]}, ..., which may be labels or values; "
        "put a word in each label, or write the values with a decimal place"
    )


def _is_numbered_header(body: list[Row]) -> bool:
    top, firsts = body[0].cells, [row.cells[0] for row in body[1:]]
    if not firsts:
        return False
    labelled = _counts(firsts) or all(_is_labelled(row) for row in body[1:])
    whole_numbers = len(top) > 1 and all(cell.isdigit() for cell in top[1:])
    if labelled and whole_numbers and _NAMES_A_LABEL.fullmatch(top[0]):
        return True
    rest = [cell for row in body[1:] for cell in row.cells[1:]]
    cells = top if numeral(top[0]) and _counts(top) else top[1:] if labelled else []
    return _are_numbering(cells, rest, f"line {body[0].line}")


def _refuse_totals(labels: list[str]) -> None:
    for label in filter(_TOTAL.fullmatch, labels):
        raise ValueError(f"its row or column {label!r} sums up the others; delete it")


def _has_remarks(body: list[Row]) -> bool:
    """Whether the last column holds words, other than marks for a missing value."""
    lasts = [row.cells[-1] for row in body]
    return not _has_number(lasts) and any(not _MISSING.fullmatch(cell) for cell in lasts)


def _has_labels(header: list[str] | None, body: list[Row]) -> bool:
    firsts = [row.cells[0] for row in body]
    if not _has_number(firsts):
        return any(firsts) or bool(header and _NAMES_A_LABEL.fullmatch(header[0]))
    if header and (len(header) < len(body[0].cells) or _NAMES_A_LABEL.fullmatch(header[0])):
        if all(cell.isdigit() or numeral(cell) is None for cell in firsts):
            return True
        if len(header) == len(body[0].cells) and not header[0]:
            raise ValueError("its first column has no heading, but holds values and not labels")
    return _are_numbering(firsts, [c for row in body for c in row.cells[1:]], "the first column")


def _check_decimal_sign(body: list[Row], delimiter: str, decibels: bool) -> None:
    numerals = [(row.line, numeral(cell) or "") for row in body for cell in row.cells]
    points = [found for found in numerals if "." in found[1]]
    commas = [found for found in numerals if "," in found[1]]
    if points and commas:
        raise ValueError(
            f"line {points[0][0]} has {points[0][1]} and line {commas[0][0]} has {commas[0][1]}; "
            "use one decimal sign, and no separator for thousands"
        )
    unsure = commas or (points if delimiter == ";" else [])
    if unsure and not decibels and all(_THOUSANDS.fullmatch(text) for _, text in unsure):
        raise ValueError(
            f"{unsure[0][1]} on line {unsure[0][0]} may have a decimal sign or a separator for "
            "thousands; write it with another number of decimal places"
        )


def _value(row: Row, cell: str, decibels: bool) -> float:
    if not cell:
        return -math.inf if decibels else 0.0
    value = number(cell)
    if value is None or math.isnan(value) or value == math.inf:
        shown = cell if len(cell) < 40 else cell[:37] + "..."
        raise ValueError(
            f"line {row.line} has {shown!r} where a finite number belongs; "
            "for 'not heard', leave the cell empty"
        )
    if cell.lower().endswith("db") and not decibels:
        raise ValueError(f"line {row.line} has {cell!r}; for gains in dB, add --gains-db")
    return value
