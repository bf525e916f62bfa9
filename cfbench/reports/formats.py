"""A list of records as JSON, CSV, Markdown, LaTeX, HTML or aligned text."""

import csv
import io
import json
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

from . import escaping

WIDTH = 80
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


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    for unit, scale in (("us", 1e6), ("ms", 1e3)):
        if seconds * scale < 999.5:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds:.3g} s" if seconds < 999.5 else f"{seconds:.0f} s"


def render(style: str, records: Sequence[Record], columns: Sequence[Column]) -> str:
    """JSON and CSV hold every field in full precision; the others show `columns`."""
    if style in ("json", "csv"):
        return as_json(records) if style == "json" else as_csv(records)
    cells = [[column.text(record) for column in columns] for record in records]
    writer = {"table": _aligned, "markdown": _markdown, "latex": _latex, "html": _html}[style]
    return "\n".join(writer(columns, cells))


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


def _latex(columns: Sequence[Column], cells: list[list[str]]) -> list[str]:
    rows = [[column.heading for column in columns], *cells]
    head, *body = (" & ".join(map(escaping.latex, row)) + r" \\" for row in rows)
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    rule = r"\hline"
    return [rf"\begin{{tabular}}{{{alignment}}}", rule, head, rule, *body, rule, r"\end{tabular}"]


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
