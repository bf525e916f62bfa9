"""Digests of a user's source files and data, and the modules that a function may reach."""

import ast
import contextlib
import hashlib
import importlib
import os
import sys
import types
from collections.abc import Iterable, Iterator
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..core.own import OwnFunction
from .scopes import OUR_PACKAGES, is_library, users_file

_SCRIPTS = ("__main__", "__mp_main__")


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def data_digest(value: Any) -> str:
    """Return a digest of arrays and plain values, which may lie in tuples and dictionaries."""
    digest = hashlib.sha256()

    def add(each: Any) -> None:
        if isinstance(each, dict | tuple):
            for item in each.items() if isinstance(each, dict) else each:
                add(item)
        else:
            array = np.ascontiguousarray(each.name if isinstance(each, OwnFunction) else each)
            data = repr(each).encode() if array.dtype == object else array.tobytes()
            digest.update(f"{array.dtype}{array.shape}".encode() + data)

    add(value)
    return f"data:{digest.hexdigest()}"


def networks_digest(networks: Iterable[Any]) -> str:
    """Return a digest of the networks' fields.

    A field at its default is left out, so that one that a later release adds changes nothing.
    """

    def given(network: Any) -> dict[str, Any]:
        return {
            name: value
            for name, value in sorted(vars(network).items())
            if isinstance(value, tuple | list | np.ndarray) or value != getattr(type(network), name)
        }

    return f"networks-{data_digest(tuple(map(given, networks)))}"


class Reach(NamedTuple):
    modules: dict[str, types.ModuleType]  # the user's own, without the calling script
    names: set[str]  # every name that their functions use


def reach_of(function: Any) -> Reach:
    """Find the user's modules that `function` refers to, and those that they import in turn.

    It may hold too many. A solver's answers, and not this, show whether the solver has changed.
    """
    reach = Reach({}, set())
    waiting = list[Any]()

    class Tracer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, types.FunctionType | type):
                waiting.append(sys.modules.get(value.__module__))
                reach.names.add(value.__name__)
            elif isinstance(value, types.ModuleType):
                waiting.append(value)
            elif isinstance(value, types.CodeType):
                reach.names.update(value.co_names)
                waiting.extend(map(sys.modules.get, value.co_names))
            return super().reducer_override(value)

    waiting.append(sys.modules.get(getattr(function, "__module__", None) or ""))
    with contextlib.suppress(Exception), open(os.devnull, "wb") as nowhere:
        Tracer(nowhere).dump(function)
    while waiting:
        module = waiting.pop()
        path = users_file(module)
        if path and module.__name__ not in (*reach.modules, *_SCRIPTS) and os.path.isfile(path):
            reach.modules[module.__name__] = module
            with contextlib.suppress(SyntaxError, ValueError):
                tree = ast.parse(Path(path).read_bytes())
                reach.names.update(_used_names(tree))
                waiting += _imported(tree, module.__package__)
    return reach


def _used_names(tree: ast.AST) -> Iterator[str]:
    functions = (n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef | ast.Lambda))
    for node in (node for function in functions for node in ast.walk(function)):
        for part in ("id", "attr", "name", "value"):
            if isinstance(text := getattr(node, part, None), str):
                yield text


def _imported(tree: ast.AST, package: str | None) -> Iterator[types.ModuleType]:
    """Yield the modules that a syntax tree imports, if they are loaded or are the user's own.

    An import of the user's own code inside a function is carried out now.
    """
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names = [base, *(f"{base}.{alias.name}" for alias in node.names)]
        for name in names:
            with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(sys.stderr):
                top = find_spec(name.partition(".")[0])
                if name in sys.modules or (top and _is_users(top)):
                    yield importlib.import_module(name)


def _is_users(found: Any) -> bool:
    place = found.origin if found.has_location else next(iter(found.submodule_search_locations))
    return found.name not in OUR_PACKAGES and not is_library(place)
