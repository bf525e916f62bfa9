"""Keep compiled kernels on disk by their content, and never run one that is stale or damaged.

numba's own cache looks only at a kernel's own file, hands whatever it finds to LLVM, which aborts
on a damaged file, and refuses a folder that it cannot write to. Its documented hook, the locator
classes, chooses only the folder and the stamp, and does so for the whole process. So this takes the
place of a dispatcher's private cache. Wherever that fails, the kernel is compiled instead.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from .compiler_time import COMPILER
from .folders import folders, read_trusted
from .modes import NotStored, may_compile
from .permissions import make_folder, write_new

_SIMD = Path(__file__).with_name("simd.py")  # its intrinsics have no code that could be followed
_DIGEST_BYTES = 32


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    with contextlib.suppress(Exception):
        if function.__closure__:
            # numba knows a loaded kernel by its name and by a count in the process that compiled
            # it. Closures of one function would else share their constants, and read wrong ones.
            function.__qualname__ += f"_{_content(function).hex()[:12]}"
        dispatcher._cache = _Cache(function, dispatcher._cache)


@cache
def _content(function: Callable[..., Any]) -> bytes:
    """Digest all that is compiled into a kernel: the files of what it calls, and their values."""
    files = {str(_SIMD)}
    values = []
    seen = set()
    waiting = [function]
    while waiting:
        caller = waiting.pop()
        if caller in seen:
            continue
        seen.add(caller)
        files.add(caller.__code__.co_filename)
        values.append((caller.__qualname__, ""))
        for name, value in _reached(caller):
            value = getattr(value, "py_func", getattr(value, "__wrapped__", value))
            is_foreign = str(getattr(value, "__module__", "")).startswith(("numpy", "numba"))
            if isinstance(value, FunctionType) and not is_foreign:
                waiting.append(value)
            elif isinstance(value, ModuleType) and value.__name__.startswith("cfbench"):
                files.add(str(value.__file__))
            elif isinstance(value, int | float | np.ndarray):
                values.append((name, np.asarray(value).tobytes().hex()))
            elif isinstance(value, type):
                values.append((name, repr(getattr(value, "_fields", ""))))
    about = sorted(values), sorted(map(_digest_of, files)), numba.__version__, sys.version_info[:2]
    return hashlib.sha256(repr(about).encode()).digest()


def _reached(function: Any) -> Iterator[tuple[str, Any]]:
    """Yield what a function encloses, and the globals that it or an inner function names."""
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    yield from zip(function.__code__.co_freevars, cells, strict=True)
    waiting = [function.__code__]
    while waiting:
        code = waiting.pop()
        waiting += [each for each in code.co_consts if isinstance(each, CodeType)]
        yield from ((name, function.__globals__.get(name)) for name in code.co_names)


@cache
def _digest_of(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


class _Cache:
    """One file for each compiled version, which starts with the digest of the rest."""

    def __init__(self, function: Callable[..., Any], unused: Any) -> None:
        self._function = function
        self._unused = unused

    def __getattr__(self, name: str) -> Any:
        return getattr(self._unused, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel from disk, or return None to have it compiled.

        numba's own loader would first import all that it can compile, for most of a second.
        """
        for folder in folders():
            with contextlib.suppress(Exception):
                from numba.core.compiler import CompileResult
                from numba.core.runtime import rtsys

                path = folder / self._name(signature, context.codegen())
                data = read_trusted(path)
                if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
                    rtsys.initialize(context)
                    _debug("loaded from", path)
                    return CompileResult._rebuild(context, *pickle.loads(data[_DIGEST_BYTES:]))
        if not may_compile():
            raise NotStored
        COMPILER.announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        with contextlib.suppress(Exception):
            if compiled.library.has_dynamic_globals:  # it holds addresses of this process
                return
            data = serialize.dumps(compiled._reduce())
            name = self._name(signature, compiled.codegen)
            if not any(_saved(folder / name, data) for folder in folders()):
                COMPILER.announce_loss()

    def _name(self, signature: Any, codegen: Any) -> str:
        """Name the file of one compiled version, briefly: Windows allows a path 260 characters."""
        fields = [getattr(each, "fields", None) for each in signature]
        version = repr((signature, fields, codegen.magic_tuple())).encode()
        return f"{hashlib.sha256(_content(self._function) + version).hexdigest()[:24]}.nbc"


def _saved(path: Path, data: bytes) -> bool:
    temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        make_folder(path.parent)
        try:
            write_new(temporary, hashlib.sha256(data).digest() + data)
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError:  # a full disk only costs the next run its time
        return False
    _debug("saved to", path)
    return True


def _debug(what: str, path: Path) -> None:
    if numba.config.DEBUG_CACHE:
        print(f"[cache] data {what} {path}", file=sys.stderr)
