"""The command line's tables, for Python."""

import html
from collections.abc import Iterable
from functools import partial
from typing import Any

from ..core.keywords import unknown
from . import comparison, scoreboard
from .formats import names_in
from .page import summarise
from .printouts import records_of

STYLES = ("table", "json", "csv", "markdown", "latex")


class Table(str):
    """Text that a notebook shows as a table."""

    html: str = ""

    def _repr_html_(self) -> str:
        return self.html or f"<pre>{html.escape(self)}</pre>"


def table(
    rows: Any,
    format: str = "table",
    columns: str | Iterable[str] | None = None,
    statistic: str = "median",
) -> str:
    """Return the table that the command line prints for these results.

    Args:
        rows: What `compare`, `load_results` or `score` returns.
        format: "table", "json", "csv", "markdown" or "latex". A LaTeX table is a tabular for one
            column of a two-column paper, or if it is wider a float that takes both.
        columns: The headings to show; "sum_se" or "likely_se", the 95%-likely SE; any numeric
            column of the rows, your own too; or any fields of the JSON format.
        statistic: "median", or "mean" with its 95% interval. A score is always a mean.

    Returns:
        The text. A notebook shows it as a table.

    Examples:
        >>> rows = cfbench.compare("small", "policy-iteration", scheme="fixed")
        >>> print(cfbench.table(rows, "csv", ["solver", "optimal"]))
        solver,optimal
        policy-iteration,5
    """
    if format not in STYLES:
        raise unknown("format", format, STYLES)
    chosen = None if columns is None else names_in(columns)
    if "track" in getattr(rows, "columns", ()):
        write = partial(scoreboard.table, records_of(rows), chosen=chosen)
    else:
        _, summary, _ = summarise(rows, statistic, chosen)
        write = partial(comparison.table, summary, chosen=chosen)
    text = Table(write(format))
    if format in ("table", "markdown"):
        text.html = write("html")
    return text
