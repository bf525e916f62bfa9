"""A run on disk: a manifest, and Parquet parts that are each written whole or not at all.

A part is never changed. So if its drops get their tight bounds later, the reference's rows with
those bounds are parts in a folder of their own.
"""

import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...core.errors import InputError
from ...io.writing import atomic
from ...objectives import objective_named
from ..rows import SCHEMA, UNFINISHED, Group, groups_in, relabelled, to_frame
from ..tight_rows import Drop, drops_in, with_bounds
from . import manifest as manifests
from .locking import locked
from .manifest import Manifest
from .old_rows import upgraded
from .references import has_one_reference, with_one_reference

if TYPE_CHECKING:
    import pandas as pd

BOUND_COLUMNS = [*Group._fields, "drop", "objective", "tight_bound"]
LATER_BOUNDS = "bounds"
_MAX_BUFFER_BYTES = 2**22
_SAVE_EVERY_S = (1.0, 30.0)  # a tenth of the time so far, within these


def load_results(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """Load every row of a stored run, by scenario, setting, drop and solver.

    Args:
        folder: What `compare` or `score` was given as `out`, in any release.

    Returns:
        The rows, with the columns that `compare` returns.

    Examples:
        >>> _ = cfbench.compare("small", "fractional", scheme="fixed", out="first-run")
        >>> len(cfbench.load_results("first-run"))
        5
    """
    return load_columns(Path(folder), SCHEMA.names)


def load_columns(folder: Path, columns: list[str]) -> "pd.DataFrame":
    def read(names: list[str]) -> pa.Table:
        return pa.concat_tables([SCHEMA.empty_table().select(names), *read_parts(folder, names)])

    manifests.read(folder)  # it refuses what is no run
    table = read(columns)
    if not has_one_reference(table):
        table = with_one_reference(read(SCHEMA.names)).select(columns)
    table = with_bounds(table, read_bounds(folder))
    manifest = manifests.read(folder)  # again: a writer may have added a solver meanwhile
    labels = manifests.shown_as(manifest)
    rows = to_frame(relabelled(table, labels), [*labels.values()], [*manifest["solvers"]])
    if "options" in rows and rows.options.isna().any():  # older formats have them in the manifest
        given = manifests.options_of(manifest)
        groups = zip(rows.scenario, rows.setting, rows.scheme, rows.options, strict=True)
        rows["options"] = [
            own if isinstance(own, str) else given[Group(*key)] for *key, own in groups
        ]
    return rows


def read_parts(folder: Path, columns: list[str]) -> Iterator[pa.Table]:
    """Yield every row once, under its stored labels. A later row replaces an unfinished one."""
    held: dict[tuple[Any, ...], pa.Table] = {}
    for path in _parts(folder):
        table = _read(path, columns)
        unfinished = [status in UNFINISHED for status in table["status"].to_pylist()]
        if held or any(unfinished):
            keys = zip(
                groups_in(table),
                *table.select(["drop", "solver"]).to_pydict().values(),
                strict=True,
            )
            for row, key in enumerate(keys):
                held.pop(key, None)
                if unfinished[row]:
                    held[key] = table.take([row])
            table = table.filter([not each for each in unfinished])
        yield table
    if held:
        yield pa.concat_tables(held.values())


def read_bounds(folder: Path) -> dict[Drop, float]:
    """Return each drop's tightest bound from `tight_bounds`, under its stored labels."""
    bounds: dict[Drop, float] = {}
    for path in (*_parts(folder), *_parts(folder / LATER_BOUNDS)):
        table = _read(path, BOUND_COLUMNS).drop_null()
        for drop, row in zip(drops_in(table), table.to_pylist(), strict=True):
            both = row["tight_bound"], bounds.get(drop, row["tight_bound"])
            bounds[drop] = objective_named(row["objective"]).tightest(both)
    return bounds


def _read(path: Path, columns: list[str]) -> pa.Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            stored = file.schema_arrow.names
            is_old = "bound" not in stored
            wanted = [name for name in columns if name in stored]
            table = file.read(None if is_old else wanted, use_threads=False)
        table = upgraded(table) if is_old else table
        for name in (name for name in columns if name not in table.schema.names):
            table = table.append_column(name, pa.nulls(len(table), SCHEMA.field(name).type))
        return table.select(columns).cast(pa.schema([SCHEMA.field(name) for name in columns]))
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise InputError(
            f"{path} is damaged: {error}. Delete it, and the run's command will fill the gap"
        ) from None


def _parts(folder: Path) -> list[Path]:
    return sorted((folder / "parts").glob("part-[0-9]*.parquet"))


class Writer:
    """Adds rows to a run, and saves them every few seconds."""

    def __init__(self, folder: Path, labels: Mapping[Group, Group] | None = None) -> None:
        self.folder = folder
        self._labels = dict(labels or {})
        self._buffer: list[pa.Table] = []
        numbers = (path.stem.removeprefix("part-") for path in _parts(folder))
        self._number = max((int(number) for number in numbers if number.isdigit()), default=0)
        self._started = self._saved = time.monotonic()

    def begin(
        self, manifest: Manifest, labels: Mapping[Group, Group], environment: dict[str, Any]
    ) -> None:
        """Save the manifest, with the environment that the coming rows are made in.

        `labels` gives the stored labels for those that the rows come with.
        """
        self._labels = dict(labels)
        manifest["environments"].append(environment | {"first_part": self._number + 1})
        with atomic(self.folder / manifests.NAME) as file:
            file.write(json.dumps(manifest, indent=2).encode() + b"\n")

    def add(self, table: pa.Table | None) -> None:
        """Take any rows, and save those that have waited long enough."""
        self._buffer += [] if table is None else [relabelled(table, self._labels)]
        now = time.monotonic()
        least, most = _SAVE_EVERY_S
        due = now - self._saved > min(max(least, (now - self._started) / 10), most)
        if due or sum(each.nbytes for each in self._buffer) > _MAX_BUFFER_BYTES:
            self.save()

    def save(self) -> None:
        # Emptied first: rows that an interruption loses are run again, but none is saved twice.
        tables = self._buffer
        self._buffer = []
        if tables:
            self._number += 1
            (self.folder / "parts").mkdir(parents=True, exist_ok=True)
            with atomic(self.folder / "parts" / f"part-{self._number:06}.parquet") as file:
                pq.write_table(pa.concat_tables(tables), file, write_page_checksum=True)
            self._saved = time.monotonic()


@contextmanager
def writing(folder: Path) -> Iterator[Writer]:
    """Become the only writer of a new run, or of a stored one."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out takes a folder")
    folder.mkdir(parents=True, exist_ok=True)
    foreign = [path for path in folder.iterdir() if not path.name.startswith(".")]
    if foreign and not (folder / manifests.NAME).exists():
        raise InputError(f"{folder} is neither empty nor a stored run; give another --out")
    with locked(folder):
        for pattern in (f".{manifests.NAME}.*.tmp", "**/.part-*.tmp"):
            for leftover in folder.glob(pattern):
                leftover.unlink()
        writer = Writer(folder)
        try:
            yield writer
        finally:
            writer.save()
