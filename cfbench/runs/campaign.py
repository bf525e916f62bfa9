"""A run from start to end: what is left to do, who does it, and where the rows go."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..certificates.tight.catalogue import declared_for
from ..core.arrays import Bools, switch, whole
from ..core.errors import InputError, Unsupported, warn
from ..core.limits import MAX_ROWS
from ..core.terms import SCHEMES
from ..kernels.modes import JIT_IS_DISABLED, SMALL_S, plain
from ..options.signatures import takes_options
from ..options.values import Options
from ..plugins.matlab import find_engine
from ..plugins.solver_lists import Solvers, parse_solvers
from ..plugins.specs import Spec
from ..problems.declarations.variant import Variant
from ..problems.default_solvers import declaration_of, default_solver, exact_solvers
from ..problems.types.catalogue import type_of
from ..studies.doubts import deferred
from ..studies.planning import plan
from ..studies.saved_answers import with_saved
from ..studies.source_names import Sources
from ..studies.study import Study
from .idle_aps import IdleAps
from .open_gaps import OpenGaps
from .pace import Pace
from .reviews import Reviews
from .rows import SCALARS, SCHEMA, Group, Row, as_record, group_of, to_frame
from .stopping import stopping_cleanly
from .storage import environment, extension, manifest, resuming, store
from .storage.bounds import lacking_bounds, stored_bounds
from .storage.references import versions_in, with_one_reference
from .storage.rejudging import check_functions
from .storage.replay import check_solvers
from .stored_arrays import nested_answer
from .tight_rows import Drop, with_bounds
from .workers.dispatch import dispatch, run_here
from .workers.engines import Dask, Here, Local
from .workers.task import Item

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[int, int], None]  # rows done, and rows in all
COMPARE_DROPS = 5
MAX_JOBS = 1024
_TIMED_ONE_IN = 30  # drops on which the default solver runs, where its values are stored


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
    gets: Callable[[Study, Variant], Sequence[str]] | None = None

    is_unasked: bool = False  # whether we have chosen the solvers
    is_timed: bool = True  # or else its solvers' times are not what it is run for
    tight_bounds: bool = False

    def __post_init__(self) -> None:
        switch(self.tight_bounds, "tight_bounds")
        if whole(self.jobs, "jobs", least=0) > MAX_JOBS:
            raise InputError(f"{self.jobs} jobs are past the limit of {MAX_JOBS}")
        timeout = self.timeout
        if timeout is not None and not (
            isinstance(timeout, int | float) and 0 < timeout < math.inf
        ):
            raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
        if self.scheduler is not None and self.jobs > 1:
            raise InputError(
                "--jobs has no effect on Dask, whose workers set the number of processes"
            )
        if self.retry and self.out is None:
            raise InputError("--retry runs a stored run's failed rows again, so it needs --out")
        if (rows := sum(map(len, self.studies)) * len(self.specs)) > MAX_ROWS:
            raise InputError(f"{rows:,} rows are past the limit of {MAX_ROWS:,} for one run")
        with plain():
            for spec in self.specs:
                _check_option_values(spec, self.studies)
        is_compiled = self._pays_to_compile()
        if is_compiled and JIT_IS_DISABLED:
            warn("NUMBA_DISABLE_JIT is set, so the solvers run, and are timed, in plain NumPy.")
            is_compiled = False
        vars(self)["studies"] = [
            replace(study, is_compiled=is_compiled, tight_bounds=self.tight_bounds)
            for study in self.studies
        ]

    def _pays_to_compile(self) -> bool:
        """Decide whether to compile the references, from the run alone and not from the cache."""
        if sum(study.plain_seconds * len(study.drops) for study in self.studies) > SMALL_S:
            return True
        variants = {each for study in self.studies for each in study.variants}
        if self.tight_bounds and any(
            b.has_kernels for each in variants for b in declared_for(each)
        ):
            return True
        defaults = set(map(default_solver, variants))
        timed = (
            spec for spec in self.specs if spec.built_in and spec.options.get("compiled", True)
        )
        return self.is_timed and any(spec.name in defaults for spec in timed)

    @property
    def is_compiled(self) -> bool:
        return any(study.is_compiled for study in self.studies)

    @classmethod
    def comparing(
        cls, sources: Sources, solvers: Solvers | None, options: dict[str, Any], **how: Any
    ) -> "Campaign":
        """Plan a run with the defaults of `compare`: every scheme and exact solver, a few drops."""
        specs = None if solvers is None else parse_solvers(solvers)
        unread = partial(manifest.options_left_out, how.get("out"))
        is_chosen = options.get("drops") is not None or options.get("drop") is not None
        with deferred() as doubts:
            given = Options.of(options)
            studies = plan(sources, given, SCHEMES, COMPARE_DROPS, unread, doubts.append)
            studies, specs = with_saved(studies, specs or [], is_chosen, doubts)
        return cls(studies, specs, **how) if specs else cls.of_own(studies, exact_solvers, **how)

    @classmethod
    def of_own(
        cls,
        studies: Sequence[Study],
        solvers: Callable[[Variant], Sequence[str]] = lambda variant: [default_solver(variant)],
        **how: Any,
    ) -> "Campaign":
        """Plan a run in which each setting gets the built-in `solvers` of its own problem."""
        names = (name for study in studies for each in study.variants for name in solvers(each))
        specs = list(map(Spec.of, dict.fromkeys(names)))
        return cls(studies, specs, gets=lambda _, variant: solvers(variant), is_unasked=True, **how)

    @cached_property
    def _open_gaps(self) -> OpenGaps:
        return OpenGaps(self.studies)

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
        """Return the rows of `frame`, in plain Python types."""
        rows: list[Row] = []
        if sum(map(len, self.studies)) == 1 and isinstance(engine := self._engine(), Here):
            # A table would import pandas, which takes longer than most single problems do.
            (study,) = self.studies
            if progress:
                progress(0, 1)
            item = Item(study.drops[0], 0, tuple(range(len(self.specs))))
            rows += map(as_record, engine.rows(study, self.specs, [item]))
            IdleAps(self.studies).add_rows(rows)
            if self.tight_bounds:
                self._open_gaps.add_rows(rows)
        else:
            self.feed(lambda table: rows.extend(table.to_pylist()), SCHEMA.names, progress)
        for row in rows:
            row |= nested_answer(row)
        ranks = {group: rank for rank, group in enumerate(self.groups)}
        rows.sort(key=lambda row: self.labels.index(row["solver"]))
        return sorted(
            rows, key=lambda r: (ranks[Group(*map(r.__getitem__, Group._fields))], r["drop"])
        )

    def feed(
        self, take: Callable[[pa.Table], None], columns: list[str], progress: Progress | None = None
    ) -> None:
        """Hand `take` every row once, in no set order: those that are stored, then new ones."""
        if not self._may_change_references():
            self._feed(take, columns, progress)
            return
        tables = [SCHEMA.empty_table()]
        self._feed(tables.append, SCHEMA.names, progress)
        take(with_one_reference(pa.concat_tables(tables)).select(columns))

    def _may_change_references(self) -> bool:
        """Tell whether new rows may have another reference than the stored ones of their drop."""
        if self.out is None or not (Path(self.out) / manifest.NAME).is_file():
            return False
        traits = {trait for s in self.studies for variant in s.variants for trait in variant.traits}
        if not traits.isdisjoint(("floors", "constraints")):
            return True
        now = environment.code_digest(), self.is_compiled
        return bool(versions_in(manifest.read(Path(self.out))) - {now})

    def _feed(
        self, take: Callable[[pa.Table], None], columns: list[str], progress: Progress | None
    ) -> None:
        """Hand over the rows that are stored, and then work out the others and store them."""
        missing = list(map(self._wanted, self.studies))
        total = sum(int(each.sum()) for each in missing)
        bounds: dict[Drop, float] = {}

        def hand_over(table: pa.Table) -> None:
            table = with_bounds(table, bounds)
            if self.tight_bounds:
                self._open_gaps.add(table)
            take(table.select(columns))

        if self.out is None:
            self._work_out(missing, total, hand_over, progress)
            return
        with stopping_cleanly(), store.writing(Path(self.out)) as writer:
            folder = writer.folder
            with plain():
                extended, places = self._fit_into(folder)
            if self.tight_bounds:
                self._add_lacking_bounds(folder, places, progress)
            bounds |= stored_bounds(folder, places)
            read = list(dict.fromkeys([*columns, *SCALARS]))
            for table in resuming.stored_rows(
                folder, places, self.studies, self.labels, missing, read, self.retry
            ):
                hand_over(self._open_gaps.with_advice(table))
            keep = partial(writer.begin, extended, places), writer.add
            self._work_out(missing, total, hand_over, progress, keep)

    def _add_lacking_bounds(
        self, folder: Path, places: dict[Group, Group], progress: Progress | None
    ) -> None:
        """Give the stored drops their tight bounds. Only the reference is solved again."""
        how = {"jobs": self.jobs, "scheduler": self.scheduler, "is_timed": False}
        references = Campaign.of_own(self.studies, tight_bounds=True, **how)
        lacking = zip(self.studies, lacking_bounds(folder, places, self.studies), strict=True)
        missing = [references._wanted(study) & drops[..., None] for study, drops in lacking]
        total = sum(int(each.sum()) for each in missing)
        writer = store.Writer(folder / store.LATER_BOUNDS, places)
        try:
            references._work_out(missing, total, writer.add, progress)
        finally:
            writer.save()

    def _work_out(
        self,
        missing: Sequence[Bools],
        total: int,
        take: Callable[[pa.Table], None],
        progress: Progress | None,
        keep: tuple[Callable[[Any], None], Callable[[Any], None]] | None = None,
    ) -> None:
        """Run the rows that are `missing`. `keep` stores the machine, and then each table."""
        left = sum(int(each.sum()) for each in missing)
        if not left:
            return
        engine = self._engine()
        begin, save = keep or (None, None)
        if begin:
            begin(self._machine(engine))
        reviews = Reviews(self.studies, self.specs)
        watchers = [IdleAps(self.studies).add]
        if self.is_unasked:
            watchers.append(Pace(left, engine.workers()).add)
        arriving = (
            run_here(engine, self.studies, missing, self.specs)
            if isinstance(engine, Here)
            else dispatch(engine, self.studies, missing, self.specs, self.timeout)
        )
        with closing(arriving):
            for table in arriving:  # None is a tick without any rows
                table = table if table is None else reviews.take(table)
                if save:
                    save(table)
                if table is not None:
                    left -= len(table)
                    for receive in (*watchers, take):
                        receive(table)
                if progress:
                    progress(total - left, total)
        reviews.say()

    def _machine(self, engine: Here | Local | Dask) -> dict[str, Any]:
        machine = environment.snapshot(type(engine).__name__.lower(), engine.workers())
        matlab = (spec for spec in self.specs if spec.is_matlab)
        machine["compiled"] = self.is_compiled
        return machine | {"matlab": {s.label: find_engine(s.options.get("engine")) for s in matlab}}

    def _engine(self) -> Here | Local | Dask:
        """Choose this process, local workers or Dask.

        The default solvers judge every row anyway, so they gain nothing from a process of their
        own.
        """
        if self.scheduler is not None:
            return Dask(self.scheduler)
        defaults = [Spec.of(default_solver(each)) for s in self.studies for each in {*s.variants}]
        jobs = int(self.jobs) or environment.cores()
        is_plain = self.timeout is None and self.out is None
        if jobs == 1 and is_plain and all(each.is_saved or each in defaults for each in self.specs):
            return Here(self.is_timed)
        return Local(jobs)

    def _wanted(self, study: Study) -> Bools:
        """Mark the rows that the run is to have, as a boolean (drop, setting, solver) array."""
        own = (self.gets(study, each) if self.gets else self.labels for each in study.variants)
        wanted = np.tile(
            [[label in k for label in self.labels] for k in own], (len(study.drops), 1, 1)
        )
        if study.stored_values is not None:
            default = self.labels.index(default_solver(study.variants[0]))
            wanted[len(study.drops) // _TIMED_ONE_IN or 1 :, :, default] = False
        return wanted

    def _fit_into(self, folder: Path) -> tuple[manifest.Manifest, dict[Group, Group]]:
        stored = manifest.empty(self.studies[0].source.seed, self.timeout)
        if (folder / manifest.NAME).exists():
            stored = manifest.read(folder)
        before = stored["settings"]["timeout"]
        if self.retry and (self.timeout or math.inf) > (before or math.inf):
            stored["settings"]["timeout"] = self.timeout  # what finished before would still finish
        extended, places = extension.extend(stored, self.studies, self.specs, self.timeout, folder)
        check_functions(folder, extended, places, self.studies)
        if stored["points"] and (not stored["drops"] or stored["settings"] != extended["settings"]):
            resuming.check_drops(folder, places, self.studies)
        # Up to format 3, a run did not say which built-in solver stands behind a label.
        doubted = [
            spec.label
            for spec in self.specs
            if spec.is_users or (spec.built_in and _may_differ(spec, stored))
        ]
        check_solvers(folder, places, self.studies, self.specs, doubted, self._in_one_worker)
        return extended, places

    def _in_one_worker(self, studies: Sequence[Study], wanted: Sequence[Bools]) -> list[Row]:
        engine = Local(1) if self.scheduler is None else Dask(self.scheduler)
        with closing(dispatch(engine, studies, wanted, self.specs, self.timeout)) as tables:
            return [row for table in tables if table is not None for row in table.to_pylist()]


@takes_options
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
    tight_bounds: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Run solvers on the same drops, and certify every answer.

    Args:
        sources: One or several: a scenario's name, a track, a TOML file, a data file, arrays,
            Networks, Problems or a scenario function. A dictionary of them gives them names.
        solvers: Names, "my_file.py:function", "rule.m", files of answers or functions, in a list or
            in a dictionary that names them. By default they are the exact solvers.
        jobs: The number of local processes; 0 uses every core.
        scheduler: The address of a Dask scheduler to run on.
        client: A Dask client to run on.
        timeout: The seconds allowed for one answer.
        out: A folder that keeps the rows. The same call resumes from it.
        retry: Run the errors and timeouts in `out` again.
        tight_bounds: Spend about a second more on the bound of each drop that is not proven. The
            rows that `out` already holds get it too.
        **options: The command line's options. A list sweeps over its values.

    Returns:
        A DataFrame with one row for each problem and solver.

    Examples:
        >>> rows = cfbench.compare("small", "fractional", scheme="fixed", set={"users": [4, 8]})
        >>> len(rows)
        10
    """
    how = {
        "jobs": jobs,
        "scheduler": one_scheduler(client, scheduler),
        "timeout": timeout,
        "out": out,
        "retry": retry,
        "tight_bounds": tight_bounds,
    }
    return Campaign.comparing(sources, solvers, options, **how).frame()


def _may_differ(spec: Spec, stored: manifest.Manifest) -> bool:
    return bool(spec.text) and spec.label not in stored["calls"]


def one_scheduler(client: Any, scheduler: Any) -> Any:
    if client is not None and scheduler is not None:
        raise InputError("give either client or scheduler, not both")
    return client or scheduler


def _check_option_values(spec: Spec, studies: Sequence[Study]) -> None:
    """Raise InputError if a built-in solver refuses its options on a tiny problem.

    That is bad input, and not a failure of the solver.
    """
    if not (spec.built_in and spec.options):
        return
    for study in studies:
        for setting, variant in zip(study.settings, study.variants, strict=True):
            if declaration_of(spec.name).refusal(variant):
                continue
            drop = study.drops[0]
            problem = study.instance(study.source.network(drop), setting, drop).problem
            tiny = type_of(problem).miniature(problem)
            try:
                spec.function()(tiny, **spec.options)
            except Unsupported:
                continue
            except (ValueError, TypeError) as error:
                raise InputError(f"{spec.label}: {error}") from None
            return
