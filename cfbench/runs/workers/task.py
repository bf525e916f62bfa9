"""A piece of a run, and the beacon by which a worker shows how far into it it is."""

import contextlib
import mmap
import os
import struct
import sys
import tempfile
import uuid
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Item(NamedTuple):
    """One problem, and the solvers that have yet to answer it. Both are indices."""

    drop: int
    setting: int
    solvers: tuple[int, ...]


class Setup(NamedTuple):
    """What makes a worker process like its caller."""

    code: str  # the digest of cfbench itself
    import_path: tuple[str, ...]
    module_state: bytes  # the state of the user's modules, pickled


class Reply(NamedTuple):
    table: Any  # the rows
    seconds: float
    warnings: tuple[str, ...] = ()
    skips: tuple[str, ...] = ()  # warnings about the kernels' cache, as the caller may give too


@dataclass(frozen=True)
class Task:
    run: str  # a token; a worker process serves one run only
    payload: bytes  # the study and the solvers, pickled; only the worker process opens it
    setup: Setup
    items: tuple[Item, ...]
    timeout: float | None
    is_first: bool = False  # of its run
    # The status and message of each (item, solver) that has cost a worker its life.
    failed: dict[tuple[Item, int], tuple[str, str]] = field(default_factory=dict)


class Position(NamedTuple):
    """`solver` is −1 whenever no solver is running."""

    item: int = 0
    solver: int = -1
    warming_up: bool = False
    drops: int = 1  # that a batched solver answers in this call
    calls: int = 0  # tells one call from the next
    is_compiling: bool = False
    compiled_s: float = 0.0  # of this call, so far


class Beacon:
    """A `Position` in shared memory. It costs no message, and it outlives the worker."""

    _LAYOUT = struct.Struct("qq?qq?d")

    def __init__(self, name: str | None = None) -> None:
        """Make a new beacon, or open the one with this name. On Windows it needs no file."""
        size = self._LAYOUT.size
        self.name = name or os.path.join(tempfile.gettempdir(), f"cfbench-{uuid.uuid4().hex}")
        if sys.platform == "win32":
            self._memory = mmap.mmap(-1, size, tagname=os.path.basename(self.name))
        else:
            with open(self.name, "r+b" if name else "x+b") as file:
                file.truncate(size)
                self._memory = mmap.mmap(file.fileno(), size)

    def unlink(self) -> None:
        """Whoever has it open keeps it."""
        with contextlib.suppress(OSError):
            os.unlink(self.name)

    def show(self, position: Position) -> None:
        self._memory[:] = self._LAYOUT.pack(*position)

    def read(self) -> Position:
        return Position(*self._LAYOUT.unpack(self._memory[:]))
