"""A solver as the user names it."""

import hashlib
import inspect
import re
import sys
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from ..basics import registry
from ..basics.keywords import check_options, parse_value, split_list
from ..problems.solution import Solution

Solver = Callable[..., Solution]
BUILT_IN = "cfbench_solvers."
_FILE = re.compile(r"(?P<path>.+?\.py)(?::|$)(?P<rest>.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class SolverSpec:
    """A solver with its options, in a form that can be sent to another process or machine."""

    label: str  # as the user wrote it, options included
    name: str
    options: dict[str, Any]
    file: tuple[str, bytes] | None = None  # the path and the code, as read at the start
    given: Solver | None = None

    @classmethod
    def of(cls, solver: str | Solver) -> "SolverSpec":
        """From a function, "name[:option=value...]" or "file.py:function[:option=value...]"."""
        if callable(solver):
            inner = solver.func if isinstance(solver, partial) else solver
            name = getattr(inner, "__name__", type(inner).__name__)
            bound = solver.keywords if isinstance(solver, partial) else {}
            label = ":".join([name, *(f"{key}={value}" for key, value in bound.items())])
            return cls(label, name, {}, given=solver)
        if not isinstance(solver, str):
            raise ValueError(f"a solver is a name or a function, not {solver!r}")
        in_file = _FILE.fullmatch(solver)
        if in_file and "=" in Path(in_file["path"]).name:
            in_file = None  # an option whose value ends in .py
        name, *assignments = (in_file["rest"] if in_file else solver).split(":")
        options = _parse_options(assignments, solver)
        if not in_file:
            return cls(solver, name, options)
        path = Path(in_file["path"]).expanduser()
        if not name:
            raise ValueError(f"name the function to call, as in {path}:my_solver")
        try:
            return cls(solver, name, options, file=(str(path.resolve()), path.read_bytes()))
        except OSError as error:
            raise ValueError(f"cannot read the solver file {path}: {error.strerror}") from None

    @property
    def built_in(self) -> bool:
        return not self.file and not self.given and registry.is_built_in("solver", self.name)

    def function(self) -> Solver:
        if self.given:
            return self.given
        if not self.file:
            return registry.load("solver", self.name)
        function = getattr(_import_code(*self.file), self.name, None)
        if not callable(function):
            raise ValueError(f"{self.file[0]} has no function named {self.name!r}")
        return function  # type: ignore[no-any-return]

    def fingerprint(self) -> str:
        """What must not change while a stored run goes on under this label."""
        if self.file:
            return hashlib.sha256(self.file[1]).hexdigest()
        if self.built_in:  # not its entry point, which changes when its file moves
            return BUILT_IN
        if not self.given:
            return registry.entries("solver")[self.name].value
        inner = self.given.func if isinstance(self.given, partial) else self.given
        try:
            code = inspect.getsource(inner)
        except (OSError, TypeError):
            compiled = getattr(inner, "__code__", None)
            code = repr((compiled.co_code, compiled.co_names)) if compiled else self.label
        return hashlib.sha256(code.encode()).hexdigest()


def parse_solvers(solvers: str | Solver | Iterable[str | Solver]) -> list[SolverSpec]:
    """Read a list such as "spectral,fixed-point:damping=0.5,tol=1e-8", and check every option."""
    named: list[str | Solver] = []
    for entry in [solvers] if isinstance(solvers, str) or callable(solvers) else solvers:
        if not isinstance(entry, str):
            named.append(entry)
            continue
        for position, item in enumerate(split_list(entry)):
            if position and re.match(r"[\w-]+=", item):  # a further option of the one before
                named[-1] = f"{named[-1]}:{item}"
            else:
                named.append(item)
    specs = [SolverSpec.of(solver) for solver in named]
    labels = [spec.label for spec in specs]
    if not specs:
        raise ValueError("name at least one solver")
    for spec in specs:
        if labels.count(spec.label) > 1:
            raise ValueError(f"the solver {spec.label!r} is named twice")
        check_options(spec.function(), spec.options, spec.name)
    return specs


def _parse_options(assignments: list[str], whole_text: str) -> dict[str, Any]:
    options = {}
    for assignment in (item for text in assignments for item in split_list(text or "?")):
        key, _, value = (part.strip() for part in assignment.partition("="))
        key = key.replace("-", "_")
        if not key or not value or key in options:
            raise ValueError(
                f"cannot read the options of {whole_text!r}; give each once, as in "
                "fixed-point:damping=0.5:tol=1e-8"
            )
        options[key] = parse_value(value)
    return options


@cache
def _import_code(path: str, code: bytes) -> types.ModuleType:
    module = types.ModuleType(f"cfbench_user_{hashlib.sha256(code).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    folder = str(Path(path).parent)
    if folder not in sys.path:
        sys.path.append(folder)  # last, so that its neighbours import but shadow nothing
    stdout, sys.stdout = sys.stdout, sys.stderr  # what it prints must not end up in the results
    try:
        exec(compile(code, path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {path}: {type(error).__name__}: {error}") from error
    finally:
        sys.stdout = stdout
    return module
