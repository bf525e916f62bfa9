"""What is done with a task: pose each problem, time the solvers, judge their answers."""

import pickle
import shlex
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...kinds import KINDS, AnyProblem, kind_of
from ...networks.fingerprint import fingerprint, is_same
from ...networks.network import Network
from ...solving.specs import Spec
from ...sources.posing import Posed
from ...sources.study import Setting, Study
from ..attempts import Attempt, call, certify_all
from ..judging import judge
from ..rows import FAILURES, Row, to_table
from .task import Beacon, Item, Position, Reply, Task

# Each stage runs on a batch of problems in turn, which keeps its code and data in the caches.
_BATCH_BYTES = 2**23
_MOST_IN_BATCH = 128


class _Tried(NamedTuple):
    item: Item
    posed: Posed
    attempts: list[Attempt]
    default: Attempt  # one of `attempts`, if the default solver is among them and has answered


class Evaluator:
    """Without a `beacon`, nobody watches the clock."""

    def __init__(self, beacon: Beacon | None) -> None:
        self.beacon, self.calls = beacon, 0
        self.checked: set[str] = set()
        self.warm: set[tuple[str, ...]] = set()
        self.referees = {link: Spec.of(kind.default_solver) for link, kind in KINDS.items()}
        # Once glibc has freed a block this large, it stops handing each batch's memory back to the
        # system, and taking it anew page by page.
        np.empty(3 * _BATCH_BYTES, np.uint8)

    def __call__(self, task: Task) -> Reply:
        study, specs = pickle.loads(task.payload)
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
        start, rows, first, size = time.perf_counter(), list[Row](), 0, 1
        networks: dict[int, Network] = {}
        while batch := items[first : first + size]:
            networks = {k: v for k, v in networks.items() if k == batch[0].drop}
            networks |= study.networks([item.drop for item in batch if item.drop not in networks])
            posed = [study.pose(networks[i.drop], study.settings[i.setting], i.drop) for i in batch]
            tried = [
                self._try(study, specs, item, first + k, posed[k], timeout, failed or {})
                for k, item in enumerate(batch)
            ]
            rows += _judged(study, specs, tried, timeout)
            size = min(_BATCH_BYTES // _bytes(posed[-1]) + 1, _MOST_IN_BATCH)
            first += len(batch)
            del posed, tried  # or two large problems would be held at once
        return Reply(to_table(rows), time.perf_counter() - start)

    def _try(
        self,
        study: Study,
        specs: Sequence[Spec],
        item: Item,
        index: int,
        posed: Posed,
        timeout: float | None,
        failed: Mapping[tuple[Item, int], tuple[str, str]],
    ) -> _Tried:
        setting, attempts = study.settings[item.setting], []
        referee, default = self.referees[setting.link], None
        for solver in item.solvers:
            if failed and (item, solver) in failed:
                attempts.append(Attempt(*failed[item, solver]))
                continue
            spec, key = specs[solver], (study.scenario, setting.label, setting.scheme)
            attempts.append(
                self._attempt(spec, posed.problem, Position(index, solver), key, timeout)
            )
            if spec.name == referee.name and spec.built_in and not spec.options:
                default = attempts[-1]
        if default is None or default.solution is None:
            # After the timed calls, so that none of them finds the caches warmed by it.
            default = call(referee, posed.problem)
        return _Tried(item, posed, attempts, default)

    def _check_drops(self, study: Study) -> None:
        """Draw the drop that the caller drew, once."""
        if study.source.is_random and study.scenario not in self.checked:
            drop, expected = study.fingerprint
            if not is_same(fingerprint(study.network(drop)), expected):
                raise ValueError(
                    f"a worker draws another network for drop {drop} of {study.scenario} than the "
                    f"process that started the run; give both the same NumPy (it has "
                    f"{np.__version__}), and let a scenario draw from its argument alone"
                )
            self.checked.add(study.scenario)

    def _attempt(
        self,
        spec: Spec,
        problem: AnyProblem,
        position: Position,
        setting: tuple[str, ...],
        timeout: float | None,
    ) -> Attempt:
        if (spec.label, *setting) not in self.warm:
            self.warm.add((spec.label, *setting))
            kind = kind_of(problem)
            # Compiling takes what it takes, so it is on our time, and nobody watches the clock.
            tiny = kind.miniature(problem)
            call(spec if spec.built_in else self.referees[problem.link], tiny)
            if not spec.built_in:
                kind.load_kernels(tiny)
                # It may compile for each shape, but must not meet a problem that is timed.
                self._watched(spec, kind.variant(problem), position._replace(warming_up=True))
        attempt = self._watched(spec, problem, position)
        if timeout is not None and (attempt.seconds or 0) > timeout:
            return Attempt("timeout", f"no answer within {timeout:g} s")
        return attempt

    def _watched(self, spec: Spec, problem: AnyProblem, position: Position) -> Attempt:
        if self.beacon is None:
            return call(spec, problem)
        self.calls += 1
        self.beacon.show(Position(*position[:3], self.calls))
        attempt = call(spec, problem)
        self.beacon.show(Position())
        return attempt


def _bytes(posed: Posed) -> int:
    arrays = *kind_of(posed.problem).terms(posed.problem), *vars(posed.network).values()
    return sum(getattr(each, "nbytes", 0) for each in arrays)


def _judged(
    study: Study, specs: Sequence[Spec], tried: Sequence[_Tried], timeout: float | None
) -> Iterator[Row]:
    distinct = {id(a): (a, t.posed.problem) for t in tried for a in (*t.attempts, t.default)}
    certify_all(list(distinct.values()))
    for item, posed, attempts, default in tried:
        setting, problem = study.settings[item.setting], posed.problem
        shared = {
            "scenario": study.scenario,
            "setting": setting.label,
            "scheme": setting.scheme,
            **KINDS[setting.link].heading(problem),
            "link": setting.link,
            "users": problem.users,
            "drop": item.drop,
        }
        for solver, row in zip(item.solvers, judge(posed, attempts, default), strict=True):
            spec = specs[solver]
            if row["disagrees"] or row["status"] in FAILURES:
                row["repeat"] = _command(setting, item.drop, spec.text or spec.label, timeout)
            yield row | shared | {"solver": spec.label}


def _command(setting: Setting, drop: int, solver: str, timeout: float | None) -> str:
    if not setting.arguments:  # its source is in memory
        return ""
    limit = [] if timeout is None else ["--timeout", f"{timeout:g}"]
    arguments = [*setting.arguments, "--drop", str(drop), "--solvers", solver, *limit]
    return shlex.join(["cfbench", "compare", *arguments])
