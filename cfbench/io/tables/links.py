"""A table with one row for each link: its AP, its user, perhaps its drop, and its values."""

import difflib
import math
import re
from collections import Counter

import numpy as np

from ...core.errors import InputError, warn
from ...core.limits import check_file_size
from ..reading import Reading
from ..variable import Variable
from ..vocabulary import axis_named, canonical
from .delimited import Row, check_decimal_sign, entry, has_number, is_complex, letters, numeral
from .layout import Layout

_KEY = re.compile(r"\d+([.,]0*(e\+?0\d)?)?|\d[.,]\d+e\+0\d")


def key_columns(layout: Layout) -> list[int]:
    """List the columns that say which link a row is of; none if this is no list of links."""
    keys = [column for column in layout.columns if all(map(_is_key, layout.column(column)))]
    named = {
        column: axis_named(layout.heading(column))
        for column in layout.columns
        if not re.search(r"\d", layout.heading(column))
    }
    if {"ap", "user"} <= set(named.values()):
        firsts = {axis: c for c, axis in reversed(named.items()) if axis in ("ap", "user")}
        drops = [c for c, axis in named.items() if axis == "drop" and _repeats(layout.column(c))]
        return sorted([*firsts.values(), *drops])
    # Without such headings: two or three leading columns of names that repeat, and few values.
    keys = [c for rank, c in enumerate(keys[:3]) if c == layout.columns[rank]]
    keys = [column for column in keys if _repeats(layout.column(column))]
    rest = [column for column in layout.columns if column not in keys]
    pairs = {tuple(layout.cell(row, column) for column in keys) for row in layout.body}
    series = sum(bool(re.search(r"\d", layout.heading(column))) for column in layout.columns) > 1
    is_list = len(keys) > 1 and 0 < len(rest) <= 2 and len(pairs) == len(layout.body) > 2
    return keys if is_list and not series else []


def read_links(
    layout: Layout, keys: list[int], reading: Reading, delimiter: str
) -> dict[str, Variable]:
    """Read a list of links as one array for each column of numbers.

    A link that is not listed is not heard.
    """
    for row in layout.body:
        if not all(layout.cell(row, c) for c in keys) or len(row.cells) < len(layout.body[0].cells):
            raise InputError(f"line {row.line} is no whole row of the list of links; delete it")
    places, labels = zip(*(_numbered(layout.column(column)) for column in keys), strict=True)
    for column in keys:
        _question_labels(layout, column)
    shape = tuple(max(place) + 1 for place in places)
    check_file_size(math.prod(shape), "the list of links")
    seen: dict[tuple[int, ...], int] = {}
    for row, link in zip(layout.body, zip(*places, strict=True), strict=True):
        if seen.setdefault(link, row.line) != row.line:
            raise InputError(
                f"lines {seen[link]} and {row.line} list the same link; if they belong to "
                "different drops, say so in a column headed 'drop'"
            )

    if reading.is_per_user and len(seen) < math.prod(shape):
        absent = next(link for link in np.ndindex(shape) if link not in seen)
        named = zip(map(layout.heading, keys), labels, absent, strict=True)
        where = " and ".join(f"{heading} {own[place]}" for heading, own, place in named)
        warn(f"the table has no row for {where}, so its values are read as 0.")

    def variable(column: int) -> Variable:
        def load() -> np.ndarray:
            rows = [Row(row.line, [layout.cell(row, column)]) for row in layout.body]
            check_decimal_sign(rows, delimiter, reading.decibels)
            entries = [entry(r.line, column, r.cells[0], reading) for r in rows]
            array = np.full(shape, -np.inf if reading.decibels else 0.0, np.array(entries).dtype)
            array[places] = entries
            return array

        dims = tuple(layout.heading(key) or letters(key) for key in keys)
        heading = f"{layout.heading(column)} {layout.unit(column)}".strip()
        caption = f"{heading} | {layout.cell(layout.body[0], column)}"
        kind = "complex" if any(map(is_complex, layout.column(column))) else "real"
        return Variable(shape, kind, load, dims, caption, labels=labels)

    columns = [c for c in layout.columns if c not in keys and has_number(layout.column(c))]
    if not columns:
        raise InputError("it lists pairs of an AP and a user, but no gain for them")
    return {layout.heading(column) or letters(column): variable(column) for column in columns}


def _question_labels(layout: Layout, column: int) -> None:
    """Warn of a label that occurs once and nearly equals another, as a typing error would."""
    cells = layout.column(column)
    counts = Counter(map(canonical, cells))
    usual = {canonical(cell): cell for cell in cells if counts[canonical(cell)] > 1}
    for row, cell in zip(layout.body, cells, strict=True):
        own = canonical(cell)
        if counts[own] > 1:
            continue
        # "UE 11" is no slip for "UE 1".
        alike = [each for each in usual if re.findall(r"\d+", each) == re.findall(r"\d+", own)]
        within = [each for each in usual if _is_within(each, own)]
        for near in difflib.get_close_matches(own, alike, 1, 0.7) or within[:1]:
            warn(
                f"{cell!r} on line {row.line} occurs only there, and is read as other than "
                f"{usual[near]!r}. If they are the same, correct it."
            )


def _is_within(label: str, text: str) -> bool:
    """Tell whether a text is a label with markup or a remark, and not with a longer number."""
    if len(label) <= 2 or label not in text:
        return False
    return bool(re.search(rf"(?<!\d){re.escape(label)}(?!\d)", text))


def _is_key(cell: str) -> bool:
    text = numeral(cell)
    return bool(cell) and (text is None or bool(_KEY.fullmatch(text) and _number(text) % 1 == 0))


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _repeats(cells: list[str]) -> bool:
    return 1 < len(set(cells)) < len(cells)


def _numbered(cells: list[str]) -> tuple[list[int], tuple[str, ...]]:
    """Return each cell's index among the distinct labels, and those labels in order.

    The order is by number if all have one, as "AP 2" has, and else as they first come.
    """
    if all(map(numeral, cells)):
        values, places = np.unique(
            [_number(numeral(cell) or "") for cell in cells], return_inverse=True
        )
        return places.tolist(), tuple(f"{value:.15g}" for value in values)
    spelt = {cell: canonical(cell) for cell in cells}
    names = list(dict.fromkeys(spelt.values()))
    if all(re.search(r"\d", name) for name in names):
        names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    place = {name: index for index, name in enumerate(names)}
    return [place[spelt[cell]] for cell in cells], tuple(names)
