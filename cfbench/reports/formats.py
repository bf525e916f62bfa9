"""A list of records as JSON, CSV, Markdown, LaTeX, HTML or aligned text."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..core.keywords import split_list, unknown
from . import escaping, latex, text_tables
from .grid import Grid

Record = Mapping[str, Any]
_WRITERS = {
    "table": text_tables.aligned,
    "markdown": text_tables.markdown,
    "html": text_tables.html,
    "latex": latex.tabular,
}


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
    """Return a column of errors or gaps, which shows only their order of magnitude."""
    text = numbers(heading, key, ".0e").text
    return Column(heading, lambda record: "0" if record[key] == 0 else text(record))


def words(heading: str, key: str) -> Column:
    return Column(heading, lambda record: str(record[key]), numeric=False)


def percent(share: float) -> str:
    """Write a fraction as a percentage, which is never rounded up to 100%."""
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
    """Write records as a table in the given `style`.

    JSON and CSV hold every field in full precision; the others show `columns` and the `notes`. Each
    `section` gets a heading across the table.
    """
    if style in ("json", "csv"):
        return as_json(records) if style == "json" else as_csv(records)
    grid = Grid(
        [column.heading for column in columns],
        [column.numeric for column in columns],
        [[column.text(record) for column in columns] for record in records],
        [section(record) if section else "" for record in records],
        notes,
    )
    return "\n".join(_WRITERS[style](grid))


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def names_in(chosen: str | Iterable[str] | None) -> list[str]:
    return split_list(chosen) if isinstance(chosen, str) else list(chosen or ())


def chosen_columns(
    records: Sequence[Record], offered: Sequence[Column], chosen: str | Iterable[str]
) -> list[Column]:
    """Return the `chosen` columns: headings or keys of `offered`, or fields of the records."""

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
    """Cut the records down to the `chosen` columns, for JSON and CSV.

    A field of the records keeps its full precision.
    """
    named = list(zip(map(key_of, names_in(chosen)), columns, strict=True))
    return [{k: r[k] if k in r else column.text(r) for k, column in named} for r in records]


def as_json(records: Sequence[Record]) -> str:
    """Write records as JSON, one to a line. JSON has no NaN or infinity, so those are null."""

    def finite(value: Any) -> Any:
        if isinstance(value, list):
            return [finite(item) for item in value]
        if isinstance(value, dict):
            return {name: finite(item) for name, item in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    lines = (json.dumps({key: finite(value) for key, value in r.items()}) for r in records)
    return "[\n" + ",\n".join(lines) + "\n]"


def as_csv(records: Sequence[Record]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return escaping.spreadsheet(value)
        if isinstance(value, list | dict):
            return json.dumps(value)
        return "" if is_missing(value) else value

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(records[0] if records else [])
    writer.writerows([cell(value) for value in record.values()] for record in records)
    return stream.getvalue().removesuffix("\n")
