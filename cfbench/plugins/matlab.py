"""A solver in an .m file: what it is sent, and what it sends back."""

import contextlib
import math
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import numbers, on_host
from ..core.errors import InputError, Unsupported
from ..problems.base import BaseProblem
from ..problems.types.catalogue import type_of
from ..problems.types.problem_type import TERM_NAMES
from .matlab_process import MatlabError, Process

START_S = 30.0  # the least time that MATLAB gets to start, whatever the timeout
_SETTINGS = ("link", "objective", "scheme", "combining", "max_cluster", "precoding", "users", "aps")
_LIMITS = ("pmax_mw", "ap_pmax_mw")


class Timed(NamedTuple):
    """An answer, with the seconds that its solver's own process has measured."""

    answer: Any
    seconds: float


def find_engine(engine: str | None) -> str:
    wanted = engine or os.environ.get("CFBENCH_MATLAB")
    for name in [wanted] if wanted else ["matlab", "octave-cli", "octave"]:
        if found := shutil.which(str(name)):
            return found
    raise InputError(
        f"{wanted or 'neither matlab nor octave'} is {'not ' if wanted else ''}on the path; name "
        "the program to run, as in rule.m:engine=octave, or in the variable CFBENCH_MATLAB"
    )


class MatlabSolver:
    def __init__(self, path: str, code: bytes) -> None:
        self.path = Path(path)
        self.code = code
        self._processes: dict[str, Process] = {}
        self._failures: dict[str, MatlabError] = {}
        if not re.fullmatch(r"[A-Za-z]\w*", self.path.stem, re.ASCII):
            raise InputError(f"{self.path.name} is no name for a MATLAB function; rename the file")
        sources = b"".join(each.read_bytes() for each in self.path.parent.glob("*.m")) + code
        self._wants_terms = b"term_" in sources  # they are megabytes a drop

    def started(self, timeout: float | None = None, *, engine: str | None = None) -> Process:
        """Return the solver's process, and start one if none is running.

        A start that has failed is not repeated.
        """
        program = find_engine(engine)
        process = self._processes.get(program)
        if program not in self._failures and not (process and process.is_running):
            allowed_s = math.inf if timeout is None else max(timeout, START_S)
            try:
                self._processes[program] = Process(program, self.path, self.code, allowed_s)
            except MatlabError as error:
                self._failures[program] = error
        if failure := self._failures.get(program):
            raise type(failure)(*failure.args)
        return self._processes[program]

    def __call__(self, problem: BaseProblem, *, engine: str | None = None) -> Timed:
        fields = self._fields(problem)
        reply = self.started(engine=engine).ask(fields)
        if "failure" in reply:
            raise _failure(reply, fields)
        declared = type_of(problem).arrays(problem)
        arrays = {}
        for key, array in reply.items():
            if key == "answer" or key.startswith("answer_"):
                name = key.removeprefix("answer").removeprefix("_") or declared[0].name
                axes = next((len(each.axes) for each in declared if each.name == name), array.ndim)
                # MATLAB has no vectors, and drops trailing axes of length 1.
                is_vector = axes == 1 and array.size in array.shape
                arrays[name] = (
                    array.ravel()
                    if is_vector
                    else array.reshape(array.shape + (1,) * (axes - array.ndim))
                )
        return Timed(arrays, reply["seconds"].item())

    def _fields(self, problem: BaseProblem) -> dict[str, Any]:
        declared = type_of(problem)
        found = {
            n: getattr(problem, n)
            for n in (*_SETTINGS, *declared.attributes)
            if hasattr(problem, n)
        }
        if self._wants_terms and declared.terms:
            found |= dict(zip(TERM_NAMES, declared.terms(problem), strict=False))
        return _as_struct(found | declared.further_fields(problem))


def _as_struct(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Convert values to the forms that a MATLAB solver gets."""
    struct: dict[str, Any] = {}
    for name, value in fields.items():
        if not re.fullmatch(r"[A-Za-z]\w{0,30}", str(name), re.ASCII):
            raise Unsupported(f"{name!r} is no name for a field in MATLAB; rename it")
        if value is None:
            struct[name] = np.empty((0, 0))
        elif isinstance(value, str):  # SciPy writes no subclass of it
            struct[name] = str(value)
        elif isinstance(value, Mapping):
            struct[name] = _as_struct(value)
        else:
            try:
                array = numbers(on_host(value), name, "biufc")
            except InputError as error:
                raise Unsupported(f"for MATLAB, {error}") from None
            # Integer arithmetic would round in silence.
            struct[name] = array.astype(np.float64) if array.dtype.kind in "iu" else array
    return struct


def _failure(reply: dict[str, Any], fields: dict[str, Any]) -> Exception:
    message, identifier, file = ("".join(reply[key]) for key in ("failure", "identifier", "file"))
    if identifier == "cfbench:unsupported":
        return Unsupported(message)
    if not file:
        return MatlabError(message)
    line = int(reply["line"].item())
    with contextlib.suppress(OSError, IndexError):
        text = Path(file).read_text(errors="replace").splitlines()[line - 1]
        for name in (name for name in _LIMITS if name not in fields and f".{name}" in text):
            return Unsupported(f"it asks for {name}, which belongs to the other link")
    return MatlabError(f"{Path(file).name}, line {line}: {message}")
