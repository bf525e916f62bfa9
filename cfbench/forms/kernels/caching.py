"""Keep compiled kernels on disk, and never run one that is stale or damaged.

numba's own cache looks only at a kernel's own file, and hands whatever it finds to LLVM, which
aborts on a damaged file. It also refuses to compile where it cannot write.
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
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

_FORMS = Path(__file__).parent.parent
_DIGEST_BYTES = 32
_PYTHON = repr(sys.version_info[:2]).encode()
_QUICK = ("build", "simd", "spreading")  # modules whose kernels compile too fast to be worth a word


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    try:
        stored = _Stored(function)
    except (RuntimeError, OSError):  # no folder can be written to
        dispatcher._cache = _Nowhere(function)
    else:
        stored._cache_file = _Files(Path(stored.cache_path), function)
        dispatcher._cache = stored


@cache
def _sources(folder: Path) -> str:
    """A kernel may call those in its own folder and those of `forms`."""
    paths = sorted({*_FORMS.rglob("*.py"), *folder.glob("*.py")})
    return _hash(numba.__version__.encode() + b"".join(path.read_bytes() for path in paths))


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _announce(function: Callable[..., Any], kept: bool) -> None:
    if function.__module__.rpartition(".")[2] not in _QUICK:
        _say_once(
            "Compiling for this machine; later runs start at once."
            if kept
            else "Compiling, since no cache folder can be written to; NUMBA_CACHE_DIR names one."
        )


@cache
def _say_once(text: str) -> None:
    logging.getLogger("cfbench").info(text)


class _Stored(caching.FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes most of a second."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _Nowhere(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, *_: Any) -> None:
        _announce(self._function, kept=False)


class _Files:
    """One file for each compiled version, which starts with the digest of the rest."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function
        self._stem = f"{function.__module__}.{function.__name__}-"

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):
            data = self._path(key).read_bytes()
            if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
                self._debug("loaded from", key)
                return pickle.loads(data[_DIGEST_BYTES:])
        _announce(self._function, kept=True)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        data, path = serialize.dumps(compiled), self._path(key)
        temporary = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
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

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}*.nbc"):
            path.unlink(missing_ok=True)

    def _current(self) -> str:
        return self._stem + _sources(Path(self._function.__code__.co_filename).parent)

    def _path(self, key: Any) -> Path:
        """`key` holds the arguments' types, the processor and the bytecode."""
        return self._folder / f"{self._current()}-{_hash(repr(key[:2]).encode() + _PYTHON)}.nbc"

    def _debug(self, what: str, key: Any) -> None:
        if numba.config.DEBUG_CACHE:
            print(f"[cache] data {what} {self._path(key)}", file=sys.stderr)
