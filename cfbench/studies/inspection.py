"""What a data file holds, and how it would be read."""

import logging
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import NeedsOption
from ..core.keywords import command_line
from ..io.data_file import DataFile
from ..io.detection import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from ..io.units import reading_of
from ..options.signatures import takes_options
from ..options.values import Options
from .option_checks import implied
from .planning import plan
from .sweeps import arguments_of

_MOST_TRIES = 8
_MOST_RANGED = 2**24  # numbers; a larger variable is not read just for its range


@dataclass(frozen=True)
class Inspection:
    """What `inspect` finds."""

    variables: list[dict[str, Any]]  # name, shape, type, dimensions, min, max and nan
    obstacle: str  # what stands in the way of reading it with the given options, if anything
    command: str  # that reads it, perhaps with guessed options; empty if none was found
    options: dict[str, Any]  # those of the command, as keywords
    reading: list[str]  # how that command reads it


@takes_options
def inspect(file: str | os.PathLike[str], **options: Any) -> Inspection:
    """List a data file's variables, and find out how it would be read.

    Further keywords are the command line's options. Where they are not enough, the likeliest
    others are tried, so check `reading` before you trust `command`.
    """
    path, given = Path(file).expanduser(), Options.of(options)
    if not path.is_file():
        raise ValueError(f"there is no such file: {os.fspath(file)}")
    obstacle, command, notes = "", "", list[str]()
    for _ in range(_MOST_TRIES):
        try:
            with _listening() as notes:
                plan(path, given)
            command = command_line(["cfbench", "solve", os.fspath(file), *arguments_of(given, ())])
            break
        except ValueError as error:
            cause = str(error).partition(" To see what the file holds")[0]
            notes = [f"With guessed options: {cause}"] if obstacle else []
            obstacle = obstacle or cause
            guess = error.guess if isinstance(error, NeedsOption) else {}
            guess = {"skip_unheard": True} if "--skip-unheard" in cause else guess
            if given.but(**guess) == given:
                break
            given = given.but(**guess)
    with _listening():
        variables = _variables(path, given)
    return Inspection(variables, obstacle, command, dict(given), notes)


def _variables(path: Path, given: Options) -> list[dict[str, Any]]:
    try:
        data = DataFile.open(path, reading_of(implied(given)))
    except ValueError:
        if path.suffix.lower() not in TEXT_SUFFIXES + WORKBOOK_SUFFIXES:
            raise
        return []  # the obstacle says why
    found = []
    for name, variable in data.variables.items():
        record: dict[str, Any] = {
            "name": name,
            "shape": list(variable.shape),
            "type": variable.kind,
        }
        record |= {"dimensions": list(variable.dims), "min": None, "max": None, "nan": None}
        if name in data.numeric() and math.prod(variable.shape) <= _MOST_RANGED:
            try:
                array = data.read(name)
            except ValueError:
                record["type"] = f"{variable.kind}, unreadable"
            else:
                record |= {"type": array.dtype.name, "nan": int(np.isnan(array).sum())}
                finite = (np.abs(array) if variable.kind == "complex" else array)[
                    np.isfinite(array)
                ]
                if finite.size:
                    record |= {"min": float(finite.min()), "max": float(finite.max())}
        if name not in data.joined:
            found.append(record)
    return found


@contextmanager
def _listening() -> Iterator[list[str]]:
    """Gather what the readers say, and keep it from the user's log."""
    log, notes = logging.getLogger("cfbench"), list[str]()
    level = log.level

    def keep(record: logging.LogRecord) -> bool:
        notes.append(record.getMessage())
        return False

    log.addFilter(keep)
    log.setLevel(logging.INFO)
    try:
        yield notes
    finally:
        log.removeFilter(keep)
        log.setLevel(level)
