"""What a data file holds, and how it would be read."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, InputWarning, NeedsOption, listening
from ..io.data_file import DataFile
from ..io.detection import holds_a_table
from ..io.text import read_bytes
from ..io.units import reading_of
from ..options.signatures import takes_options
from ..options.values import Options, arguments_of, solve_command
from .option_checks import implied
from .planning import plan

_MOST_TRIES = 8
_MOST_RANGED = 2**24  # numbers; a larger variable is not read just for its range


@dataclass(frozen=True)
class Inspection:
    """What `inspect` finds."""

    variables: list[dict[str, Any]]  # name, shape, type, dimensions, min, max and nan
    obstacle: str  # what stands in the way of reading it with the given options, if anything
    command: str  # that reads it; empty if the file does not show which one would
    options: dict[str, Any]  # those of the command, as keywords
    reading: list[str]  # how that command reads it
    is_guess: bool = False  # whether the command rests on a guess, or leaves a doubt
    rivals: list[str] = field(default_factory=list)  # commands for the other readings


@takes_options
def inspect(file: str | os.PathLike[str], **options: Any) -> Inspection:
    """List a data file's variables, and find out how it would be read.

    Args:
        file: A data file.
        **options: The command line's options. Where they are not enough, those are added that
            the file itself speaks for.

    Returns:
        An object with the `variables`, a `command` that reads the file with its `options`, and
        that `reading` in words. If `is_guess` is true, `obstacle` or `reading` says why, and
        `rivals` has a command for each reading that the file leaves open. Where nothing decides
        between them, `command` is empty.

    Examples:
        >>> np.save("gains.npy", np.full((4, 2), -90.0))
        >>> cfbench.inspect("gains.npy").command
        'cfbench solve gains.npy --gains-db'
    """
    path = Path(file).expanduser()
    given = Options.of(options)
    if not path.is_file():
        raise InputError(f"there is no such file: {os.fspath(file)}")
    tried = _read_on_evidence(path, given)
    name = os.fspath(file)
    rivals = []
    for choice in tried.choices:
        other = _read_on_evidence(path, tried.options.but(**choice))
        command = solve_command(name, other.options)
        rivals.append(command if other.is_read else command.replace(" solve ", " inspect ", 1))
    is_settled = tried.is_read and not tried.is_contested
    with listening():
        variables = _variables(path, tried.options)
    return Inspection(
        variables,
        tried.obstacle,
        solve_command(name, tried.options) if is_settled else "",
        dict(tried.options),
        tried.notes,
        bool(tried.obstacle or tried.is_doubted),
        list(dict.fromkeys(rivals)),
    )


@dataclass
class _Tried:
    """How far a reading has got."""

    options: Options
    obstacle: str = ""  # the first one
    notes: list[str] = field(default_factory=list)
    choices: list[dict[str, Any]] = field(default_factory=list)  # the readings that are left open
    is_read: bool = False
    is_doubted: bool = False
    is_contested: bool = False  # whether the file speaks for other readings as much or more


def _read_on_evidence(path: Path, given: Options) -> _Tried:
    """Read the file, and add only those options that it speaks for itself."""
    tried = _Tried(given)
    for _ in range(_MOST_TRIES):
        try:
            with listening() as (tried.notes, doubts):
                plan(path, tried.options)
        except InputError as error:
            cause = str(error).partition(" To see what the file holds")[0]
            tried.notes = [f"With {_added(given, tried.options)}: {cause}"] * bool(tried.obstacle)
            tried.obstacle = tried.obstacle or cause
            tried.choices = getattr(error, "rivals", [])
            guess = error.guess if isinstance(error, NeedsOption) else {}
            guess = {"skip_unheard": True} if "--skip-unheard" in cause else guess
            if not guess and len(tried.choices) == 1:
                guess = tried.choices.pop()
            if tried.options.but(**guess) == tried.options:
                break
            tried.options = tried.options.but(**guess)
        else:
            rivals = [rival for each in doubts for rival in getattr(each.message, "rivals", [])]
            tried.choices = [*tried.choices, *rivals]
            tried.is_read = True
            tried.is_doubted = any(each.category is InputWarning for each in doubts)
            tried.is_contested = bool(rivals)
            break
    return tried


def _added(given: Options, options: Options) -> str:
    return " ".join(arguments_of({k: v for k, v in options.items() if k not in given}))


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
            "type": variable.kind.partition(" (")[0],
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
