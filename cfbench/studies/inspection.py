"""What a data file holds, and how it would be read."""

import logging
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, InputWarning, NeedsOption
from ..io.data_file import DataFile
from ..io.detection import holds_a_table
from ..io.text import read_bytes
from ..io.units import reading_of
from ..options.signatures import takes_options
from ..options.values import Options, solve_command
from .option_checks import implied
from .planning import plan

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
    is_guess: bool = False  # whether the command rests on a guess, or leaves a doubt
    rivals: list[str] = field(default_factory=list)  # commands for the other readings


@takes_options
def inspect(file: str | os.PathLike[str], **options: Any) -> Inspection:
    """List a data file's variables, and find out how it would be read.

    Args:
        file: A data file.
        **options: The command line's options. Where they are not enough, others are guessed.

    Returns:
        An object with the `variables`, a `command` that reads the file with its `options`, and
        that `reading` in words. If `is_guess` is true, `obstacle` or `reading` says why, and
        `rivals` has the commands for the other readings.

    Examples:
        >>> np.save("gains.npy", np.full((4, 2), -90.0))
        >>> cfbench.inspect("gains.npy").command
        'cfbench solve gains.npy --gains-db'
    """
    path = Path(file).expanduser()
    given = Options.of(options)
    if not path.is_file():
        raise InputError(f"there is no such file: {os.fspath(file)}")
    obstacle = command = ""
    notes: list[str] = []
    rivals: list[dict[str, Any]] = []
    for _ in range(_MOST_TRIES):
        try:
            with _listening() as (notes, doubts):
                plan(path, given)
        except InputError as error:
            cause = str(error).partition(" To see what the file holds")[0]
            notes = [f"With guessed options: {cause}"] if obstacle else []
            obstacle = obstacle or cause
            guess = error.guess if isinstance(error, NeedsOption) else {}
            guess = {"skip_unheard": True} if "--skip-unheard" in cause else guess
            if given.but(**guess) == given:
                break
            given = given.but(**guess)
            rivals += getattr(error, "rivals", [])
        else:
            rivals += [rival for each in doubts for rival in getattr(each.message, "rivals", [])]
            command = solve_command(os.fspath(file), given)
            break
    with _listening():
        variables = _variables(path, given)
    others = (solve_command(os.fspath(file), given.but(**each)) for each in rivals if command)
    commands = [each for each in dict.fromkeys(others) if each != command]
    is_guess = bool(obstacle or any(each.category is InputWarning for each in doubts))
    return Inspection(variables, obstacle, command, dict(given), notes, is_guess, commands)


def _variables(path: Path, given: Options) -> list[dict[str, Any]]:
    try:
        data = DataFile.open(path, reading_of(implied(given)))
    except ValueError:
        if not holds_a_table(path, read_bytes(path, 520)):
            raise
        return []  # the obstacle says why
    found = []
    numeric = set(data.numeric())
    for name, variable in data.variables.items():
        record: dict[str, Any] = {
            "name": name,
            "shape": list(variable.shape),
            "type": variable.kind,
        }
        record |= {"dimensions": list(variable.dims), "min": None, "max": None, "nan": None}
        if name in numeric and math.prod(variable.shape) <= _MOST_RANGED:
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
def _listening() -> Iterator[tuple[list[str], list[warnings.WarningMessage]]]:
    """Gather what the readers say, and keep it from the user's log."""
    log = logging.getLogger("cfbench")
    notes = list[str]()
    level = log.level

    def keep(record: logging.LogRecord) -> bool:
        notes.append(record.getMessage())
        return False

    log.addFilter(keep)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", InputWarning)
            yield notes, doubts
    finally:
        log.removeFilter(keep)
        log.setLevel(level)
