"""A piece of a run, and the beacon by which a worker shows how far into it it is."""

import mmap
import struct
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple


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


@dataclass(frozen=True)
class Task:
    run: str  # a token; a worker process serves one run only
    payload: bytes  # the study and the solvers, pickled; only the worker process opens it
    setup: Setup
    items: tuple[Item, ...]
    timeout: float | None
    # The status and message of each (item, solver) that has cost a worker its life.
    failed: dict[tuple[Item, int], tuple[str, str]] = field(default_factory=dict)


class Position(NamedTuple):
    """`solver` is −1 whenever no solver is running."""

    item: int = 0
    solver: int = -1
    warming_up: bool = False
    calls: int = 0  # tells one call from the next


class Beacon:
    """A `Position` in shared memory. It costs no message, and it outlives the worker."""

    _LAYOUT = struct.Struct("qq?q")

    def __init__(self, file: IO[bytes]) -> None:
        file.truncate(self._LAYOUT.size)
        self._memory = mmap.mmap(file.fileno(), self._LAYOUT.size)

    def show(self, position: Position) -> None:
        self._memory[:] = self._LAYOUT.pack(*position)

    def read(self) -> Position:
        return Position(*self._LAYOUT.unpack(self._memory[:]))
