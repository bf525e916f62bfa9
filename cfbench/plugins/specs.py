"""A solver or a scenario as the user names it."""

import contextlib
import hashlib
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ..core import registry
from ..core.errors import InputError
from ..core.keywords import check_options, parse_value, split_list
from .fingerprints import Reach, file_digest, reach_of
from .scopes import FILE_MODULE, Scope, users_file

Solver = Callable[..., Any]
Solvers = str | Solver | Iterable[str | Solver] | Mapping[str, str | Solver]
BUILT_IN = "built-in"  # its fingerprint; not its entry point, which changes when its file moves
IN_FILE = re.compile(r"(?P<path>.+?\.py)(?::|$)(?P<rest>.*)", re.IGNORECASE | re.DOTALL)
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
    def of(cls, solver: str | Callable[..., Any], role: str = "solver") -> "Spec":
        """From a function, "name[:option=value...]" or "file.py:function[:option=value...]"."""
        if callable(solver):
            inner = solver.func if isinstance(solver, partial) else solver
            name = getattr(inner, "__name__", type(inner).__name__)
            bound = solver.keywords if isinstance(solver, partial) else {}
            label = ":".join([name, *(f"{key}={value}" for key, value in bound.items())])
            return cls(label, name, {}, given=solver, role=role)
        if not isinstance(solver, str):
            raise InputError(f"a solver is a name or a function, not {solver!r}")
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
        try:
            file = str(path.resolve()), path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the {role} file {path}: {error.strerror}") from None
        if file in _scopes and _scopes[file].is_stale():
            del _scopes[file]
        return cls(solver, name, options, file, role=role)

    @cached_property
    def built_in(self) -> bool:
        is_named = not (self.file or self.given or self.is_saved)
        return is_named and registry.is_built_in(self.role, self.name)

    @property
    def is_users(self) -> bool:
        """Whether it runs a user's code."""
        return not (self.built_in or self.is_saved)

    def function(self) -> Callable[..., Any]:
        """To look at. Call it only within `loaded`."""
        if self.given:
            return self.given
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
        """The function, with the modules beside its file in place."""
        function = self.function()
        with _scopes[self.file].active() if self.file else nullcontext():
            yield function

    def forget(self) -> None:
        """Its file will be run anew, as a worker runs it."""
        if self.file:
            _scopes.pop(self.file, None)

    def reach(self) -> Reach:
        """The user's modules that it may use, without the file that it is named by."""
        if self.built_in or self.is_saved:
            return Reach({}, set())
        with self.loaded() as function:
            found, names = reach_of(function)
        return Reach({k: v for k, v in found.items() if not k.startswith(FILE_MODULE)}, names)

    def fingerprint(self) -> str:
        """A digest of its source files. For a function in memory, its own text stands for its file.

        That file is the caller's script, which may change in other places.
        """
        if self.built_in:
            return BUILT_IN
        if self.is_saved:
            return f"{_SOURCES}{self.answers}"
        own, home = self.file[1] if self.file else b"", None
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

    def has_same_sources(self, stored: str) -> bool:
        """Of the digests of formats 1 and 2, only that of a file in format 1 can be made again."""
        if self.built_in or stored == BUILT_IN:
            return self.built_in and (stored == BUILT_IN or stored.startswith("cfbench_solvers."))
        if stored.startswith(_SOURCES):
            return stored == self.fingerprint()
        return ":" in stored or not self.file or stored == hashlib.sha256(self.file[1]).hexdigest()


def _unbound(function: Callable[..., Any]) -> Callable[..., Any]:
    return function.func if isinstance(function, partial) else function


def parse_solvers(solvers: Solvers) -> list[Spec]:
    """Read a list such as "spectral,fixed-point:damping=0.5,tol=1e-8", and check every option.

    In a dictionary, the keys are the names that the results give them.
    """
    if isinstance(solvers, Mapping):
        named = {str(label): Spec.of(each) for label, each in solvers.items()}
        specs = [replace(spec, label=label, text=spec.label) for label, spec in named.items()]
    else:
        specs = [Spec.of(solver) for solver in _listed(solvers)]
    labels = [spec.label for spec in specs]
    if not specs:
        raise InputError("name at least one solver")
    for spec in specs:
        if labels.count(spec.label) > 1:
            hint = '; name each in a dictionary, as in {"ours": f}' if spec.given else ""
            raise InputError(f"the solver {spec.label!r} is named twice{hint}")
        spec.forget()
    for spec in specs:
        check_options(spec.function(), spec.options, spec.name)
    return specs


def _listed(solvers: str | Solver | Iterable[str | Solver]) -> list[str | Solver]:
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
    return named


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
