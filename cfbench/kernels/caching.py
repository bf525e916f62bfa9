"""Keep compiled kernels on disk, and never run one that is stale or damaged.

numba's own cache looks only at a kernel's own file, and hands whatever it finds to LLVM, which
aborts on a damaged file. It also refuses to compile where it cannot write.

This leans on numba's private classes. Wherever they fail, the kernel is compiled instead.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

_KERNELS = Path(__file__).parent
_DIGEST_BYTES = 32
_PYTHON = repr(sys.version_info[:2]).encode()
_QUICK = ("build", "simd")  # modules whose kernels compile too fast to be worth a word


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    with contextlib.suppress(Exception):
        dispatcher._cache = _Cache(function, dispatcher._cache)


@cache
def _sources(folder: Path) -> str:
    """A kernel may call those in its folder, in the one above, in `kernels` and `objectives`."""
    package = _KERNELS.parent
    types = package / "core" / "terms.py", package / "problems/uplink/affine.py"
    folders = _KERNELS, package / "objectives", folder, folder.parent
    paths = sorted({*types, *(path for each in folders for path in each.glob("*.py"))})
    return _hash(numba.__version__.encode() + b"".join(path.read_bytes() for path in paths))


@cache
def _constants(function: Callable[..., Any]) -> str:
    """Describe what is compiled into a kernel from any file: numbers, and enclosed functions."""
    found: dict[tuple[str, str], object] = {}
    for index, cell in enumerate(function.__closure__ or ()):
        if code := getattr(cell.cell_contents, "__code__", None):
            found["", str(index)] = code.co_code, code.co_names, code.co_consts
    seen = set()
    waiting = [function]
    while waiting:
        caller = waiting.pop()
        for name in caller.__code__.co_names:
            value = caller.__globals__.get(name)
            value = getattr(value, "py_func", value)
            if isinstance(value, int | float):
                found[caller.__name__, name] = value
            elif isinstance(value, FunctionType) and value not in seen:
                seen.add(value)
                waiting.append(value)
    return repr(sorted(found.items()))


def _hash(data: bytes) -> str:
    """Short, since Windows limits a path to 260 characters."""
    return hashlib.sha256(data).hexdigest()[:10]


def _announce(function: Callable[..., Any], kept: bool) -> None:
    if function.__module__.rpartition(".")[2] not in _QUICK:
        _say_once(
            "Compiling for this machine; later runs start at once."
            if kept
            else "Compiling, since kernels cannot be kept on disk; NUMBA_CACHE_DIR names a folder."
        )


@cache
def _say_once(text: str) -> None:
    logging.getLogger("cfbench").info(text)


class _Cache:
    """numba's cache on our files, with every failure taken as a miss."""

    def __init__(self, function: Callable[..., Any], unused: Any) -> None:
        self._function = function
        self._unused = unused
        self._stored = None
        with contextlib.suppress(Exception):  # also where no folder can be written to
            from numba.core.caching import FunctionCache

            stored = FunctionCache(function)
            if hasattr(stored, "_cache_file"):  # or numba's own files would be used, unchecked
                stored._cache_file = _Files(Path(stored.cache_path), function)
                self._stored = stored

    def __getattr__(self, name: str) -> Any:
        return getattr(self._unused, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own would first import all that it can compile, for most of a second."""
        found = None
        if self._stored is not None:
            with contextlib.suppress(Exception):
                from numba.core.runtime import rtsys

                rtsys.initialize(context)
                found = self._stored._load_overload(signature, context)
        if found is None:
            _announce(self._function, kept=self._stored is not None)
        return found

    def save_overload(self, *arguments: Any) -> None:
        if self._stored is not None:
            with contextlib.suppress(Exception):
                self._stored.save_overload(*arguments)


class _Files:
    """One file for each compiled version, which starts with the digest of the rest."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder = folder
        self._function = function
        self._stem = _hash(f"{function.__module__}.{function.__name__}".encode()) + "-"

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):
            data = self._path(key).read_bytes()
            if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
                self._debug("loaded from", key)
                return pickle.loads(data[_DIGEST_BYTES:])
        return None

    def save(self, key: Any, compiled: Any) -> None:
        from numba.core import serialize

        data = serialize.dumps(compiled)
        path = self._path(key)
        temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
        with contextlib.suppress(OSError):  # a full disk only costs the next run its time
            try:
                temporary.write_bytes(hashlib.sha256(data).digest() + data)
                os.replace(temporary, path)
            finally:
                temporary.unlink(missing_ok=True)
            self._debug("saved to", key)
            for other in self._folder.glob(f"{self._stem}*.nbc"):
                if not other.name.startswith(self._current()):
                    other.unlink()

    def _current(self) -> str:
        return self._stem + _sources(Path(self._function.__code__.co_filename).parent)

    def _path(self, key: Any) -> Path:
        """`key` holds the arguments' types, the processor and the bytecode."""
        version = f"{key[:2]!r}{_constants(self._function)}".encode() + _PYTHON
        return self._folder / f"{self._current()}-{_hash(version)}.nbc"

    def _debug(self, what: str, key: Any) -> None:
        if numba.config.DEBUG_CACHE:
            print(f"[cache] data {what} {self._path(key)}", file=sys.stderr)
