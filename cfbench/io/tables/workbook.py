"""An .xlsx workbook as rows of cells."""

import logging
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl

from ...core.errors import NeedsOption
from ...core.limits import MAX_TEXT_BYTES
from ..variable import Refused
from .delimited import Row, has_number, letters

_MAX_CELLS = 2**25  # with the empty ones between them
log = logging.getLogger("cfbench")


def sheet_rows(path: Path, sheet: str | None) -> list[Row]:
    """Of the sheet with that name, or number from 1, or of the only one that holds numbers."""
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
                sheet=filled[0],
            )
        with closing(openpyxl.load_workbook(file, read_only=True)) as book:
            _check_computed(_rows(book[filled[0]]), found[filled[0]])
    if len(titles) > 1:
        log.info(f"Read the sheet {filled[0]!r}.")
    return found[filled[0]]


def _title(sheet: str, titles: list[str]) -> str:
    if sheet in titles:
        return sheet
    if sheet.isdigit() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise Refused(f"it has no sheet {sheet!r}; its sheets are {', '.join(map(repr, titles))}")


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the size that a sheet claims may be wrong
    rows, width = [], 0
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


def _check_computed(formulas: list[Row], values: list[Row]) -> None:
    """A formula that no spreadsheet has computed reads as an empty cell, which means not heard."""
    computed = dict(values)
    for line, cells in formulas:
        for column, cell in enumerate(cells):
            empty = not any(computed.get(line, [])[column : column + 1])
            if cell.startswith("=") and empty and '""' not in cell:
                raise Refused(
                    f"cell {letters(column)}{line} holds a formula without its value; open the "
                    "workbook in a spreadsheet and save it again"
                )
