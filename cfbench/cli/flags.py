"""The options that several commands share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ..options.table import OPTIONS, Option

F = TypeVar("F", bound=Callable[..., None])


class Style(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


def option(*flags: str, help: str, panel: str | None = None, metavar: str = "") -> Any:
    """Declare a typer option whose help does not show its default.

    A flag keeps the empty placeholder, or typer would show it as taking a <bool>.
    """
    return typer.Option(
        *flags, help=help, rich_help_panel=panel, metavar=metavar, show_default=False
    )


_RUNNING = "Running and printing"
_MOST_USED = ("link", "objective", "scheme", "combining", "candidates", "set", "drops")

Format = Annotated[
    Style,
    option(
        "--format",
        help="Output format: table, json, csv, markdown or latex.",
        panel=_RUNNING,
        metavar="NAME",
    ),
]
Columns = Annotated[
    str | None,
    option(help="Columns to show, as in solver,loss_db,time.", panel=_RUNNING, metavar="LIST"),
]
Statistic = Annotated[
    str,
    option(
        help="Statistic: median, or mean with its 95% interval. Default: median.",
        panel=_RUNNING,
        metavar="NAME",
    ),
]
Jobs = Annotated[
    int, option(help="Number of processes; 0 uses every core.", panel=_RUNNING, metavar="N")
]
Scheduler = Annotated[
    str | None,
    option(help="Address of a Dask scheduler to run on.", panel=_RUNNING, metavar="ADDRESS"),
]
Timeout = Annotated[
    float | None,
    option(help="Time limit for each answer, in seconds.", panel=_RUNNING, metavar="S"),
]
Out = Annotated[
    Path | None, option(help="Folder for the rows; the same command resumes.", metavar="DIR")
]
Retry = Annotated[
    bool, option("--retry", help="Run the errors and timeouts in --out again.", panel=_RUNNING)
]
TightBounds = Annotated[
    bool,
    option(
        "--tight-bounds",
        help="Narrow the gap of each drop that is not proven, in about a second for 40 users.",
        panel=_RUNNING,
    ),
]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A scenario, a track, a TOML file, a data file or my_file.py:function.",
    ),
]


def with_source_options(command: F) -> F:
    """Give a command that takes `**options` the shared options, as typer wants to see them."""
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    parameters += map(_parameter, OPTIONS.values())
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _parameter(shared: Option) -> inspect.Parameter:
    kind: Any = list[str] if shared.sweeps or shared.type in (dict, list) else shared.type
    kind = str if shared.per and not shared.sweeps else kind
    panel = None if shared.name in _MOST_USED else shared.panel
    declared = option(shared.flag, help=shared.described, panel=panel, metavar=shared.metavar)
    annotation: Any = Annotated[kind | None, declared]
    return inspect.Parameter(
        shared.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
