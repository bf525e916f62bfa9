"""A solver or a scenario as the user names it."""

import contextlib
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ..core import registry
from ..core.errors import InputError
from ..core.keywords import keywords, parse_value, split_list
from .fingerprints import Reach, file_digest, reach_of
from .matlab import MatlabSolver
from .scopes import FILE_MODULE, Scope, users_file

Solver = Callable[..., Any]

BUILT_IN = "built-in"  # its fingerprint; not its entry point, which changes when its file moves
UNNAMED = "answers"  # the label of saved answers that have none
IN_FILE = re.compile(r"(?P<path>.+?\.py)(?::|$)(?P<rest>.*)", re.IGNORECASE | re.DOTALL)
_OTHER_FILE = re.compile(
    r"(?P<path>[^=]+?\.(?P<suffix>m|mat|npy|npz|h5|hdf5|nc|csv|tsv|txt|xlsx))(?::(?P<rest>.*))?",
    re.IGNORECASE | re.DOTALL,
)
_matlab: dict[tuple[str, bytes], MatlabSolver] = {}
_SOURCES = "sources:"
_scopes: dict[tuple[str, bytes], Scope] = {}


@dataclass(frozen=True)
class Spec:
    """A function with its options, in a form that can be sent to another process or machine."""

    label: str  # as the user wrote it, options included
    name: str
    options: dict[str, Any]
    file: tuple[str, bytes] | None = None  # the path and the code, as read at the start
    given: Callable[..., Any] | None = None
    role: str = "solver"  # or "scenario"
    text: str = ""  # as the command line takes it, if it has been given another label
    is_saved: bool = False  # whether it stands for answers that the study holds under its label
    answers: Any = None  # their file or their arrays, until they are read; then their digest

    @classmethod
    def of(cls, solver: Any, role: str = "solver") -> "Spec":
        """Make a spec from a function, a name, a file or saved answers.

        A function is named as "name[:option=value...]" or "file.py:function[:option=value...]".
        """
        if callable(solver):
            inner = solver.func if isinstance(solver, partial) else solver
            name = getattr(inner, "__name__", type(inner).__name__)
            bound = solver.keywords if isinstance(solver, partial) else {}
            label = ":".join([name, *(f"{key}={value}" for key, value in bound.items())])
            return cls(label, name, {}, given=solver, role=role)
        if isinstance(solver, Mapping) or hasattr(solver, "shape"):
            return cls(UNNAMED, UNNAMED, {}, is_saved=True, answers=solver)
        solver = os.fspath(solver) if isinstance(solver, os.PathLike) else solver
        if not isinstance(solver, str):
            raise InputError(f"a solver is a name, a file or a function, not {solver!r}")
        if role == "solver" and (other := _OTHER_FILE.fullmatch(solver)):
            path = Path(other["path"]).expanduser()
            options = _parse_options(other["rest"].split(":") if other["rest"] else [], solver)
            if other["suffix"].lower() == "m":
                return cls(solver, path.stem, options, _read(path, role))
            return cls(solver, path.stem, options, is_saved=True, answers=path)
        in_file = IN_FILE.fullmatch(solver)
        if in_file and "=" in Path(in_file["path"]).name:
            in_file = None  # an option whose value ends in .py
        name, *assignments = (in_file["rest"] if in_file else solver).split(":")
        options = _parse_options(assignments, solver)
        if not in_file:
            return cls(solver, name, options, role=role)
        path = Path(in_file["path"]).expanduser()
        if not name:
            raise InputError(f"name the function to call, as in {path}:my_{role}")
        file = _read(path, role)
        if file in _scopes and _scopes[file].is_stale():
            del _scopes[file]
        return cls(solver, name, options, file, role=role)

    @cached_property
    def built_in(self) -> bool:
        is_named = not (self.file or self.given or self.is_saved)
        return is_named and registry.is_built_in(self.role, self.name)

    @property
    def is_matlab(self) -> bool:
        return self.file is not None and self.file[0].lower().endswith(".m")

    @property
    def is_batched(self) -> bool:
        return self.is_users and hasattr(_unbound(self.function()), "is_batched")

    @property
    def is_users(self) -> bool:
        """Whether it runs a user's code."""
        return not (self.built_in or self.is_saved)

    def function(self) -> Callable[..., Any]:
        """Return the function, for inspection. Call it only within `loaded`."""
        if self.given:
            return self.given
        if self.is_saved:
            raise InputError(f"{self.label} holds answers, which compare, score and check take")
        if self.file and self.is_matlab:
            if self.file not in _matlab:
                _matlab[self.file] = MatlabSolver(*self.file)
            return _matlab[self.file]
        if not self.file:
            return registry.load(self.role, self.name)
        if self.file not in _scopes:
            _scopes[self.file] = Scope(*self.file)
        function = getattr(_scopes[self.file].module, self.name, None)
        if not callable(function):
            raise InputError(f"{self.file[0]} has no function named {self.name!r}")
        return function  # type: ignore[no-any-return]

    @contextmanager
    def loaded(self) -> Iterator[Callable[..., Any]]:
        """Yield the function, with the modules beside its file in place."""
        function = self.function()
        with _scopes[self.file].active() if self.file and not self.is_matlab else nullcontext():
            yield function

    def forget(self) -> None:
        """Forget the loaded file, so that it will be run anew, as a worker runs it."""
        if self.file:
            _scopes.pop(self.file, None)
            _matlab.pop(self.file, None)

    def reach(self) -> Reach:
        """Find the user's modules that the function may use, without the file that names it."""
        if not self.is_users or self.is_matlab:
            return Reach({}, set())
        with self.loaded() as function:
            found, names = reach_of(function)
        return Reach({k: v for k, v in found.items() if not k.startswith(FILE_MODULE)}, names)

    def fingerprint(self) -> str:
        """Return a digest of the function's source files.

        For a function in memory, its own text stands for its file. That file is the caller's
        script, which may change in other places.
        """
        if self.built_in:
            return BUILT_IN
        if self.is_saved:
            return f"{_SOURCES}{self.answers}"
        own = self.file[1] if self.file else b""
        home = None
        if self.given:
            inner = inspect.unwrap(_unbound(self.given))
            inner = inner if inspect.isroutine(inner) else type(inner)
            home = inner.__module__
            with contextlib.suppress(OSError, TypeError, SyntaxError):
                if inner.__name__ != "<lambda>":  # whose source is its whole line
                    own = inspect.getsource(inner).encode()
        modules = (module for name, module in self.reach().modules.items() if name != home)
        files = sorted(file_digest(str(users_file(module))) for module in modules)
        return _SOURCES + hashlib.sha256(own + repr(files).encode()).hexdigest()

    def call(self) -> str:
        """Write the solver's name and options in one standard form, whatever its label.

        An option at its default is left out.
        """
        if self.given or self.is_saved:
            return ""  # its fingerprint and its answers say what it is
        defaults = keywords(self.function())
        changed = [k for k, v in self.options.items() if k not in defaults or v != defaults[k]]
        return ":".join([self.name, *(f"{k}={self.options[k]}" for k in sorted(changed))])

    def has_same_sources(self, stored: str) -> bool:
        """Tell whether a `stored` fingerprint matches the function's sources, as far as is known.

        Of the digests of formats 1 and 2, only that of a file in format 1 can be made again.
        """
        if self.built_in or stored == BUILT_IN:
            return self.built_in and (stored == BUILT_IN or stored.startswith("cfbench_solvers."))
        if stored.startswith(_SOURCES):
            return stored == self.fingerprint()
        return ":" in stored or not self.file or stored == hashlib.sha256(self.file[1]).hexdigest()


def _read(path: Path, role: str) -> tuple[str, bytes]:
    try:
        return str(path.resolve()), path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {role} file {path}: {error.strerror}") from None


def _unbound(function: Callable[..., Any]) -> Callable[..., Any]:
    return function.func if isinstance(function, partial) else function


def _parse_options(assignments: list[str], whole_text: str) -> dict[str, Any]:
    options = {}
    for assignment in (item for text in assignments for item in split_list(text or "?")):
        key, _, value = (part.strip() for part in assignment.partition("="))
        key = key.replace("-", "_")
        if not key or not value or key in options:
            raise InputError(
                f"cannot read the options of {whole_text!r}; give each once, as in "
                "fixed-point:damping=0.5:tol=1e-8"
            )
        options[key] = parse_value(value)
    return options
