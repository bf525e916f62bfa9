"""Run a user's file with the modules beside it, and with nobody else's of the same names."""

import hashlib
import os
import site
import sys
import sysconfig
import threading
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib import invalidate_caches

from ..core.errors import InputError

_lock = threading.RLock()  # sys.modules and sys.path belong to the whole process


@cache
def is_library(path: str) -> bool:
    """Tell whether a file or folder is Python's own, or belongs to an installed package."""
    homes = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    homes += [*site.getsitepackages(), site.getusersitepackages()]
    inside = os.path.realpath(path) + os.sep
    marked = any(f"{os.sep}{name}-packages{os.sep}" in inside for name in ("site", "dist"))
    return marked or inside.startswith(tuple(os.path.realpath(home) + os.sep for home in homes))


def users_file(module: object) -> str | None:
    """Return a module's path, or None if it is a library's or cfbench's."""
    own = getattr(module, "__dict__", {})
    path = own.get("__file__") or next(iter(own.get("__path__") or ()), None)
    ours = str(own.get("__name__")).partition(".")[0] in OUR_PACKAGES
    return None if ours or not isinstance(path, str) or is_library(path) else os.path.realpath(path)


FILE_MODULE = "cfbench_user_"  # how the name of a file's module begins
OUR_PACKAGES = ("cfbench", "cfbench_scenarios", "cfbench_solvers")


def described(error: BaseException) -> str:
    """Describe an exception in a user's code, with the last line of that code that it passed."""
    text = f"{type(error).__name__}: {error}".removeprefix("MatlabError: ")
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        path = frame.f_code.co_filename
        name = str(frame.f_globals.get("__name__"))
        is_theirs = name.partition(".")[0] not in OUR_PACKAGES and not path.startswith("<frozen")
        if is_theirs and not is_library(path):
            return f"{os.path.basename(path)}, line {line}: {text}"
    return text


class Scope:
    """One file, run as a module. What it imports from its folder is there only while it is active.

    A module that the calling script has imported from that folder is shared, with its state.
    """

    def __init__(self, path: str, code: bytes) -> None:
        self._paths = [os.path.dirname(path)]
        self._modules: dict[str, types.ModuleType] = {}
        self._stamps: dict[str, int] = {}
        self._names = set[str]()
        if os.path.isdir(self._paths[0]):  # on another machine it need not be
            self._names = {name.removesuffix(".py") for name in os.listdir(self._paths[0])}
        name = f"{FILE_MODULE}{hashlib.sha256(os.fsencode(path) + code).hexdigest()[:16]}"
        self.module = sys.modules[name] = types.ModuleType(name)
        self.module.__file__ = path
        invalidate_caches()
        try:
            # What it prints must not end up in the results.
            with self.active(), redirect_stdout(sys.stderr):
                exec(compile(code, path, "exec"), self.module.__dict__)
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot import {path}: {described(error)}") from error

    def is_stale(self) -> bool:
        """Tell whether one of its modules has been edited, or imported by the calling script."""
        files = {name: users_file(module) for name, module in self._modules.items()}
        return any(_stamp(file) != stamp for file, stamp in self._stamps.items()) or any(
            users_file(sys.modules.get(name)) == file for name, file in files.items()
        )

    @contextmanager
    def active(self) -> Iterator[None]:
        with _lock:
            hidden = self._hide_namesakes()
            outer = sys.path[:]
            before = set(sys.modules)
            no_bytecode = sys.dont_write_bytecode
            # After the libraries, which it must not shadow, and before the caller's own folders.
            libraries = [entry for entry in outer if entry and is_library(entry)]
            sys.path[:] = inner = [*libraries, *self._paths, *outer]
            sys.modules.update(self._modules)
            sys.dont_write_bytecode = True  # bytecode misses an edit within the same second
            try:
                yield
            finally:
                self._paths[:0] = [os.fspath(entry) for entry in sys.path if entry not in inner]
                self._take_back(before)
                sys.modules.update(hidden)
                sys.path[:] = outer
                sys.dont_write_bytecode = no_bytecode

    def _holds(self, module: object) -> bool:
        file = users_file(module) or ""
        top = getattr(module, "__name__", "").partition(".")[0]
        homes = (os.path.join(os.path.realpath(path), top) for path in self._paths)
        return any(file == home or file.startswith((home + ".", home + os.sep)) for home in homes)

    def _hide_namesakes(self) -> dict[str, types.ModuleType]:
        wanted = (self._names | self._modules.keys()) & sys.modules.keys() - {"__main__"}
        foreign = {
            name
            for name in wanted
            if users_file(sys.modules[name]) and not self._holds(sys.modules[name])
        }
        names = (
            [name for name in sys.modules if name.partition(".")[0] in foreign] if foreign else []
        )
        return {name: sys.modules.pop(name) for name in names}

    def _take_back(self, before: set[str]) -> None:
        for name in sys.modules.keys() - before:
            if name in self._modules:
                del sys.modules[name]
            elif name.partition(".")[0] not in before and self._holds(sys.modules[name]):
                self._modules[name] = sys.modules.pop(name)
                file = str(users_file(self._modules[name]))
                self._stamps[file] = _stamp(file)


def _stamp(path: str) -> int:
    return os.stat(path).st_mtime_ns if os.path.isfile(path) else 0
