"""Give a worker process the user's modules as the caller has them: the same files and state."""

import contextlib
import importlib
import importlib.util
import io
import itertools
import os
import pickle
import sys
import threading
import types
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import cloudpickle

from ..core.errors import InputError
from .fingerprints import file_digest
from .scopes import users_file
from .specs import Spec


class Place(NamedTuple):
    module: str
    owner: str  # a class in it, or empty
    attribute: str


class ModuleState(NamedTuple):
    files: dict[str, tuple[str, str]]  # each module's path and digest
    shared: list[str]  # the modules that the caller has imported itself
    values: dict[Place, bytes | None]  # pickled, if they can be
    code: dict[Place, bytes]  # of the functions, as the caller has compiled them


def capture(specs: Iterable[Spec]) -> ModuleState:
    state = ModuleState({}, [], {}, {})
    for spec in specs:
        modules, names = spec.reach()
        for name, module in modules.items():
            path = str(users_file(module))
            state.files[f"{spec.label}: {name}"] = path, file_digest(path)
            if sys.modules.get(name) is not module:
                continue
            state.files[name] = state.files[f"{spec.label}: {name}"]
            state.shared.append(name)
            for place, value in _members(module):
                if place.attribute in names and not isinstance(value, _NO_STATE):
                    state.values[place] = _pickled(value)
                    if isinstance(value, types.FunctionType) and value.__module__ == name:
                        state.code[place] = _compiled(value)
    return state


def restore(state: ModuleState) -> Iterator[str]:
    """Import the shared modules and set their state. Yields a warning for what stays different."""
    for name in state.shared:
        _import(name, *state.files[name])
    lost = []
    for place, pickled in state.values.items():
        try:
            setattr(_owner(place), place.attribute, pickle.loads(pickled or b""))
        except Exception:
            if not callable(getattr(_owner(place), place.attribute, None)):
                lost.append(place)
    lost += [
        p
        for p, code in state.code.items()
        if code != _compiled(getattr(_owner(p), p.attribute, None))
    ]
    for place in lost:
        yield (
            f"Warning: {'.'.join(filter(None, place))} could not be carried over to the workers, "
            "which use what its file says. If that file was edited, reload the module."
        )


def check_files(state: ModuleState, spec: Spec) -> None:
    """Raise ValueError unless the modules beside a solver's file are the caller's."""
    for name, module in spec.reach().modules.items():
        if expected := state.files.get(f"{spec.label}: {name}"):
            _require_same(name, module, *expected)


# These are what the worker's own import makes them.
_NO_STATE = types.ModuleType, property, staticmethod, classmethod, io.IOBase, type(threading.Lock())


def _members(module: types.ModuleType) -> Iterator[tuple[Place, Any]]:
    for name, value in list(vars(module).items()):
        if not name.startswith("__"):
            yield Place(module.__name__, "", name), value
        if isinstance(value, type) and value.__module__ == module.__name__:
            for key, member in vars(value).items():
                is_described = hasattr(member, "__get__") and not hasattr(member, "__code__")
                if not (key.startswith("__") or is_described or isinstance(member, value)):
                    yield Place(module.__name__, name, key), member


def _owner(place: Place) -> Any:
    module = sys.modules[place.module]
    return getattr(module, place.owner, None) if place.owner else module


def _import(name: str, path: str, digest: str) -> None:
    module = None
    with contextlib.suppress(ImportError):
        if "." in name or getattr(importlib.util.find_spec(name), "origin", None) == path:
            module = importlib.import_module(name)
    if module is None and os.path.isfile(path):  # the import path leads elsewhere, or nowhere
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec
        assert spec.loader
        # As pytest's importlib mode does, the caller may have made up the packages above it.
        for package in itertools.accumulate(name.split(".")[:-1], "{}.{}".format):
            sys.modules.setdefault(package, types.ModuleType(package))
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    try:
        _require_same(name, module or importlib.import_module(name), path, digest)
    except ImportError as error:
        raise InputError(f"a worker cannot import {name}: {error}; copy {path} to it") from None


def _require_same(name: str, module: types.ModuleType, path: str, digest: str) -> None:
    found = users_file(module) or getattr(module, "__file__", None)
    if not found or not os.path.isfile(found) or file_digest(found) != digest:
        raise InputError(
            f"a worker's module {name} ({found}) is not the one that the run started with "
            f"({path}); give every worker the same file, and do not edit it during a run"
        )


def _compiled(function: Any) -> bytes:
    code = getattr(function, "__code__", None)
    numbers = code and [each for each in code.co_consts if isinstance(each, int | float)]
    return repr(code and (code.co_code, code.co_names, numbers)).encode()


def _pickled(value: Any) -> bytes | None:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        return None
