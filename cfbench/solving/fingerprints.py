"""A digest of what a user's function computes: its code, and every value that the code can reach.

Libraries count by name only. Nothing depends on addresses, line numbers or the order of a set, so
the same function gives the same digest in another process.
"""

import contextlib
import dis
import hashlib
import importlib
import importlib.util
import inspect
import os
import random
import sys
import types
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from .scopes import OUR_PACKAGES, is_library, users_file

# A text that names such a file stands for its content.
_MODEL_SUFFIXES = (".npy", ".npz", ".pt", ".pth", ".pkl", ".mat", ".h5", ".onnx", ".keras")
_MODEL_SUFFIXES += (".safetensors", ".joblib")  # type: ignore[assignment]
_MAX_DEPTH = 120
_UNSEEDED = 2**64  # entropy from the operating system is longer than any seed that people type

Place = tuple[str, str]  # a module's name, and an attribute or "Class.attribute" in it


def sha256(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Walk:
    """`compiled` goes by bytecode, which shows what really runs but differs between Pythons."""

    def __init__(self, compiled: bool = False, folder: str = "") -> None:
        self.modules: dict[str, types.ModuleType] = {}  # the user's own that were reached
        self.places: dict[Place, Any] = {}  # what is used of them
        self._compiled, self._folder = compiled, folder
        self._whole: set[str] = set()  # modules that are used as objects
        self._names: set[str] = set()  # every attribute that any of the code asks for
        self._written: set[Place] = set()
        self._seen: dict[int, tuple[Any, str]] = {}
        self._depth = 0

    def whole(self, value: Any) -> str:
        """The digest of `value`, and of all that it uses in the user's modules."""
        own, found = self.of(value), dict[Place, str]()
        while True:
            for name in self._whole:
                members = vars(self.modules[name])
                self.places |= {(name, key): members[key] for key in self._names & members.keys()}
            new = sorted(self.places.keys() - found.keys())
            if not new:
                break
            found |= {place: self.of(self.places[place]) for place in new}
        # What the code itself assigns to is its scratch space, such as a counter.
        kept = [(_stable(m), k, v) for (m, k), v in found.items() if (m, k) not in self._written]
        return sha256(own, sorted(kept))

    def of(self, value: Any) -> str:
        """The digest of `value` alone. What it uses in a module is noted in `places`."""
        if isinstance(value, str | PurePath):
            return sha256(str(value), self._content(str(value)))
        if value is None or isinstance(value, bool | int | float | complex | bytes):
            return sha256(value)
        if id(value) not in self._seen and self._depth < _MAX_DEPTH:
            self._seen[id(value)] = value, "a cycle"
            self._depth += 1
            try:
                self._seen[id(value)] = value, sha256(*self._parts(value))
            except Exception:  # a lock or an open file, say: only its kind can be told
                self._seen[id(value)] = value, type(value).__name__
            self._depth -= 1
        return self._seen.get(id(value), (None, "too deep"))[1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return [*map(self.of, value)]
        if type(value) is dict:
            return [(self.of(key), self.of(item)) for key, item in value.items()]
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, np.random.Generator):  # its state moves on with every call
            seed = getattr(value.bit_generator.seed_seq, "entropy", None)
            return [seed if isinstance(seed, int) and seed < _UNSEEDED else None]
        if isinstance(value, random.Random | np.random.RandomState):
            return []
        if isinstance(value, types.ModuleType):
            self._whole |= {value.__name__} if self._reach(value) else set()
            return [_stable(value.__name__)]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.MethodType):
            return [self.of(value.__func__), self.of(value.__self__)]
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, property):
            return [self.of(value.fget)]
        for name in ("py_func", "__wrapped__", "__func__"):  # compiled, cached or decorated
            if isinstance(getattr(value, name, None), types.FunctionType):
                return [self.of(type(value)), self.of(getattr(value, name))]
        if hasattr(type(value), "detach") and hasattr(type(value), "numpy"):  # a tensor
            return [self.of(value.detach().cpu().numpy())]
        try:
            pieces = value.__reduce_ex__(4)
        except Exception:
            pieces = type(value), vars(value)
        if isinstance(pieces, str):
            return [pieces]
        return [self.of([*each] if isinstance(each, Iterator) else each) for each in pieces]

    def _reach(self, module: types.ModuleType | None) -> bool:
        """Note a module if it is the user's own, and one that another process can import."""
        if module is None or not users_file(module) or module.__name__ in _SCRIPTS:
            return False
        self.modules[module.__name__] = module
        return True

    def _function(self, function: types.FunctionType) -> list[Any]:
        bound = [_contents(cell) for cell in function.__closure__ or ()]
        code, space = function.__code__, function.__globals__
        home = str(space.get("__name__"))
        module = sys.modules.get(home)
        if _is_foreign(home) and getattr(module, "__dict__", None) is space:
            return [home, code.co_qualname, self.of(bound)]
        shared = getattr(module, "__dict__", None) is space and self._reach(module)
        parts = [self._text(code), self.of([bound, function.__defaults__, function.__kwdefaults__])]
        steps = [step for each in _nested(code) for step in dis.get_instructions(each)]
        written = {step.argval for step in steps if step.opname == "STORE_GLOBAL"}
        self._written |= {(home, name) for name in written}
        texts = [c for each in _nested(code) for c in each.co_consts if isinstance(c, str)]
        names = {name for each in _nested(code) for name in each.co_names}
        self._names |= {name for name in (*names, *texts) if not name.startswith("__")}
        for name in sorted({s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")}):
            if name in space and shared and not name.startswith("__"):
                self.places[home, name] = space[name]
            elif name in space and name not in written and not name.startswith("__"):
                parts.append(self.of(space[name]))
        imported = [(step.argval, steps[i - 2].argval) for i, step in _imports(steps)]
        imported += [(text, 0) for text in texts if names & {"import_module", "__import__"}]
        for name, level in imported:
            self._import("." * (level if isinstance(level, int) else 0) + name, space, names)
        return [*parts, *filter(None, map(self._content, texts)), self.of(vars(function))]

    def _import(self, name: str, space: dict[str, Any], members: set[str]) -> None:
        """Follow an import within a function, if it is of the user's own code."""
        with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(sys.stderr):
            name = importlib.util.resolve_name(name, space.get("__package__"))
            top = name.partition(".")[0]
            found = None if top in OUR_PACKAGES else importlib.util.find_spec(top)
            assert found
            where = [found.origin] * found.has_location or found.submodule_search_locations
            if where and not is_library(str(next(iter(where)))):
                __import__(name, fromlist=sorted(members))
                for each in (top, name):
                    self.of(sys.modules[each])

    def _class(self, kind: type) -> list[Any]:
        if _is_foreign(kind.__module__):
            return [kind.__module__, kind.__qualname__]
        members = {
            name: member
            for name, member in vars(kind).items()
            if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc"))
        }
        module = sys.modules.get(kind.__module__)
        if getattr(module, kind.__name__, None) is kind and self._reach(module):
            self.places |= {
                (kind.__module__, f"{kind.__name__}.{k}"): v for k, v in members.items()
            }
            members = {}
        return [kind.__name__, self.of(kind.__bases__), self.of(dict(sorted(members.items())))]

    def _text(self, code: types.CodeType) -> str:
        if not self._compiled and code.co_name != "<lambda>":  # whose source is its whole line
            with contextlib.suppress(OSError, SyntaxError, TypeError):
                return inspect.getsource(code)
        constants = [
            [self.of(c) for c in each.co_consts if not isinstance(c, types.CodeType)]
            for each in _nested(code)
        ]
        return sha256([(each.co_code, each.co_names) for each in _nested(code)], constants)

    def _content(self, text: str) -> str | None:
        if text.endswith(_MODEL_SUFFIXES):
            for path in (text, os.path.join(self._folder, text)):
                if os.path.isfile(path):
                    return file_digest(path)
        return None


_SCRIPTS = ("__main__", "__mp_main__")


def _is_foreign(name: str) -> bool:
    return name not in _SCRIPTS and name in sys.modules and not users_file(sys.modules[name])


def _stable(name: str) -> str:
    """A solver file's module is named after its path, which may change."""
    return "" if name.startswith("cfbench_user_") else name


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _imports(steps: list[dis.Instruction]) -> Iterator[tuple[int, dis.Instruction]]:
    return ((index, step) for index, step in enumerate(steps) if step.opname == "IMPORT_NAME")
