"""A list of records as JSON, CSV, Markdown, LaTeX, HTML or aligned text."""

import csv
import io
import itertools
import json
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

from ..core.keywords import split_list, unknown
from . import escaping

WIDTH = 80
_COLUMN_PT = 252
_PT_PER_LETTER = 5.4  # in IEEEtran at 10 pt
Record = Mapping[str, Any]


class Column(NamedTuple):
    """A column for people to read. Numbers are set to the right."""

    heading: str
    text: Callable[[Record], str]
    numeric: bool = True
    keys: tuple[str, ...] = ()  # further names by which it can be chosen
    is_statistic: bool = False  # whether missing answers bear on it


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def numbers(heading: str, key: str, style: str) -> Column:
    return Column(heading, lambda r: "-" if is_missing(r[key]) else format(r[key], style))


def ratios(heading: str, key: str) -> Column:
    """For errors and gaps, of which only the order of magnitude matters."""
    text = numbers(heading, key, ".0e").text
    return Column(heading, lambda record: "0" if record[key] == 0 else text(record))


def words(heading: str, key: str) -> Column:
    return Column(heading, lambda record: str(record[key]), numeric=False)


def percent(share: float) -> str:
    """Only all is 100%."""
    return f"{100 * share:.2g}%" if share < 0.995 else "100%" if share >= 1 else ">99%"


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    for unit, scale in (("us", 1e6), ("ms", 1e3)):
        if seconds * scale < 999.5:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds:.3g} s" if seconds < 999.5 else f"{seconds:.0f} s"


def render(
    style: str,
    records: Sequence[Record],
    columns: Sequence[Column],
    section: Callable[[Record], str] | None = None,
    notes: Sequence[str] = (),
) -> str:
    """JSON and CSV hold every field in full precision; the others show `columns` and the `notes`.

    In LaTeX and HTML, each `section` gets a heading across the table.
    """
    if style in ("json", "csv"):
        return as_json(records) if style == "json" else as_csv(records)
    cells = [[column.text(record) for column in columns] for record in records]
    if style in ("latex", "html"):
        sections = [section(record) if section else "" for record in records]
        return "\n".join((_latex if style == "latex" else _html)(columns, cells, sections, notes))
    if style == "markdown":
        return "\n\n".join(["\n".join(_markdown(columns, cells)), *map(escaping.markdown, notes)])
    return "\n".join([*_aligned(columns, cells), *[""] * bool(notes), *map(wrap, notes)])


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def names_in(chosen: str | Iterable[str] | None) -> list[str]:
    return split_list(chosen) if isinstance(chosen, str) else list(chosen or ())


def chosen_columns(
    records: Sequence[Record], offered: Sequence[Column], chosen: str | Iterable[str]
) -> list[Column]:
    """The columns with these names: headings or keys of `offered`, or fields of the records."""

    def of_field(name: str) -> Column:
        def text(record: Record) -> str:
            value = record[name]
            if is_missing(value):
                return "-"
            return f"{value:.4g}" if isinstance(value, float) else str(value)

        is_numeric = not isinstance(records[-1][name], str)
        is_statistic = name.startswith(("mean_", "median_"))
        return Column(name.replace("_", " "), text, is_numeric, is_statistic=is_statistic)

    known = {name: of_field(name) for name in (records[-1] if records else ())}
    known |= {key_of(key): column for column in offered for key in (column.heading, *column.keys)}
    wanted = list(map(key_of, names_in(chosen)))
    if lacking := [name for name in wanted if name not in known]:
        raise unknown("column", lacking[0], known)
    return [known[name] for name in wanted]


def chosen_fields(
    records: Sequence[Record], columns: Sequence[Column], chosen: str | Iterable[str]
) -> list[Record]:
    """For JSON and CSV, where a field of the records keeps its full precision."""
    named = list(zip(map(key_of, names_in(chosen)), columns, strict=True))
    return [{k: r[k] if k in r else column.text(r) for k, column in named} for r in records]


def as_json(records: Sequence[Record]) -> str:
    """One record to a line. JSON has no NaN or infinity, so those are null."""

    def finite(value: Any) -> Any:
        if isinstance(value, list):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    lines = (json.dumps({key: finite(value) for key, value in r.items()}) for r in records)
    return "[\n" + ",\n".join(lines) + "\n]"


def as_csv(records: Sequence[Record]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return escaping.spreadsheet(value)
        return json.dumps(value) if isinstance(value, list) else "" if is_missing(value) else value

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(records[0] if records else [])
    writer.writerows([cell(value) for value in record.values()] for record in records)
    return stream.getvalue().removesuffix("\n")


def wrap(text: str, indent: str = "", hanging: str | None = None) -> str:
    """One paragraph for the terminal. Paths and flags stay whole."""
    return textwrap.fill(
        escaping.terminal(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent if hanging is None else hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _aligned(columns: Sequence[Column], cells: list[list[str]]) -> list[str]:
    rows = [[c.heading for c in columns], *([escaping.terminal(t) for t in row] for row in cells)]
    widths = [max(map(cell_len, texts)) for texts in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        padded = zip(columns, row, gaps, strict=True)
        lines.append("  ".join(g + t if c.numeric else t + g for c, t, g in padded).rstrip())
    return lines


def _markdown(columns: Sequence[Column], cells: list[list[str]]) -> list[str]:
    rows = [[c.heading for c in columns], ["---:" if c.numeric else "---" for c in columns]]
    rows += [[escaping.markdown(text) for text in row] for row in cells]
    return ["| " + " | ".join(row) + " |" for row in rows]


def _latex(
    columns: Sequence[Column], cells: list[list[str]], sections: list[str], notes: Sequence[str]
) -> list[str]:
    """With booktabs. A name that would not fit in one column of a paper is wrapped."""

    def breakable(text: str) -> str:
        return r"\allowbreak{}".join(
            map(escaping.latex, re.findall(r".{1,12}?(?:[:/_=]|$)|.{12}", text))
        )

    def line(row: Sequence[str]) -> str:
        texts = (
            breakable(t) if c in wide else escaping.latex(t)
            for c, t in zip(columns, row, strict=True)
        )
        return (
            " & ".join(
                re.sub(r"^-(?=\d)", "$-$", text).replace(" us", r" $\mu$s") if c.numeric else text
                for c, text in zip(columns, texts, strict=True)
            )
            + r" \\"
        )

    # A long heading is set in two lines, with its unit below.
    headings = [
        re.split(r" (?=\()", c.heading) if len(c.heading) > 9 else [c.heading] for c in columns
    ]
    longest = [
        max(map(len, [*heading, *texts])) for heading, *texts in zip(headings, *cells, strict=True)
    ]
    others = sum(
        _PT_PER_LETTER * n + 12 for c, n in zip(columns, longest, strict=True) if c.numeric
    )
    named = [c for c in columns if not c.numeric]
    room = max(int((_COLUMN_PT - others) / max(len(named), 1)) - 2, 50)
    wide = [
        c for c, n in zip(columns, longest, strict=True) if c in named and _PT_PER_LETTER * n > room
    ]
    kinds = ("r" if c.numeric else f"p{{{room}pt}}" if c in wide else "l" for c in columns)
    lines = [
        "% This needs \\usepackage{booktabs}.",
        rf"\begin{{tabular}}{{@{{}}{''.join(kinds)}@{{}}}}",
        r"\toprule",
    ]
    lines.append(" & ".join(map(_latex_heading, headings)) + r" \\")
    for section, rows in itertools.groupby(zip(sections, cells, strict=True), lambda pair: pair[0]):
        lines.append(r"\midrule")
        if section:
            is_long = len(section) * _PT_PER_LETTER > _COLUMN_PT
            kind, text = (
                (r"p{0.95\columnwidth}", rf"\raggedright {breakable(section)}")
                if is_long
                else ("l", escaping.latex(section))
            )
            lines.append(
                rf"\multicolumn{{{len(columns)}}}{{@{{}}{kind}@{{}}}}{{\itshape {text}}} \\"
            )
        lines += [line(row) for _, row in rows]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if notes:
        text = " ".join(map(escaping.latex, notes))
        lines.append(rf"\par\smallskip{{\footnotesize\raggedright {text}\par}}")
    return lines


def _latex_heading(parts: list[str]) -> str:
    if len(parts) == 1:
        return escaping.latex(parts[0])
    return r"\shortstack[r]{" + r"\\ ".join(map(escaping.latex, parts)) + "}"


def _html(
    columns: Sequence[Column], cells: list[list[str]], sections: list[str], notes: Sequence[str]
) -> list[str]:
    def line(tag: str, row: list[str]) -> str:
        kinds = (' class="number"' if column.numeric else "" for column in columns)
        parts = (f"<{tag}{k}>{escaping.web(t)}</{tag}>" for k, t in zip(kinds, row, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    lines = ['<div class="wide"><table>', line("th", [column.heading for column in columns])]
    for section, rows in itertools.groupby(zip(sections, cells, strict=True), lambda pair: pair[0]):
        if section:
            spanning = f'<th colspan="{len(columns)}" class="section" style="text-align: left">'
            lines.append(f"<tr>{spanning}{escaping.web(section)}</th></tr>")
        lines += [line("td", row) for _, row in rows]
    return [*lines, "</table></div>", *(f"<p>{escaping.web(note)}</p>" for note in notes)]
