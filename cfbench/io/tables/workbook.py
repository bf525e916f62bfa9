"""An .xlsx workbook as rows of cells."""

import logging
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl

from ...core.errors import NeedsOption, warn
from ...core.limits import MAX_TEXT_BYTES
from ..reading import Reading
from ..variable import Refused
from .delimited import Row, has_number, parse_range
from .extra_lines import names_no_gains
from .workbook_marks import Marks, marks_of

_MAX_CELLS = 2**25  # with the empty ones between them
log = logging.getLogger("cfbench")


def sheet_rows(path: Path, reading: Reading) -> list[Row]:
    """Read the rows of one sheet of a workbook.

    `reading.sheet` is its name, or its number from 1. The default is the only sheet with numbers.
    """
    sheet = reading.sheet
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
            raise Refused(
                f"unpacked, it is past the limit of {MAX_TEXT_BYTES >> 20} MiB for a workbook"
            )
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no numbers
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            titles = [each.title for each in book.worksheets]
            asked = titles if sheet is None else [_title(str(sheet), titles)]
            found = {title: _rows(book[title]) for title in asked}
        filled = [t for t in asked if any(has_number(row.cells) for row in found[t])] or asked[:1]
        if len(filled) > 1:
            raise NeedsOption(
                f"its sheets {', '.join(map(repr, filled))} hold numbers; pick one with --sheet",
                [{"sheet": title} for title in filled[1:4]],
                sheet=filled[0],
            )
    rows = found[filled[0]]
    marks = marks_of(path, filled[0])
    _check_computed(rows, marks, reading)
    _unmerge(rows, marks.merged)
    if len(titles) > 1:
        log.info(f"Read the sheet {filled[0]!r}.")
    return rows


def _title(sheet: str, titles: list[str]) -> str:
    if sheet in titles:
        return sheet
    if sheet.isdigit() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise Refused(f"it has no sheet {sheet!r}; its sheets are {', '.join(map(repr, titles))}")


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the size that a sheet claims may be wrong
    rows = []
    width = 0
    for line, values in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in values]
        if any(each is not None for each in cells):
            rows.append((line, cells))
            width = max(width, len(cells))
        if width * len(rows) > _MAX_CELLS or line > 2**20:
            raise Refused(f"its sheet {sheet.title!r} is past the limit of {_MAX_CELLS:,} cells")
    return [
        Row(line, [each or "" for each in cells] + [""] * (width - len(cells)))
        for line, cells in rows
        if any(cells)
    ]


def _text(cell: Any) -> str | None:
    if cell.value is None:
        return None
    return str(int(cell.value) if isinstance(cell.value, bool) else cell.value).strip()


def _check_computed(rows: list[Row], marks: Marks, reading: Reading) -> None:
    """Refuse a sheet in which a cell that is read holds a formula without its value.

    Such a cell reads as empty or as 0, which would mean a link that is not heard.
    """
    cells = dict(rows)
    for name in marks.uncomputed:
        (line,), (column,) = parse_range(f"{name}:{name}")
        if reading.cells:
            lines, columns = parse_range(reading.cells)
            is_unread = line not in lines or column not in columns
        else:
            headings = [row.cells[column] for row in rows[:5] if column < len(row.cells)]
            is_unread = any(map(names_no_gains, [*headings, *cells.get(line, [])[:1]]))
            is_unread &= cells.get(line, [])[column : column + 1] == ["0"]
        if not is_unread:
            raise Refused(
                f"cell {name} holds a formula without its value; open the workbook in a "
                "spreadsheet and save it again"
            )


def _unmerge(rows: list[Row], merged: list[str]) -> None:
    """Copy the number of each merged range into all its cells, with a warning.

    A workbook stores it in the first cell alone.
    """
    cells = dict(rows)
    for name in merged:
        lines, columns = parse_range(name)
        first = cells.get(lines[0], [])[columns[0] : columns[0] + 1]
        if not has_number(first):
            continue
        if not all(len(cells.get(line, [])) > columns[-1] for line in lines):
            raise Refused(f"the merged cells {name} hold a number; unmerge them and fill each")
        for line in lines:
            cells[line][columns[0] : columns[-1] + 1] = first * len(columns)
        warn(f"the merged cells {name} are each read as {first[0]}.")
