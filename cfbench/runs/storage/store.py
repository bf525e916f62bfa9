"""A run on disk: a manifest, and Parquet parts that are each written whole or not at all."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock
import pyarrow as pa
import pyarrow.parquet as pq

from ...files.writing import atomic
from ..rows import SCHEMA, Group, to_frame
from . import manifest as manifests
from .manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd

_LOCK = ".lock"
_MAX_BUFFER_BYTES = 2**22
_SAVE_EVERY_S = (1.0, 30.0)  # a tenth of the time so far, within these


def load_results(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """Every row of a stored run, by scenario, setting, drop and solver."""
    return load_columns(Path(folder), SCHEMA.names)


def load_columns(folder: Path, columns: list[str]) -> "pd.DataFrame":
    manifests.read(folder)
    table = pa.concat_tables([SCHEMA.empty_table().select(columns), *read_parts(folder, columns)])
    manifest = manifests.read(folder)  # again: a writer may have added a solver meanwhile
    return to_frame(table, [Group(*group) for group in manifest["groups"]], [*manifest["solvers"]])


def read_parts(folder: Path, columns: list[str]) -> Iterator[pa.Table]:
    for path in _parts(folder):
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                table = file.read(columns, use_threads=False)
            yield table.cast(pa.schema([SCHEMA.field(name) for name in columns]))
        except (OSError, ValueError, pa.ArrowException) as error:
            raise ValueError(
                f"{path} is damaged: {error}. Delete it, and the run's command will fill the gap"
            ) from None


def _parts(folder: Path) -> list[Path]:
    return sorted((folder / "parts").glob("part-[0-9]*.parquet"))


class Writer:
    """Adds rows to a run, and saves them every few seconds."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self._manifest = folder, manifest
        self._buffer: list[pa.Table] = []
        numbers = (path.stem.removeprefix("part-") for path in _parts(folder))
        self._number = max((int(number) for number in numbers if number.isdigit()), default=0)
        self._started = self._saved = time.monotonic()

    def begin(self, environment: dict[str, Any]) -> None:
        """Save the manifest, with the environment that the coming rows are made in."""
        self._manifest["environments"].append(environment | {"first_part": self._number + 1})
        with atomic(self.folder / manifests.NAME) as file:
            file.write(json.dumps(self._manifest, indent=2).encode() + b"\n")

    def add(self, table: pa.Table | None) -> None:
        """Without rows, it only saves what has waited long enough."""
        self._buffer += [] if table is None else [table]
        now, (least, most) = time.monotonic(), _SAVE_EVERY_S
        due = now - self._saved > min(max(least, (now - self._started) / 10), most)
        if due or sum(each.nbytes for each in self._buffer) > _MAX_BUFFER_BYTES:
            self.save()

    def save(self) -> None:
        # Emptied first: rows that an interruption loses are run again, but none is saved twice.
        tables, self._buffer = self._buffer, []
        if tables:
            self._number += 1
            (self.folder / "parts").mkdir(exist_ok=True)
            with atomic(self.folder / "parts" / f"part-{self._number:06}.parquet") as file:
                pq.write_table(pa.concat_tables(tables), file, write_page_checksum=True)
            self._saved = time.monotonic()


@contextmanager
def writing(folder: Path, wanted: Manifest) -> Iterator[Writer]:
    """Become the only writer of a new run, or of a stored one with the same settings."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; --out takes a folder")
    folder.mkdir(parents=True, exist_ok=True)
    foreign = [path for path in folder.iterdir() if not path.name.startswith(".")]
    if foreign and not (folder / manifests.NAME).exists():
        raise ValueError(f"{folder} is neither empty nor a stored run; give another --out")
    lock = filelock.FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(
            f"another process is writing to {folder} and holds its lock; wait for it, or give "
            "another --out"
        ) from None
    try:
        if (folder / manifests.NAME).exists():
            wanted = manifests.extend(manifests.read(folder), wanted, folder)
        for pattern in (f".{manifests.NAME}.*.tmp", "parts/.part-*.tmp"):
            for leftover in folder.glob(pattern):
                leftover.unlink()
        writer = Writer(folder, wanted)
        try:
            yield writer
        finally:
            writer.save()
    finally:
        lock.release()
