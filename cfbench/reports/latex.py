"""Lay a table out for a two-column paper, with booktabs. No word and no number is ever broken.

Lengths are in em, so that a table which fits at 10 pt also fits in a float's smaller type.
"""

import re
from typing import NamedTuple

from . import escaping
from .grid import Grid


class _Room(NamedTuple):
    width: float
    gap: float  # between two columns


# IEEEtran's column at 10 pt; the same at 8 pt, with narrow gaps; and its page at 8 pt.
# Each leaves a little room for the error of our widths.
_COLUMN = _Room(24.9, 1.2)
_SMALL = _Room(31.0, 0.75)
_PAGE = _Room(63.5, 1.5)
_FEW_COLUMNS = 4  # such a table is rather set in small type than over the whole page
_NAME_EM = 9.0  # a column of names is not wrapped to less
_LONGEST_WORD_EM = 14.0  # a longer one is a path or a solver with options, and breaks at its signs
_MOST_HEADING_LINES = 2
# The widths of Times, rounded up. Other letters take half an em.
_WIDTHS = dict.fromkeys(" .,:;ijlt/", 0.28) | dict.fromkeys("()[]-fr!'I", 0.34)
_WIDTHS |= dict.fromkeys("acezs", 0.45) | dict.fromkeys("mw%MW±", 0.85)
_UNBROKEN = r"\raggedright\hyphenpenalty=10000\exhyphenpenalty=10000 "


def tabular(grid: Grid) -> list[str]:
    """Write a bare tabular if it fits one column, and else a float that takes both."""
    rooms = [_COLUMN, *[_SMALL] * (len(grid.headings) <= _FEW_COLUMNS), _PAGE]
    room = next((each for each in rooms if _fits(_fitted(grid, each), each)), _PAGE)
    widths = _fitted(grid, room)
    lines = _body(grid, widths, room)
    if room is _SMALL:
        lines = [r"{\footnotesize\setlength{\tabcolsep}{3pt}%", *lines[:-1], lines[-1] + "}"]
    notes = " ".join(map(escaping.latex, grid.notes))
    if notes and room is _PAGE:
        width = min(_total(widths, room), room.width)
        lines.append(rf"\par\smallskip\parbox{{{width:.1f}em}}{{\raggedright {notes}}}")
    elif notes:
        lines.append(rf"\par\smallskip{{\footnotesize\raggedright {notes}\par}}")
    if room is _PAGE:
        start = ["% It takes both columns of the page.", r"\begin{table*}[t]"]
        if not _fits(widths, room):
            start[0] = "% It is wider than the page; choose fewer columns."
        lines = [*start, r"% \caption{}", r"\centering\footnotesize", *lines, r"\end{table*}"]
    return [r"% This needs \usepackage{booktabs}.", *lines]


def _em(text: str) -> float:
    is_negative = re.match(r"-\d", text) is not None  # a minus sign is wider than a hyphen
    widths = (_WIDTHS.get(c, 0.73 if c.isupper() else 0.5 if c.isascii() else 0.8) for c in text)
    return sum(widths) + 0.45 * is_negative


def _total(widths: list[float], room: _Room) -> float:
    return sum(widths) + room.gap * (len(widths) - 1)


def _fits(widths: list[float], room: _Room) -> bool:
    return _total(widths, room) <= room.width + 1e-6


def _pieces(word: str) -> list[str]:
    """Split a word where a line may end, which is nowhere unless it is very long."""
    if _em(word) <= _LONGEST_WORD_EM:
        return [word]
    return re.findall(r".{1,20}?(?:[:/,]|$)|.{1,20}[_=-]|.{20}", word)


def _fitted(grid: Grid, room: _Room) -> list[float]:
    """Return the columns' widths. Headings are broken first, and then the names."""
    widths = []
    for index, heading in enumerate(grid.headings):
        widths.append(max(map(_em, [*_heading_lines(heading, 1e9), *grid.column(index)])))
    for index in sorted(range(len(widths)), key=lambda i: -widths[i]):
        if not _fits(widths, room):
            lines = _heading_lines(grid.headings[index], max(map(_em, ["", *grid.column(index)])))
            widths[index] = max(map(_em, [*lines, *grid.column(index)]))
    for index in (i for i, is_numeric in enumerate(grid.are_numeric) if not is_numeric):
        words = " ".join([grid.headings[index], *grid.column(index)]).split()
        least = max([_NAME_EM, *(_em(piece) for word in words for piece in _pieces(word))])
        excess = max(_total(widths, room) - room.width, 0)
        widths[index] = min(widths[index], max(widths[index] - excess, least))
    return widths


def _heading_lines(heading: str, width: float) -> list[str]:
    """Break a heading at its spaces, into lines of about this width. A long one's unit is apart."""
    parts = re.split(r" (?=\()", heading) if len(heading) > 9 else [heading]
    while True:
        lines: list[str] = []
        for part in parts:
            lines.append("")
            for word in part.split():
                if lines[-1] and _em(f"{lines[-1]} {word}") > width + 1e-6:
                    lines.append("")
                lines[-1] = f"{lines[-1]} {word}".lstrip()
        if len(lines) <= max(_MOST_HEADING_LINES, len(parts)):
            return lines
        width += 0.25


def _text(text: str) -> str:
    words = (map(escaping.latex, _pieces(word)) for word in text.split(" "))
    return " ".join(r"\allowbreak{}".join(pieces) for pieces in words)


def _cell(text: str, width: float, is_numeric: bool) -> str:
    if is_numeric:
        return re.sub(r"^-(?=\d)", "$-$", escaping.latex(text)).replace(" us", r" $\mu$s")
    if _em(text) <= width + 1e-6:
        return escaping.latex(text)
    return rf"\parbox[t]{{{width:.1f}em}}{{{_UNBROKEN}{_text(text)}\strut}}"


def _heading(heading: str, width: float, side: str) -> str:
    lines = [escaping.latex(line) for line in _heading_lines(heading, width)]
    if len(lines) == 1:
        return lines[0]
    return rf"\shortstack[{side}]{{" + r"\strut\\[-3pt] ".join(lines) + "}"


def _body(grid: Grid, widths: list[float], room: _Room) -> list[str]:
    sides = ["r" if is_numeric else "l" for is_numeric in grid.are_numeric]
    # A narrow table is widened for its sections' headings, after its first column.
    wanted = min(1.05 * max(map(_em, ["", *grid.sections])), 0.9 * _COLUMN.width)
    spare = wanted - _total(widths, room)
    spacer = rf"@{{\hspace{{{spare + room.gap:.1f}em}}}}" * (spare > 0.5)
    section_em = min(room.width, max(_total(widths, room), wanted))
    lines = [rf"\begin{{tabular}}{{@{{}}{sides[0]}{spacer}{''.join(sides[1:])}@{{}}}}", r"\toprule"]
    lines.append(" & ".join(map(_heading, grid.headings, widths, sides)) + r" \\")
    for section, rows in grid.by_section():
        lines.append(r"\midrule")
        if section:
            text = rf"\itshape {escaping.latex(section)}"
            if 1.05 * _em(section) > section_em + 1e-6:
                width = f"{section_em - 0.05:.1f}em"
                text = rf"\parbox[t]{{{width}}}{{{_UNBROKEN}\itshape {_text(section)}\strut}}"
            lines.append(rf"\multicolumn{{{len(widths)}}}{{@{{}}l@{{}}}}{{{text}}} \\")
        lines += [" & ".join(map(_cell, row, widths, grid.are_numeric)) + r" \\" for row in rows]
    return [*lines, r"\bottomrule", r"\end{tabular}"]
