"""Lay a table out for a terminal, in Markdown or in HTML."""

import textwrap

from rich.cells import cell_len

from . import escaping
from .grid import WIDTH, Grid, wrap

_GAP = "  "
_INDENT = "  "  # of the rows under a section's heading


def aligned(grid: Grid) -> list[str]:
    """Fit a terminal: first by breaking the headings, and then by showing the columns in parts."""
    grid = grid._replace(rows=[[*map(escaping.terminal, row)] for row in grid.rows])
    lines: list[str] = []
    for part in _parts(grid):
        lines += [""] * bool(lines) + _block(part)
    return [*lines, *[""] * bool(grid.notes), *map(wrap, grid.notes)]


def _widths(grid: Grid) -> list[int]:
    """Narrow the widest headings, as far as their words allow, until the table fits."""
    widths = []
    least = []
    for index, heading in enumerate(grid.headings):
        least.append(max(map(cell_len, ["", *heading.split(), *grid.column(index)])))
        widths.append(max(least[-1], cell_len(heading)))
    while not _fits(grid, widths) and widths != least:
        spare = [width - smallest for width, smallest in zip(widths, least, strict=True)]
        widths[spare.index(max(spare))] -= 1
    return widths


def _fits(grid: Grid, widths: list[int]) -> bool:
    indent = len(_INDENT) * any(grid.sections)
    return indent + sum(widths) + len(_GAP) * (len(widths) - 1) <= WIDTH


def _parts(grid: Grid) -> list[Grid]:
    """Split a table's columns into parts that each fit the terminal.

    Each part repeats the columns of names. A table of names alone cannot be split.
    """
    names = [i for i, is_numeric in enumerate(grid.are_numeric) if not is_numeric]
    parts: list[list[int]] = [[]]
    for index in (i for i, is_numeric in enumerate(grid.are_numeric) if is_numeric):
        wider = grid.only([*names, *parts[-1], index])
        if parts[-1] and not _fits(wider, _widths(wider)):
            parts.append([])
        parts[-1].append(index)
    return [grid.only(sorted([*names, *part])) for part in parts]


def _block(grid: Grid) -> list[str]:
    widths = _widths(grid)

    def line(row: list[str], indent: str) -> str:
        cells = []
        for text, width, is_numeric in zip(row, widths, grid.are_numeric, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if is_numeric else text + padding)
        return (indent + _GAP.join(cells)).rstrip()

    indent = _INDENT * any(grid.sections)
    broken = [
        textwrap.wrap(heading, max(width, 1), break_long_words=False, break_on_hyphens=False)
        for heading, width in zip(grid.headings, widths, strict=True)
    ]
    height = max(map(len, broken), default=0)
    stacked = [[""] * (height - len(each)) + each for each in broken]
    lines = [line(list(row), indent) for row in zip(*stacked, strict=True)]
    for section, rows in grid.by_section():
        lines += [wrap(section)] * bool(section) + [line(row, indent) for row in rows]
    return lines


def markdown(grid: Grid) -> list[str]:
    rows = [[*map(escaping.markdown, grid.headings)]]
    rows.append(["---:" if is_numeric else "---" for is_numeric in grid.are_numeric])
    for section, own in grid.by_section():
        if section:
            rows.append([f"*{escaping.markdown(section)}*", *[""] * (len(grid.headings) - 1)])
        rows += [[*map(escaping.markdown, row)] for row in own]
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return lines + [f"\n{escaping.markdown(note)}" for note in grid.notes]


def html(grid: Grid) -> list[str]:
    def line(tag: str, row: list[str]) -> str:
        kinds = (' class="number"' if is_numeric else "" for is_numeric in grid.are_numeric)
        parts = (f"<{tag}{k}>{escaping.web(t)}</{tag}>" for k, t in zip(kinds, row, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    lines = ['<div class="wide"><table>', line("th", grid.headings)]
    for section, rows in grid.by_section():
        if section:
            spanning = (
                f'<th colspan="{len(grid.headings)}" class="section" style="text-align: left">'
            )
            lines.append(f"<tr>{spanning}{escaping.web(section)}</th></tr>")
        lines += [line("td", row) for row in rows]
    return [*lines, "</table></div>", *(f"<p>{escaping.web(note)}</p>" for note in grid.notes)]
