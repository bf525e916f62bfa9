"""The command line's tables, for Python."""

from collections.abc import Iterable
from typing import Any

from ..core.keywords import unknown
from . import comparison, scoreboard
from .page import summarise
from .printouts import records_of

STYLES = ("table", "json", "csv", "markdown", "latex")


def table(rows: Any, format: str = "table", columns: str | Iterable[str] | None = None) -> str:
    """The table that the command line prints for these results.

    Args:
        rows: What `compare`, `load_results` or `score` returns.
        format: "table", "json", "csv", "markdown" or "latex". By default, a LaTeX table fits one
            column of a two-column paper.
        columns: The headings to show, or any fields of the JSON format.

    Returns:
        The text.

    Examples:
        >>> rows = cfbench.compare("small", "policy-iteration", scheme="fixed")
        >>> print(cfbench.table(rows, "csv", ["solver", "optimal"]))
        solver,optimal
        policy-iteration,5
    """
    if format not in STYLES:
        raise unknown("format", format, STYLES)
    if "track" in getattr(rows, "columns", ()):
        return scoreboard.table(records_of(rows), format, columns)
    _, summary, _ = summarise(rows)
    return comparison.table(summary, format, columns)
