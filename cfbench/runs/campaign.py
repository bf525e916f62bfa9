"""A run from start to end: what is left to do, who does it, and where the rows go."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..basics.arrays import Bools, whole
from ..basics.errors import Unsupported
from ..forms.terms import SCHEMES
from ..kinds.uplink import UPLINK, tiny_problem
from ..solving.specs import Solver, SolverSpec, parse_solvers
from ..sources.given import Given
from ..sources.planning import SourceName, plan
from ..sources.study import Study
from .rows import SCHEMA, Group, to_frame
from .storage import environment, manifest, store
from .workers.dispatch import dispatch
from .workers.engines import Dask, Local

if TYPE_CHECKING:
    import pandas as pd

Solvers = str | Solver | Iterable[str | Solver]
Progress = Callable[[int, int], None]  # rows done, and rows in all
COMPARE_DROPS = 5
MAX_JOBS = 1024


@dataclass(frozen=True)
class Campaign:
    studies: Sequence[Study]
    specs: Sequence[SolverSpec]
    jobs: int = 1  # 0 is every core
    scheduler: Any = None
    timeout: float | None = None
    out: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if whole(self.jobs, "jobs", least=0) > MAX_JOBS:
            raise ValueError(f"{self.jobs} jobs are past the limit of {MAX_JOBS}")
        timeout = self.timeout
        if timeout is not None and not (
            isinstance(timeout, int | float) and 0 < timeout < math.inf
        ):
            raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}")
        for spec in self.specs:
            _check_option_values(spec)

    @classmethod
    def comparing(
        cls,
        sources: SourceName | Iterable[SourceName],
        solvers: Solvers | None,
        options: dict[str, Any],
        **how: Any,
    ) -> "Campaign":
        """With the defaults of `compare`: every scheme and exact solver, on a few drops."""
        specs = parse_solvers(UPLINK.exact_solvers if solvers is None else solvers)
        return cls(plan(sources, Given.of(options), SCHEMES, COMPARE_DROPS), specs, **how)

    @property
    def groups(self) -> list[Group]:
        return [
            Group(s.scenario, each.label, each.scheme) for s in self.studies for each in s.settings
        ]

    @property
    def labels(self) -> list[str]:
        return [spec.label for spec in self.specs]

    def frame(
        self, columns: list[str] = SCHEMA.names, progress: Progress | None = None
    ) -> "pd.DataFrame":
        tables = [SCHEMA.empty_table().select(columns)]
        self.feed(tables.append, columns, progress)
        return to_frame(pa.concat_tables(tables), self.groups, self.labels)

    def feed(
        self, take: Callable[[pa.Table], None], columns: list[str], progress: Progress | None = None
    ) -> None:
        """Hand `take` every row once, in no set order: those that are stored, then new ones."""
        shapes = [(len(s.drops), len(s.settings), len(self.specs)) for s in self.studies]
        missing = [np.ones(shape, dtype=bool) for shape in shapes]
        total, done, writer = sum(map(math.prod, shapes)), 0, None
        with ExitStack() as stack:
            if self.out is not None:
                wanted = manifest.describe(self.studies, self.specs, self.timeout)
                writer = stack.enter_context(store.writing(Path(self.out), wanted))
                for table in store.read_parts(writer.folder, columns):
                    table = table.filter(self._strike_off(table, missing))
                    done += len(table)
                    take(table)
            if done == total:
                return
            engine: Local | Dask = (
                Local(int(self.jobs) or environment.cores())
                if self.scheduler is None
                else Dask(self.scheduler)
            )
            arriving = dispatch(engine, self.studies, missing, self.specs, self.timeout)
            if writer:
                writer.begin(environment.snapshot(type(engine).__name__.lower(), engine.workers()))
            for table in stack.enter_context(closing(arriving)):
                if writer:
                    writer.add(table)
                if table is not None:
                    done += len(table)
                    take(table.select(columns))
                if progress:
                    progress(done, total)

    def _strike_off(self, table: pa.Table, missing: list[Bools]) -> Bools:
        """Mark stored rows as done, and return which of them this campaign asks for."""
        places = {
            (study.scenario, setting.label, setting.scheme, label): (s, i, j)
            for s, study in enumerate(self.studies)
            for i, setting in enumerate(study.settings)
            for j, label in enumerate(self.labels)
        }
        keys = zip(*(table[name].to_pylist() for name in (*Group._fields, "solver")), strict=True)
        asked = np.zeros(len(table), dtype=bool)
        for row, (key, drop) in enumerate(zip(keys, table["drop"].to_pylist(), strict=True)):
            if key in places:
                s, i, j = places[key]
                if drop in self.studies[s].drops:
                    place = drop - self.studies[s].drops.start, i, j
                    asked[row], missing[s][place] = missing[s][place], False
        return asked


def compare(
    sources: SourceName | Iterable[SourceName] = "small",
    solvers: Solvers | None = None,
    *,
    jobs: int = 1,
    scheduler: Any = None,
    client: Any = None,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Run solvers on the same drops, and return one certified row per problem and solver.

    `solvers` are names, "my_file.py:function" or functions; by default the five exact ones. They
    run in `jobs` local processes (0 for every core), or on Dask with a `scheduler` address or a
    `client`. `timeout` is in seconds per answer. `out` is a folder that keeps the rows, and from
    which the same call resumes. Further keywords are the command line's options, such as `drops`,
    `seed`, `scheme`, `candidates` or `set={"users": 40}`; a list sweeps over its values.
    """
    how = {"jobs": jobs, "scheduler": client or scheduler, "timeout": timeout, "out": out}
    return Campaign.comparing(sources, solvers, options, **how).frame()


def _check_option_values(spec: SolverSpec) -> None:
    """A value that a built-in solver refuses is bad input, and not a failure of that solver."""
    if spec.built_in and spec.options:
        try:
            spec.function()(tiny_problem(scheme="fixed"), **spec.options)
        except Unsupported:
            pass
        except (ValueError, TypeError) as error:
            raise ValueError(f"{spec.label}: {error}") from None
