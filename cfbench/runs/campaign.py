"""A run from start to end: what is left to do, who does it, and where the rows go."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..basics.arrays import whole
from ..basics.errors import Unsupported
from ..basics.limits import MAX_ROWS
from ..forms.terms import SCHEMES
from ..kinds import KINDS
from ..kinds.kind import Kind
from ..kinds.uplink import tiny_problem
from ..solving.specs import Solvers, Spec, parse_solvers
from ..sources.given import Given
from ..sources.opening import Sources
from ..sources.planning import plan
from ..sources.study import Setting, Study
from .rows import SCHEMA, Group, Row, group_of, shaped_powers, to_frame
from .storage import environment, extension, manifest, resuming, store
from .workers.dispatch import dispatch, run_here
from .workers.engines import Dask, Here, Local

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[int, int], None]  # rows done, and rows in all
COMPARE_DROPS = 5
MAX_JOBS = 1024


@dataclass(frozen=True)
class Campaign:
    studies: Sequence[Study]
    specs: Sequence[Spec]
    jobs: int = 1  # 0 is every core
    scheduler: Any = None
    timeout: float | None = None
    out: str | os.PathLike[str] | None = None
    retry: bool = False  # whether stored rows with an error or a timeout are run again
    # The labels of the solvers that a setting gets. Without this, it gets all.
    gets: Callable[[Study, Setting], Sequence[str]] | None = None

    def __post_init__(self) -> None:
        if whole(self.jobs, "jobs", least=0) > MAX_JOBS:
            raise ValueError(f"{self.jobs} jobs are past the limit of {MAX_JOBS}")
        timeout = self.timeout
        if timeout is not None and not (
            isinstance(timeout, int | float) and 0 < timeout < math.inf
        ):
            raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}")
        if self.scheduler is not None and self.jobs > 1:
            raise ValueError(
                "--jobs has no effect on Dask, whose workers set the number of processes"
            )
        if self.retry and self.out is None:
            raise ValueError("--retry runs a stored run's failed rows again, so it needs --out")
        if (rows := sum(map(len, self.studies)) * len(self.specs)) > MAX_ROWS:
            raise ValueError(f"{rows:,} rows are past the limit of {MAX_ROWS:,} for one run")
        for spec in self.specs:
            _check_option_values(spec)

    @classmethod
    def comparing(
        cls,
        sources: Sources,
        solvers: Solvers | None,
        options: dict[str, Any],
        **how: Any,
    ) -> "Campaign":
        """With the defaults of `compare`: every scheme and exact solver, on a few drops."""
        specs = None if solvers is None else parse_solvers(solvers)
        studies = plan(sources, Given.of(options), SCHEMES, COMPARE_DROPS)
        if specs:
            return cls(studies, specs, **how)
        return cls.of_own(studies, lambda kind: kind.exact_solvers, **how)

    @classmethod
    def of_own(
        cls, studies: Sequence[Study], solvers: Callable[[Kind[Any]], Sequence[str]], **how: Any
    ) -> "Campaign":
        """Each link gets the built-in `solvers` of its own kind."""
        by_link = {each.link: solvers(KINDS[each.link]) for s in studies for each in s.settings}
        specs = [Spec.of(name) for names in by_link.values() for name in names]
        return cls(studies, specs, gets=lambda _, setting: by_link[setting.link], **how)

    @property
    def groups(self) -> list[Group]:
        return [group_of(study, each) for study in self.studies for each in study.settings]

    @property
    def labels(self) -> list[str]:
        return [spec.label for spec in self.specs]

    def frame(
        self, columns: list[str] = SCHEMA.names, progress: Progress | None = None
    ) -> "pd.DataFrame":
        tables = [SCHEMA.empty_table().select(columns)]
        self.feed(tables.append, columns, progress)
        return to_frame(pa.concat_tables(tables), self.groups, self.labels)

    def records(self, progress: Progress | None = None) -> list[Row]:
        """The rows of `frame`, in plain Python types."""
        rows: list[Row] = []
        self.feed(lambda table: rows.extend(table.to_pylist()), SCHEMA.names, progress)
        for row in rows:
            powers = shaped_powers(row["link"], row["powers_mw"], len(row["user_sinr"]))
            row["powers_mw"] = powers.tolist()
        ranks = {group: rank for rank, group in enumerate(self.groups)}
        rows.sort(key=lambda row: self.labels.index(row["solver"]))
        return sorted(
            rows, key=lambda r: (ranks[Group(*map(r.__getitem__, Group._fields))], r["drop"])
        )

    def feed(
        self, take: Callable[[pa.Table], None], columns: list[str], progress: Progress | None = None
    ) -> None:
        """Hand `take` every row once, in no set order: those that are stored, then new ones."""
        missing = [np.tile(self._wanted(study), (len(study.drops), 1, 1)) for study in self.studies]
        total, done, writer = sum(int(each.sum()) for each in missing), 0, None
        with ExitStack() as stack:
            if self.out is not None:
                writer = stack.enter_context(store.writing(Path(self.out)))
                extended, places = self._fit_into(writer.folder)
                for table in resuming.stored_rows(
                    writer.folder, places, self.studies, self.labels, missing, columns, self.retry
                ):
                    done += len(table)
                    take(table)
            if done == total:
                return
            engine = self._engine()
            arriving = (
                run_here(engine, self.studies, missing, self.specs)
                if isinstance(engine, Here)
                else dispatch(engine, self.studies, missing, self.specs, self.timeout)
            )
            if writer:
                machine = environment.snapshot(type(engine).__name__.lower(), engine.workers())
                writer.begin(extended, places, machine)
            for table in stack.enter_context(closing(arriving)):
                if writer:
                    writer.add(table)
                if table is not None:
                    done += len(table)
                    take(table.select(columns))
                if progress:
                    progress(done, total)

    def _engine(self) -> Here | Local | Dask:
        """The default solvers judge every row anyway, so a process of their own saves none."""
        if self.scheduler is not None:
            return Dask(self.scheduler)
        defaults = [Spec.of(kind.default_solver) for kind in KINDS.values()]
        jobs = int(self.jobs) or environment.cores()
        is_plain = self.timeout is None and self.out is None
        if jobs == 1 and is_plain and all(spec in defaults for spec in self.specs):
            return Here({each.link for study in self.studies for each in study.settings})
        return Local(jobs)

    def _wanted(self, study: Study) -> list[list[bool]]:
        """(setting, solver)"""
        own = (self.gets(study, each) if self.gets else self.labels for each in study.settings)
        return [[label in labels for label in self.labels] for labels in own]

    def _fit_into(self, folder: Path) -> tuple[manifest.Manifest, dict[Group, Group]]:
        stored = manifest.empty(self.studies[0].source.seed, self.timeout)
        if (folder / manifest.NAME).exists():
            stored = manifest.read(folder)
        before = stored["settings"]["timeout"]
        if self.retry and (self.timeout or math.inf) > (before or math.inf):
            stored["settings"]["timeout"] = self.timeout  # what finished before would still finish
        extended, places = extension.extend(stored, self.studies, self.specs, self.timeout, folder)
        if stored["cells"] and not stored["drops"]:
            resuming.check_drops(folder, places, self.studies)
        return extended, places


def compare(
    sources: Sources = "small",
    solvers: Solvers | None = None,
    *,
    jobs: int = 1,
    scheduler: Any = None,
    client: Any = None,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    retry: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Run solvers on the same drops, and return one certified row per problem and solver.

    `solvers` are names, "my_file.py:function" or functions, in a list or in a dictionary that names
    them; by default the exact ones. They run in `jobs` local processes (0 for every core), or on
    Dask with a `scheduler` address or a `client`. `timeout` is in seconds per answer. `out` is a
    folder that keeps the rows, and from which the same call resumes; `retry` runs its errors and
    timeouts again. Further keywords are the command line's options, such as `drops`, `seed`,
    `scheme`, `candidates` or `set={"users": 40}`; a list sweeps over its values.
    """
    how = {"jobs": jobs, "scheduler": either(client, scheduler), "timeout": timeout, "out": out}
    return Campaign.comparing(sources, solvers, options, retry=retry, **how).frame()


def either(client: Any, scheduler: Any) -> Any:
    if client is not None and scheduler is not None:
        raise ValueError("give either client or scheduler, not both")
    return client or scheduler


def _check_option_values(spec: Spec) -> None:
    """A value that a built-in solver refuses is bad input, and not a failure of that solver."""
    if spec.built_in and spec.options:
        for kind in KINDS.values():
            try:
                spec.function()(kind.miniature(tiny_problem(scheme="fixed")), **spec.options)
            except Unsupported:
                pass
            except (ValueError, TypeError) as error:
                raise ValueError(f"{spec.label}: {error}") from None
