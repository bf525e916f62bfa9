"""What is done with a task: build each problem, time the solvers, judge their answers."""

import contextlib
import pickle
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from ...answers.comparison import Arrays
from ...answers.tightening import tightest
from ...core.arrays import numbers
from ...core.errors import InputError, Unsupported
from ...core.keywords import command_line
from ...io.drops import at
from ...kernels.compiler_time import COMPILER
from ...kernels.modes import Mode, using
from ...models.fingerprint import fingerprint, is_same
from ...models.network import Network
from ...plugins.matlab import MatlabSolver
from ...plugins.matlab_process import MatlabError
from ...plugins.specs import Spec
from ...problems.base import BaseProblem, refuse_unanswerable, variant_of
from ...problems.declarations.variant import Variant
from ...problems.default_solvers import declaration_of, default_solver
from ...problems.posing.user_powers import UserPowerProblem
from ...problems.types.catalogue import type_of
from ...studies.instances import Instance
from ...studies.simulator.sample import for_heard
from ...studies.study import Setting, Study
from ..attempts import Attempt, attempt_of, call, call_batched, certify_all
from ..judging import judge
from ..rows import FAILURES, PACKED, RETURNED, Row, group_of, to_table
from ..tight_rows import read_against
from .task import Beacon, Item, Position, Reply, Task

# Each stage runs on a batch of problems in turn, which keeps its code and data in the caches.
_BATCH_BYTES = 2**23
_MOST_IN_BATCH = 128
_BATCHED_BYTES = 2**27  # for a solver that takes a whole batch
_LONGEST_REPEATED_S = 5.0  # beside more than that, imports are noise


class _Tried(NamedTuple):
    item: Item
    instance: Instance
    attempts: list[Attempt]
    reference: Attempt  # one of `attempts`, if the default solver is among them and has answered


class Evaluator:
    """Turn tasks into rows. Without a `beacon`, nobody watches the clock."""

    def __init__(self, beacon: Beacon | None, is_timed: bool = True) -> None:
        self.beacon = beacon
        self.is_timed = is_timed
        self.calls = 0
        self.checked: set[str] = set()
        self.sizes: dict[str, int] = {}  # of each study's batches
        self.warm: set[tuple[str, str, int]] = set()
        self.libraries: ThreadpoolController | None = None  # looking for them takes milliseconds
        self.thread_limits = contextlib.ExitStack()
        # Once glibc has freed a block this large, it stops handing each batch's memory back to the
        # system, and taking it anew page by page.
        np.empty(3 * _BATCH_BYTES, np.uint8)

    def __call__(self, task: Task) -> Reply:
        study, specs = pickle.loads(task.payload)
        if not self.calls and not self.warm:  # one worker speaks for the whole run
            COMPILER.subject = compiled_in(study, specs) if task.is_first else ""
        self._check_drops(study)
        return self.run(study, specs, task.items, task.timeout, task.failed)

    def run(
        self,
        study: Study,
        specs: Sequence[Spec],
        items: Sequence[Item],
        timeout: float | None = None,
        failed: Mapping[tuple[Item, int], tuple[str, str]] | None = None,
    ) -> Reply:
        start = time.perf_counter()
        rows = self.rows(study, specs, items, timeout, failed)
        table = to_table(rows)
        is_sampled = any(RETURNED in row for row in rows)
        for name in [PACKED] * bool(study.pack) + [RETURNED] * is_sampled:
            packed = pa.array([row.get(name) for row in rows], pa.large_binary())
            table = table.append_column(name, packed)
        return Reply(table, time.perf_counter() - start)

    def rows(
        self,
        study: Study,
        specs: Sequence[Spec],
        items: Sequence[Item],
        timeout: float | None = None,
        failed: Mapping[tuple[Item, int], tuple[str, str]] | None = None,
    ) -> list[Row]:
        rows = list[Row]()
        first = 0
        has_batched = any(spec.is_batched for spec in specs)
        room = _BATCHED_BYTES if has_batched else _BATCH_BYTES
        size = self.sizes.get(study.scenario, 1)
        if has_batched and study.scenario not in self.sizes:
            drop = items[0].drop
            setting = study.settings[items[0].setting]
            with using(Mode.PLAIN):
                first_bytes = _bytes(study.instance(study.source.network(drop), setting, drop))
            size = min(room // first_bytes + 1, _MOST_IN_BATCH)
        networks: dict[int, Network] = {}
        self.study = study
        self.specs = specs
        self.timeout = timeout
        self.failed = failed or {}
        with self.thread_limits, using(Mode.COMPILED if study.is_compiled else Mode.PLAIN):
            self._hold_to_one_thread()
            while batch := items[first : first + size]:
                networks = {k: v for k, v in networks.items() if k == batch[0].drop}
                networks |= study.networks([i.drop for i in batch if i.drop not in networks])
                built = [
                    study.instance(networks[i.drop], study.settings[i.setting], i.drop)
                    for i in batch
                ]
                for instance in built:
                    type_of(instance.problem).prepare(instance.problem)
                self.batched = self._call_batched(batch, first, built) if has_batched else {}
                tried = []
                for k, item in enumerate(batch):
                    with study.naming(item.drop):
                        tried.append(self._try(item, first + k, built[k]))
                rows += _judged(study, specs, tried, timeout)
                size = self.sizes[study.scenario] = min(
                    room // _bytes(built[-1]) + 1, _MOST_IN_BATCH
                )
                first += len(batch)
                del built, tried  # or two large problems would be held at once
        return rows

    def _hold_to_one_thread(self) -> None:
        """Limit the libraries to one thread, as in a worker, so that the answers are the same."""
        if self.beacon is None:
            if self.libraries is None:
                self.libraries = ThreadpoolController()
            self.thread_limits.enter_context(self.libraries.limit(limits=1))

    def _call_batched(
        self, items: Sequence[Item], first: int, built: Sequence[Instance]
    ) -> dict[tuple[Item, int], Attempt]:
        from ...batches.batch import likeness

        groups = defaultdict(list)
        found = dict[tuple[Item, int], Attempt]()
        for k, item in enumerate(items):
            for solver in () if _unanswerable(built[k]) else item.solvers:
                if self.specs[solver].is_batched and (item, solver) not in self.failed:
                    groups[solver, item.setting, likeness(built[k].problem)].append(k)
        for (solver, _, _), members in groups.items():
            spec = self.specs[solver]
            k = members[0]
            position = Position(first + k, solver, drops=len(members))
            with self.study.naming(items[k].drop):
                self._warm_up(spec, built[k], items[k], position)
                attempts = self._watched(spec, [built[k].problem for k in members], position)
            found |= {(items[k], solver): each for k, each in zip(members, attempts, strict=True)}
        return found

    def _try(self, item: Item, index: int, instance: Instance) -> _Tried:
        attempts = []
        referee = referee_of(variant_of(instance.problem))
        reference = None
        if skipped := _unanswerable(instance):
            return _Tried(item, instance, [skipped] * len(item.solvers), skipped)
        for solver in item.solvers:
            spec = self.specs[solver]
            if (item, solver) in self.failed:
                attempts.append(Attempt(*self.failed[item, solver]))
                continue
            with using(Mode.COMPILED if self.is_timed and _has_kernels(spec) else None):
                attempts.append(self._attempt(spec, instance, item, Position(index, solver)))
            if spec.name == referee.name and spec.built_in and not spec.options:
                reference = attempts[-1]
        if reference is None and self.study.stored_values is not None:
            reference = Attempt("skipped", stored_value=self.study.stored_values[item.drop])
        elif reference is None or reference.solution is None:
            # After the timed calls, so that none of them finds the caches warmed by it.
            reference = call(referee, instance.problem)
        return _Tried(item, instance, attempts, reference)

    def _check_drops(self, study: Study) -> None:
        """Draw the drop that the caller drew, once."""
        if study.source.is_random and study.scenario not in self.checked:
            drop, expected = study.fingerprint
            if not is_same(fingerprint(study.network(drop)), expected):
                raise InputError(
                    f"a worker draws another network for drop {drop} of {study.scenario} than the "
                    f"process that started the run; give both the same NumPy (it has "
                    f"{np.__version__}), and let a scenario draw from its argument alone"
                )
            self.checked.add(study.scenario)

    def _attempt(self, spec: Spec, instance: Instance, item: Item, position: Position) -> Attempt:
        if spec.is_saved:
            saved = for_heard(at(self.study.answers[spec.label], item.drop), instance)
            return attempt_of(instance.problem, saved, None)
        self._warm_up(spec, instance, item, position)
        attempt = self.batched.get((item, position.solver))
        timeout = self.timeout
        attempt = attempt or self._timed(spec, instance.problem, position)
        if timeout is not None and (attempt.seconds or 0) > timeout:
            return Attempt("timeout", f"no answer within {timeout:g} s")
        return attempt

    def _timed(self, spec: Spec, problem: BaseProblem, position: Position) -> Attempt:
        """Time a solver. A built-in one keeps no state, so it is called again if it loaded code."""
        loaded = COMPILER.seconds, len(sys.modules)
        (attempt,) = self._watched(spec, [problem], position)
        has_loaded = loaded != (COMPILER.seconds, len(sys.modules))
        if (
            has_loaded
            and self.is_timed
            and spec.built_in
            and (attempt.seconds or 0) < _LONGEST_REPEATED_S
        ):
            (attempt,) = self._watched(spec, [problem], position)
        return attempt

    def _warm_up(self, spec: Spec, instance: Instance, item: Item, position: Position) -> None:
        if (
            key := (spec.label, self.study.scenario, item.setting)
        ) in self.warm or not self.is_timed:
            return
        self.warm.add(key)
        # Compiling takes what it takes, so it is on our time, and nobody watches the clock.
        declared = type_of(instance.problem)
        tiny = declared.miniature(instance.problem)
        call(spec if spec.built_in else referee_of(variant_of(tiny)), tiny)
        if not spec.built_in:
            if isinstance(tiny, UserPowerProblem):
                tiny.best_clusters(tiny.pmax_mw)  # it loads what a problem's own methods need
            # It may compile for each shape, but must not meet a problem that is timed.
            if declared.sibling:
                other = declared.sibling(instance.problem)
                self._watched(spec, [other], position._replace(warming_up=True))
        self.libraries = None  # the solver may have loaded more
        self._hold_to_one_thread()

    def _watched(
        self, spec: Spec, problems: Sequence[BaseProblem], position: Position
    ) -> list[Attempt]:
        if isinstance(function := spec.function(), MatlabSolver):
            with contextlib.suppress(MatlabError):  # the call reports it
                function.started(self.timeout, **spec.options)  # on nobody's time
        if self.beacon is None:
            return [call(spec, *problems)]
        self.calls += 1
        beacon = self.beacon
        before = COMPILER.seconds

        def show() -> None:
            compiler = {
                "is_compiling": COMPILER.is_running,
                "compiled_s": COMPILER.seconds - before,
            }
            beacon.show(position._replace(calls=self.calls, **compiler))  # type: ignore[arg-type]

        show()
        COMPILER.on_change = show
        attempts = call_batched(spec, problems) if spec.is_batched else [call(spec, *problems)]
        COMPILER.on_change = None
        self.beacon.show(Position())
        return attempts


def _has_kernels(spec: Spec) -> bool:
    is_wanted = spec.built_in and spec.options.get("compiled", True)
    return bool(is_wanted and declaration_of(spec.name).has_kernels)


def compiled_in(study: Study, specs: Sequence[Spec]) -> str:
    """Name the solvers that a run compiles."""
    names = [spec.name for spec in specs if _has_kernels(spec)]
    names += [referee_of(each).name for each in study.variants if study.is_compiled]
    return ", ".join(dict.fromkeys(names)) or "the kernels"


@cache
def referee_of(variant: Variant) -> Spec:
    return Spec.of(default_solver(variant))


def _unanswerable(instance: Instance) -> Attempt | None:
    try:
        refuse_unanswerable(instance.problem)
    except Unsupported as error:
        return Attempt("skipped", str(error), is_unanswerable=True)
    return None


def _bytes(instance: Instance) -> int:
    arrays = vars(instance.network).values()
    held = type_of(instance.problem).held_bytes(instance.problem)
    return held + sum(getattr(each, "nbytes", 0) for each in arrays)


def _judged(
    study: Study, specs: Sequence[Spec], tried: Sequence[_Tried], timeout: float | None
) -> Iterator[Row]:
    settings = {each.item.setting: study.settings[each.item.setting] for each in tried}
    labels = {
        k: group_of(study, own)._asdict() | {"link": own.link, "options": own.options}
        for k, own in settings.items()
    }
    for item, instance, attempts, reference in tried:
        setting = study.settings[item.setting]
        with study.naming(item.drop):
            certify_all(instance.problem, reference, attempts)
        rows = judge(instance, attempts, reference)
        for solver, row in zip(item.solvers, rows, strict=True):
            row.update(labels[item.setting], drop=item.drop, solver=specs[solver].label)
        if study.tight_bounds:
            _tighten(instance.problem, [reference, *attempts], rows)
        for solver, attempt, row in zip(item.solvers, attempts, rows, strict=True):
            spec = specs[solver]
            if attempt.solution and item.drop in study.sampled and spec.is_users:
                row[RETURNED] = _pickled(attempt.returned)
            if row["disagrees"] or row["status"] in FAILURES:
                row["repeat"] = _command(study, setting, item.drop, spec, timeout)
            if study.pack and "value" in row:
                row[PACKED] = study.pack(instance, row)
            yield row


def _pickled(answer: Arrays) -> bytes | None:
    """Pack an answer for the process that has started the run, unless it holds no plain numbers."""
    try:
        return pickle.dumps({name: numbers(each, name, "biufc") for name, each in answer.items()})
    except InputError:
        return None


def _tighten(problem: BaseProblem, attempts: Sequence[Attempt], rows: Sequence[Row]) -> None:
    """Read a drop's rows against a tight bound, which starts from the first answer."""
    first = next((attempt.answer for attempt in attempts if attempt.answer), None)
    if first and (tight := tightest(problem, first)):
        read_against(rows, tight.bound)


def _command(study: Study, setting: Setting, drop: int, spec: Spec, timeout: float | None) -> str:
    if not setting.arguments:  # its source is in memory
        return ""
    solver = spec.text or spec.label
    limit = [] if timeout is None else ["--timeout", f"{timeout:g}"]
    arguments = [*setting.arguments, "--drop", str(drop), "--solvers", solver, *limit]
    arguments += ["--tight-bounds"] * study.tight_bounds
    return command_line(["cfbench", "compare", *arguments])
