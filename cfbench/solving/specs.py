"""A solver or a scenario as the user names it."""

import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ..basics import registry
from ..basics.keywords import check_options, parse_value, split_list
from ..problems.solution import Solution
from .fingerprints import Walk, file_digest, sha256
from .scopes import Scope, users_file

Solver = Callable[..., Solution]
Solvers = str | Solver | Iterable[str | Solver] | Mapping[str, str | Solver]
BUILT_IN = "built-in"  # its fingerprint; not its entry point, which changes when its file moves
IN_FILE = re.compile(r"(?P<path>.+?\.py)(?::|$)(?P<rest>.*)", re.IGNORECASE | re.DOTALL)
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
    text: str = ""  # as the command line takes it, if a dictionary has given it another label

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
            raise ValueError(f"a solver is a name or a function, not {solver!r}")
        in_file = IN_FILE.fullmatch(solver)
        if in_file and "=" in Path(in_file["path"]).name:
            in_file = None  # an option whose value ends in .py
        name, *assignments = (in_file["rest"] if in_file else solver).split(":")
        options = _parse_options(assignments, solver)
        if not in_file:
            return cls(solver, name, options, role=role)
        path = Path(in_file["path"]).expanduser()
        if not name:
            raise ValueError(f"name the function to call, as in {path}:my_{role}")
        try:
            file = str(path.resolve()), path.read_bytes()
        except OSError as error:
            raise ValueError(f"cannot read the {role} file {path}: {error.strerror}") from None
        if file in _scopes and _scopes[file].is_stale():
            del _scopes[file]
        return cls(solver, name, options, file, role=role)

    @cached_property
    def built_in(self) -> bool:
        return not self.file and not self.given and registry.is_built_in(self.role, self.name)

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
            raise ValueError(f"{self.file[0]} has no function named {self.name!r}")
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

    def fingerprint(self) -> str:
        """What must not change while a stored run goes on under this label, as "code:values"."""
        if self.built_in:
            return BUILT_IN
        walk = Walk(folder=os.path.dirname(self.file[0]) if self.file else "")
        with self.loaded() as function:
            values = walk.whole([function, self.options])
        # In its own module only what it uses counts, so that other functions there may change.
        home = inspect.unwrap(_unbound(function)).__module__ if not self.file else None
        files = {name: str(users_file(module)) for name, module in walk.modules.items()}
        helpers = [p for n, p in files.items() if n != home and not n.startswith("cfbench_user_")]
        code = sorted(file_digest(path) for path in helpers if os.path.isfile(path))
        if not self.file and not self.given:
            code.append(getattr(registry.entries(self.role)[self.name].dist, "version", ""))
        return f"{sha256(self.file and self.file[1], code)}:{values}"

    def is_unchanged(self, stored: str) -> bool:
        """Whether a stored run's fingerprint, of any format, is of this very function."""
        if self.built_in:
            return stored == BUILT_IN or stored.startswith("cfbench_solvers.")
        own = self.fingerprint()
        if stored in (own, self._format_1_fingerprint()):
            return True
        if self.file and stored.partition(":")[0] == own.partition(":")[0]:
            self.forget()
            return self.fingerprint() != own  # its values differ on every import, as a time does
        return False

    def _format_1_fingerprint(self) -> str:
        if self.file:
            return hashlib.sha256(self.file[1]).hexdigest()
        if not self.given:
            return registry.entries(self.role)[self.name].value
        inner = _unbound(self.given)
        try:
            code = inspect.getsource(inner)
        except (OSError, TypeError):
            compiled = getattr(inner, "__code__", None)
            code = repr((compiled.co_code, compiled.co_names)) if compiled else self.label
        return hashlib.sha256(code.encode()).hexdigest()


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
        raise ValueError("name at least one solver")
    for spec in specs:
        if labels.count(spec.label) > 1:
            hint = '; name each in a dictionary, as in {"ours": f}' * bool(spec.given)
            raise ValueError(f"the solver {spec.label!r} is named twice{hint}")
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
            raise ValueError(
                f"cannot read the options of {whole_text!r}; give each once, as in "
                "fixed-point:damping=0.5:tol=1e-8"
            )
        options[key] = parse_value(value)
    return options
