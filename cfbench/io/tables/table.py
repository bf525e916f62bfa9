"""From rows of cells to arrays."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Bools
from ...core.errors import InputError, NeedsOption, warn
from ..reading import Reading
from ..variable import Variable, held, unreadable
from ..vocabulary import axis_named
from .delimited import (
    Row,
    check_decimal_sign,
    entry,
    has_number,
    is_complex,
    is_missing,
    letters,
    number,
    parse_range,
)
from .extra_lines import Lines, Sign, is_left_out, loud_cell, signs
from .layout import Layout, find_labels, picked, split_header
from .links import key_columns, read_links
from .quantities import answer_keys, by_quantity

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|Σ)([\W_].*)?", re.IGNORECASE)


def read_table(rows: list[Row], delimiter: str, name: str, reading: Reading) -> dict[str, Variable]:
    """Read rows of cells as the variable `name` (row, column).

    A list of links gives one variable for each of its columns of values instead, and a table of
    answers one for each thing that it holds.
    """
    if reading.cells:
        return {name: _matrix(picked(rows, *parse_range(reading.cells)), delimiter, reading)}
    layout = split_header(rows)
    while not any(layout.body[-1].cells):  # bare delimiters at the end
        layout.body.pop()
    _drop_notes(layout)
    keys = key_columns(layout)
    keys = answer_keys(layout, keys, reading) if reading.has_quantities else keys
    if len(keys) == 1:  # the users' labels, wherever they stand
        before = (column for column in layout.columns if column < keys[0])
        index = [column for column in before if not layout.heading(column)]  # as pandas writes one
        layout.columns = [*keys, *(c for c in layout.columns if c not in (*keys, *index))]
    elif keys and (reading.gains or all(axis_named(layout.heading(key)) for key in keys)):
        return _remarks(layout, keys, reading) | read_links(layout, keys, reading, delimiter)
    whole = replace(layout, columns=list(layout.columns))
    find_labels(layout)
    if _has_complex(layout):
        _require_complex(layout)
    elif reading.gains:
        _keep_gains(layout, reading)
    else:
        _drop_totals(layout)
    is_whole = not reading.has_quantities or name in (*reading.columns, "clusters")
    parts = {} if is_whole else by_quantity(layout, reading)
    matrices = {key: _matrix(part, delimiter, reading) for key, part in parts.items()}
    return _remarks(whole, [layout.labels], reading) | (
        matrices or {name: _matrix(layout, delimiter, reading)}
    )


def _remarks(layout: Layout, labels: Sequence[int | None], reading: Reading) -> dict[str, Variable]:
    """List the columns of words beside an answer, so that they are named as unused."""
    if not reading.has_quantities:
        return {}
    columns = {c: layout.column(c) for c in layout.columns if c not in labels}
    return {
        layout.heading(column) or letters(column): unreadable((len(cells),), "words")
        for column, cells in columns.items()
        if not has_number(cells) and not all(map(is_missing, cells))
    }


def _matrix(layout: Layout, delimiter: str, reading: Reading) -> Variable:
    """Return the values in a layout's rows and columns. An answer's are read once they are used."""
    last = max(layout.columns)
    for row in layout.body:
        if len(row.cells) <= last:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but another line has {last + 1}; is "
                "the file cut short?"
            )
    headings = [layout.heading(column) for column in range(max(last, layout.labels or 0) + 1)]
    words = [h for c, h in enumerate(headings) if c in layout.columns or c == layout.labels]
    words += map(layout.label, layout.body)
    words += (layout.body[0].cells[column] for column in layout.columns)
    words += map(layout.unit, layout.columns)
    # In a title, a unit after a number is that of a setting, as in "noise -94 dBm".
    title = re.sub(r"\S*\s*\d\s*(dBm|m?W)\b|[(\[]\w+[)\]]\W*\d", "", layout.title)
    caption = " | ".join([title, *words])
    load = partial(_values, layout, delimiter, reading)
    shape = len(layout.body), len(layout.columns)
    stored = (
        Variable(shape, "complex" if _has_complex(layout) else "real", load)
        if reading.has_quantities
        else held(load())
    )
    return replace(
        stored,
        caption=caption,
        dims=layout.dims(),
        labels=layout.line_labels(),
        origin=layout.origin(),
    )


def _values(layout: Layout, delimiter: str, reading: Reading) -> np.ndarray:
    body = [Row(row.line, [row.cells[c] for c in layout.columns]) for row in layout.body]
    check_decimal_sign(body, delimiter, reading.decibels)
    array = np.array(
        [[entry(row.line, c, row.cells[c], reading) for c in layout.columns] for row in layout.body]
    )
    if reading.nan:  # as pandas writes a row of NaN
        array[[not any(row.cells) for row in body]] = math.nan
        _name_missing(layout)
    if reading.gains and not reading.cells and array.dtype.kind != "c":
        _check_levels(layout, reading)
    return array


def _name_missing(layout: Layout) -> None:
    for row in layout.body:
        for cell in (row.cells[c] for c in layout.columns):
            if cell and is_missing(cell):
                warn(f"line {row.line} has {cell!r} for a number, so that drop has no answer.")
                return


def _has_complex(layout: Layout) -> bool:
    return any(is_complex(cell) for row in layout.body for cell in row.cells)


def _require_complex(layout: Layout) -> None:
    """Refuse a table of complex channels in which a whole row or column is real."""
    lines = {f"column {letters(column)}": layout.column(column) for column in layout.columns}
    lines |= {f"line {r.line}": [layout.cell(r, c) for c in layout.columns] for r in layout.body}
    for name, cells in lines.items():
        if len(cells) > 1 and any(map(number, cells)) and not any(map(is_complex, cells)):
            raise InputError(
                f"{name} is real among complex numbers; pick the channels with --cells"
            )


def _drop_notes(layout: Layout) -> None:
    """Leave out the rows of words under a table, with a warning.

    A row stays if it may be an AP or a user whom nobody hears.
    """
    start = layout.columns[0]
    while not has_number((row := layout.body[-1]).cells):
        labelled = not has_number(layout.cell(each, start) for each in layout.body)
        blank = all(map(is_missing, row.cells[start + 1 :]))
        beside = row.line - layout.body[-2].line == 1 or axis_named(layout.cell(row, start))
        if all(map(is_missing, row.cells)) or (
            labelled and blank and len(row.cells) > 1 and beside
        ):
            break
        warn(f"left out line {row.line}, which holds no numbers.")
        layout.body.pop()


def _drop_totals(layout: Layout) -> None:
    """Leave out the last rows and columns of powers that are headed as a total or a mean."""
    while len(layout.body) > 1 and _SUMMARY.fullmatch(label := layout.label(layout.body[-1])):
        warn(f"left out line {layout.body.pop().line}, which is labelled {label!r}.")
    while len(layout.columns) > 1 and _SUMMARY.fullmatch(layout.heading(layout.columns[-1])):
        column = layout.columns.pop()
        warn(f"left out column {letters(column)}, which is headed {layout.heading(column)!r}.")
    *others, last = np.nan_to_num(_numbers(layout, Reading()))
    if len(others) > 2 and last.all() and np.allclose(last, sum(others), rtol=1e-4, atol=0):
        warn(f"line {layout.body[-1].line} is the sum of those above; if it is a total, delete it.")


def _keep_gains(layout: Layout, reading: Reading) -> None:
    """Leave out the lines that are clearly not gains, and refuse those that may not be."""
    if layout.labels is not None and axis_named(layout.heading(layout.labels)) == "drop":
        raise InputError(
            f"its column {layout.heading(layout.labels)!r} shows several drops; give each link "
            "a row, under the headings drop, AP, user and gain"
        )
    while True:
        rows, columns = (signs(lines, reading.decibels) for lines in _lines(layout, reading))
        if not any(map(is_left_out, (*rows, *columns))):
            break
        for where, found in _described(layout, rows, columns):
            if is_left_out(found):
                warn(f"left out {where}: {', and '.join(sign.text for sign in found)}.")
        layout.body = [r for r, own in zip(layout.body, rows, strict=True) if not is_left_out(own)]
        kept = zip(layout.columns, columns, strict=True)
        layout.columns = [column for column, own in kept if not is_left_out(own)]
        if not layout.body or not layout.columns:
            raise InputError("none of its lines looks like gains; pick them with --cells")
        _drop_empty_ends(layout)
    for where, found in _described(layout, rows, columns):
        if found:
            lines = [row.line for row, own in zip(layout.body, rows, strict=True) if not own]
            clear = [c for c, own in zip(layout.columns, columns, strict=True) if not own]
            whole = _range([row.line for row in layout.body], layout.columns)
            rest = _range(lines, clear) if lines and clear else whole
            raise NeedsOption(
                f"{where} may not hold gains: {found[0].text}. Pick the gains with --cells, as in "
                f"--cells {rest}; --cells {whole} takes them all",
                [{"cells": whole}],
                cells=rest,
            )


def _drop_empty_ends(layout: Layout) -> None:
    """Leave out the empty columns at both ends, which only parted the gains from other columns."""
    for end in (0, -1):
        while len(layout.columns) > 1:
            if any(layout.column(layout.columns[end])) or layout.heading(layout.columns[end]):
                break
            layout.columns.pop(end)


def _numbers(layout: Layout, reading: Reading) -> np.ndarray:
    """Return a table's values (row, column) with the sign of gains, and NaN where there is none."""
    found = [[number(layout.cell(row, c)) for c in layout.columns] for row in layout.body]
    values = np.array(found, dtype=float)
    values[np.isinf(values) | reading.at_floor(values)] = math.nan
    return -values if reading.losses else values


def _lines(layout: Layout, reading: Reading) -> tuple[Lines, Lines]:
    values = _numbers(layout, reading)
    body = layout.body
    columns = layout.columns
    words = np.zeros(values.shape, dtype=bool)
    for r, c in np.argwhere(np.isnan(values)).tolist():
        cell = layout.cell(body[r], columns[c])
        words[r, c] = number(cell) is None and not is_missing(cell)
    usual = np.median([len(row.cells) for row in body])
    short = np.array([len(row.cells) < usual for row in body])
    used = [c for c in columns if layout.heading(c) or any(layout.column(c))]
    labels = [
        layout.label(row) or (layout.cell(row, columns[0]) if word else "")
        for row, word in zip(body, words[:, 0], strict=True)
    ]
    apart = np.isin(columns, np.array(used)[_apart(used)])
    return (
        Lines(values, labels, _apart([row.line for row in body]), words.any(axis=1) | short),
        Lines(values.T, [layout.heading(c) for c in columns], apart, words.any(axis=0) & apart),
    )


def _apart(places: list[int]) -> Bools:
    """Mark the lines that lie outside the longest run without a gap."""
    steps = np.diff(places)
    runs = np.append(0, np.cumsum(steps > steps.min(initial=2**31)))[: len(places)]
    return np.asarray(runs != np.bincount(runs, minlength=1).argmax())


def _described(
    layout: Layout, rows: list[list[Sign]], columns: list[list[Sign]]
) -> list[tuple[str, list[Sign]]]:
    def named(line: str, heading: str, row: Row, column: int) -> str:
        cell = f"{letters(column)}{row.line}"
        return (
            f"{line} {heading!r} (from cell {cell})" if heading else f"the {line} from cell {cell}"
        )

    first = layout.columns[0]
    names = [named("column", layout.heading(c), layout.body[0], c) for c in layout.columns]
    for row in layout.body:
        word = layout.cell(row, first) if number(layout.cell(row, first)) is None else ""
        names.append(named("row", layout.label(row) or word, row, first))
    return list(zip(names, [*columns, *rows], strict=True))


def _range(lines: list[int], columns: list[int]) -> str:
    return f"{letters(columns[0])}{lines[0]}:{letters(columns[-1])}{lines[-1]}"


def _check_levels(layout: Layout, reading: Reading) -> None:
    if found := loud_cell(_numbers(layout, reading), reading.decibels):
        row = layout.body[found[0]]
        column = layout.columns[found[1]]
        whole = _range([row.line for row in layout.body], layout.columns)
        raise InputError(
            f"cell {letters(column)}{row.line} holds {row.cells[column]}, a gain of 0 dB or more "
            f"among path losses. If it stands for 'not heard', give --floor {row.cells[column]}; "
            f"if it is right, give --cells {whole}"
        )
