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
_COLUMN_PT, _PT_PER_LETTER = 252, 5.4  # in IEEEtran at 10 pt
Record = Mapping[str, Any]


class Column(NamedTuple):
    """A column for people to read. Numbers are set to the right."""

    heading: str
    text: Callable[[Record], str]
    numeric: bool = True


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
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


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
) -> str:
    """JSON and CSV hold every field in full precision; the others show `columns`.

    In LaTeX, each `section` gets a heading across the table.
    """
    if style in ("json", "csv"):
        return as_json(records) if style == "json" else as_csv(records)
    cells = [[column.text(record) for column in columns] for record in records]
    if style == "latex":
        return "\n".join(_latex(columns, cells, [section(r) if section else "" for r in records]))
    writer = {"table": _aligned, "markdown": _markdown, "html": _html}[style]
    return "\n".join(writer(columns, cells))


def render_chosen(
    style: str, records: Sequence[Record], offered: Sequence[Column], names: str | Iterable[str]
) -> str:
    """Only the columns with these names: headings of `offered`, or fields of the records."""

    def key(text: str) -> str:
        return re.sub(r"[^a-z\d]+", "_", text.lower()).strip("_")

    def field(name: str) -> Column:
        def text(record: Record) -> str:
            value = record[name]
            return (
                "-"
                if is_missing(value)
                else f"{value:.4g}"
                if isinstance(value, float)
                else str(value)
            )

        return Column(name.replace("_", " "), text, not isinstance(records[0][name], str))

    known = {name: field(name) for name in (records[0] if records else ())}
    fields = list(known)
    wanted = [*map(key, split_list(names) if isinstance(names, str) else names)]
    known |= {key(column.heading): column for column in offered}
    for name in (name for name in wanted if name not in known):
        raise unknown("column", name, known)
    columns = [known[name] for name in wanted]
    if style in ("json", "csv"):
        records = [{n: r[n] if n in fields else known[n].text(r) for n in wanted} for r in records]
    return render(style, records, columns)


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


def _latex(columns: Sequence[Column], cells: list[list[str]], sections: list[str]) -> list[str]:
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

    longest = [
        max(map(len, texts)) for texts in zip([c.heading for c in columns], *cells, strict=True)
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
    lines.append(line([column.heading for column in columns]))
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
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _html(columns: Sequence[Column], cells: list[list[str]]) -> list[str]:
    def line(tag: str, row: list[str]) -> str:
        kinds = (' class="number"' if column.numeric else "" for column in columns)
        parts = (f"<{tag}{k}>{escaping.web(t)}</{tag}>" for k, t in zip(kinds, row, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    head = line("th", [column.heading for column in columns])
    return [
        '<div class="wide"><table>',
        head,
        *(line("td", row) for row in cells),
        "</table></div>",
    ]
