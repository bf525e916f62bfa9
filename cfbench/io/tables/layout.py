"""Where the numbers are in a table that may have a title, a header, labels and remarks."""

import re
from dataclasses import dataclass, field

from ...core.errors import InputError
from ..vocabulary import axis_mentioned, axis_named, canonical, names_power
from .delimited import Row, has_number, is_missing, number, numeral

_NAMES_A_LABEL = re.compile(
    r"|#|.*[\\/].*|(ap|bs|user|ue|drop|access point)?[ _]?(s|id|index|no\.?|number|name)?", re.I
)
_HEDGED = re.compile(r"(about|around|approx\w*\.?|ca\.?|circa|[~≈<>≤≥]=?) ?[+-]?[\d.,]+ ?\w*", re.I)
_UNIT = re.compile(
    r"[(\[]? ?(db[mw]?|m?w|watts?|lin(ear)?|k?m|[gmk]?hz|s|deg|id|index|#|-+|–|—|1)? ?[)\]]?", re.I
)


@dataclass
class Layout:
    """A table divided into its title, header, labels and values.

    `header` and the cells of `body` keep the columns that they have in the file.
    """

    title: str
    header: list[str]  # empty if there is none
    body: list[Row]
    columns: list[int]  # that may hold values
    labels: int | None = None  # the column that holds the rows' labels
    units: list[str] = field(default_factory=list)  # the row of them under the header, if any

    def cell(self, row: Row, column: int) -> str:
        return row.cells[column] if column < len(row.cells) else ""

    def column(self, column: int) -> list[str]:
        return [self.cell(row, column) for row in self.body]

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def unit(self, column: int) -> str:
        """Write a column's unit in brackets, as a heading would."""
        text = self.units[column].strip("()[] ") if column < len(self.units) else ""
        return "" if is_missing(text) else f"({text})"

    def origin(self) -> str:
        """Say which lines hold the values, to end a message about their shape."""
        first = self.body[0]
        last = self.body[-1]
        header = f", under the header {', '.join(filter(None, self.header))!r}" * bool(self.header)
        title = f", under the title {self.title!r}" * bool(self.title and not self.header)
        return (
            f". Its values were read from line {first.line} to line {last.line}"
            f"{f' ({self.label(last)!r})' * bool(self.label(last))}{header}{title}"
        )

    def label(self, row: Row) -> str:
        return "" if self.labels is None else self.cell(row, self.labels)

    def line_labels(self) -> tuple[tuple[str, ...], ...]:
        """Return the rows' labels and the columns' labels, with () for a side that lacks some."""
        sides = [*map(self.label, self.body)], [*map(self.heading, self.columns)]
        for side in sides:
            spelt: dict[str, str] = {}
            for label in (label for label in side if len(label) > 1):
                if (first := spelt.setdefault(canonical(label), label)) != label:
                    raise InputError(
                        f"the labels {first!r} and {label!r} differ only in case, spacing or "
                        "Unicode form; join the two lines, or rename one"
                    )
        return tuple(tuple(side) if all(side) else () for side in sides)

    def dims(self) -> tuple[str, ...]:
        """Return ("ap", "user") or ("user", "ap") if the headings show the axes, and else ()."""
        down = _common([self.label(row) for row in self.body])
        across = _common([self.heading(column) for column in self.columns])
        if down == across and down:
            raise InputError(
                f"both its rows and its columns are labelled as {down}s; label one side as APs "
                "and the other as users"
            )
        if not (down or across):
            down = axis_mentioned([self.label(row) for row in self.body])
            across = axis_mentioned([self.heading(column) for column in self.columns])
            if down and down == across:
                down = across = None
        if not (down or across) and self.labels is not None:
            down = _common(re.split(r"[\\/]", self.heading(self.labels))[:1])
        if down == "user" or across == "ap":
            return "user", "ap"
        return ("ap", "user") if down or across else ()


def split_header(rows: list[Row]) -> Layout:
    """Return the title, the header and the rows below, with all their columns."""
    rows, units = _without_units(rows)
    first = next((i for i, row in enumerate(rows) if has_number(row.cells)), None)
    if first is None:
        raise InputError("it holds no numbers")
    widest = 0
    for index, row in enumerate(rows[:-1][: first + 20]):  # settings may stand above the header
        width = sum(map(bool, row.cells))
        below = rows[index + 1].cells
        wordy = not has_number(row.cells) and not any(map(is_missing, filter(None, row.cells[1:])))
        if index > first and width > widest and wordy and has_number(below):
            first = index + 1
        widest = max(widest, width * has_number(row.cells))
    while first > 1 and _lacks_its_value(rows[first - 1], rows[first:], rows[first - 2]):
        first -= 1
    while first > 0 and _has_spoilt_value(rows[first - 1], rows[first]):
        first -= 1
    headed = [i for i in range(first) if any(rows[i].cells[1:])]
    header = []
    body = rows[first:]
    if headed:
        header = rows[headed[-1]].cells
        # A label alone under the header is a row whose cells are all empty.
        body = [row for row in rows[headed[-1] + 1 : first] if _is_word(body[0].cells[0])] + body
    title = " ".join(cell for row in rows[: headed[-1] if headed else first] for cell in row.cells)
    used = [i for cells in (header, *(r.cells for r in body)) for i, c in enumerate(cells) if c]
    return Layout(title, header, body, list(range(min(used), max(used) + 1)), units=units)


def _without_units(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Take out a row of units, such as "-, -, dB", that lies between the header and the values."""
    for index in range(1, min(len(rows) - 1, 20)):
        above, row, below = (each.cells for each in rows[index - 1 : index + 2])
        is_header = not has_number(above) and sum(map(bool, above)) >= sum(map(bool, row))
        # In a matrix, a row of dashes is an AP or a user whom nobody hears.
        axes = {*map(axis_named, above)}
        may_be_blank = "user" in axes and ("ap" in axes or any(map(names_power, above)))
        has_unit = any(_is_word(cell) and not is_missing(cell) for cell in row)
        are_units = all(map(_UNIT.fullmatch, row)) and (has_unit or may_be_blank)
        if is_header and are_units and has_number(below):
            return rows[:index] + rows[index + 1 :], row
    return rows, []


def _lacks_its_value(row: Row, later: list[Row], above: Row) -> bool:
    """Tell whether a row without numbers is like those below, but for a missing or spoilt value."""
    below = later[0]
    pairs = zip(row.cells, below.cells, strict=False)
    lacks_numbers = all(
        is_missing(own) == (is_missing(other) or not _is_word(other)) for own, other in pairs
    )
    label_recurs = any(each.cells[:1] == row.cells[:1] for each in later)
    return (
        len(row.cells) == len(below.cells) <= len(above.cells)
        and any(above.cells[1:])
        and _is_word(row.cells[0])
        and not is_missing(row.cells[0])
        and (lacks_numbers or label_recurs)
        and not _NAMES_A_LABEL.fullmatch(row.cells[0])
    )


def _has_spoilt_value(row: Row, below: Row) -> bool:
    """Tell whether a row is like the one below it, but for words about its one number."""
    if len(row.cells) != len(below.cells) or sum(map(_is_word, below.cells)) < len(row.cells) - 1:
        return False
    labels = [re.sub(r"\d+", "0", cell) for cell in below.cells if _is_word(cell)]
    values = [own for own, other in zip(row.cells, below.cells, strict=True) if numeral(other)]
    others = [re.sub(r"\d+", "0", cell) for cell in row.cells if cell not in values]
    is_labelled_alike = bool(labels) and labels == others
    return len(values) == 1 and (is_labelled_alike or bool(_HEDGED.fullmatch(values[0])))


def find_labels(layout: Layout) -> None:
    """Take a header of numbers, the labels and columns of remarks out of the values."""
    start = layout.columns[0]
    if _is_numbered_header([Row(row.line, row.cells[start:]) for row in layout.body]):
        layout.header = layout.body[0].cells
        layout.body = layout.body[1:]
    if _has_labels(layout):
        layout.labels = layout.columns.pop(0)
        if len(layout.header) == max(len(row.cells) for row in layout.body) - 1:
            full = all(layout.header) and not _NAMES_A_LABEL.fullmatch(layout.header[start])
            if full:  # R writes no heading over the labels
                layout.header = ["", *layout.header]
    for column in list(layout.columns):
        cells = layout.column(column)
        if not has_number(cells) and not all(map(is_missing, cells)):
            layout.columns.remove(column)
            layout.labels = (
                column if layout.labels is None and column < start + 2 else layout.labels
            )
    if not layout.body or not layout.columns:
        raise InputError("it holds a header or labels, but no numbers")


def picked(rows: list[Row], lines: range, columns: range) -> Layout:
    """Return the layout of the cells picked by --cells, with the words next to them as headings."""
    body = [row for row in rows if row.line in lines]
    if not body or lines[-1] > rows[-1].line or columns[-1] >= max(len(r.cells) for r in rows):
        raise InputError("--cells reaches past the table")
    above = [row.cells for row in rows if row.line < lines.start]
    header = next(
        (cells for cells in above[::-1] if any(map(_is_word, cells[columns.start :]))), []
    )
    layout = Layout("", header, body, list(columns))
    worded = (c for c in range(columns.start) if all(map(_is_word, layout.column(c))))
    layout.labels = next(worded, None)
    return layout


def _common(headings: list[str]) -> str | None:
    named = [axis_named(heading) for heading in headings]
    return next((axis for axis in ("ap", "user") if 2 * named.count(axis) > len(named)), None)


def _is_word(cell: str) -> bool:
    return bool(cell) and numeral(cell) is None


def _counts(cells: list[str]) -> bool:
    """Tell whether the cells count up, as 0, 1, 2 or 1, 2, 3 do."""
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _are_numbering(cells: list[str], rest: list[str], where: str) -> bool:
    """Tell whether the cells are labels that count up, and not values.

    They are labels if the `rest` look nothing like them. If they may be either, this refuses them.
    """
    if len(cells) < 2 or not _counts(cells) or not has_number(rest):
        return False
    if all(value < 0.01 for value in map(number, rest) if value is not None):
        return True
    raise InputError(
        f"{where} reads {cells[0]}, {cells[1]}, ..., which may be labels or values; put a word in "
        "each label, write the values with a decimal place, or pick the values with --cells"
    )


def _is_numbered_header(body: list[Row]) -> bool:
    top = body[0].cells
    firsts = [row.cells[0] for row in body[1:] if row.cells]
    if not firsts or not top:
        return False
    labelled = _counts(firsts) or all(map(_is_word, firsts))
    whole_numbers = len(top) > 1 and all(cell.isdigit() for cell in top[1:])
    if labelled and whole_numbers and _NAMES_A_LABEL.fullmatch(top[0]):
        return True
    rest = [cell for row in body[1:] for cell in row.cells[1:]]
    cells = top if numeral(top[0]) and _counts(top) else top[1:] if labelled else []
    return _are_numbering(cells, rest, f"line {body[0].line}")


def _has_labels(layout: Layout) -> bool:
    start = layout.columns[0]
    firsts = layout.column(start)
    corner = layout.heading(start)
    names_labels = bool(layout.header and _NAMES_A_LABEL.fullmatch(corner))
    if not has_number(firsts):
        return any(firsts) or names_labels
    whole = all(cell.isdigit() or numeral(cell) is None for cell in firsts)
    short = 0 < len(layout.header) < len(layout.body[0].cells)
    others = {axis_named(layout.heading(column)) for column in layout.columns[1:]}
    alone = axis_named(corner) not in {None, *others} and not re.search(r"\d", corner)
    if whole and (short or names_labels or alone):
        return True
    if names_labels and not short and not corner:
        raise InputError("its first column has no heading, but holds values and not labels")
    rest = [cell for row in layout.body for cell in row.cells[start + 1 :]]
    numbered = sum(bool(re.search(r"\d", heading)) for heading in layout.header)
    if _counts(firsts) and numbered > 1 and not re.search(r"\d", corner):
        return True
    return _are_numbering(firsts, rest, "the first column")
