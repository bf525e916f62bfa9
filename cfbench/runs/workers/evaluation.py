"""What a worker does with a task: pose each problem, time the solvers, judge their answers."""

import pickle
import shlex
import time

import numpy as np

from ...kinds import AnyProblem, kind_of
from ...networks.fingerprint import fingerprint, is_same
from ...solving.specs import Spec
from ...sources.study import Setting, Study
from ..attempts import Attempt, call, certified
from ..judging import judge
from ..rows import FAILURES, Row, group_of, to_table
from .task import Beacon, Position, Reply, Task


class Evaluator:
    def __init__(self, beacon: Beacon) -> None:
        self.beacon, self.calls = beacon, 0
        self.checked: set[str] = set()
        self.warm: set[tuple[str, ...]] = set()

    def __call__(self, task: Task) -> Reply:
        study, specs = pickle.loads(task.payload)
        self._check_drops(study)
        start, rows, drop, network = time.perf_counter(), [], -1, None
        for index, item in enumerate(task.items):
            if item.drop != drop:
                drop, network = item.drop, study.source.network(item.drop)
            setting = study.settings[item.setting]
            posed = study.pose(network, setting, drop)
            attempts = {}
            for solver in item.solvers:
                spec = specs[solver]
                if (item, solver) in task.failed:
                    attempt = Attempt(*task.failed[item, solver])
                else:
                    position, key = Position(index, solver), group_of(study, setting)
                    attempt = self._attempt(spec, posed.problem, position, key, task.timeout)
                attempts[spec.label] = certified(attempt, posed.problem)
            # After the timed calls, so that none of them finds the caches warmed by it.
            referee = kind_of(posed.problem).default_solver
            default = attempts.get(referee) if Spec.of(referee) in specs else None
            if default is None or default.answer is None:
                default = certified(call(Spec.of(referee), posed.problem), posed.problem)
            shared = _heading(study, setting, drop, posed.problem)
            for label, row in zip(
                attempts, judge(posed, [*attempts.values()], default), strict=True
            ):
                if row["disagrees"] or row["status"] in FAILURES:
                    (spec,) = (each for each in specs if each.label == label)
                    row["repeat"] = _command(setting, drop, spec.text or label, task.timeout)
                rows.append(shared | {"solver": label} | row)
        return Reply(to_table(rows), time.perf_counter() - start)

    def _check_drops(self, study: Study) -> None:
        """Draw the drop that the caller drew, once."""
        if study.source.is_random and study.scenario not in self.checked:
            drop, expected = study.fingerprint
            if not is_same(fingerprint(study.source.network(drop)), expected):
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
            if spec.built_in:  # compiling takes what it takes, so nobody watches the clock
                call(spec, kind_of(problem).miniature(problem))
            else:
                _load_kernels(problem)
                # It may compile for each shape, but must not meet a problem that is timed.
                stand_in = kind_of(problem).variant(problem)
                self._watched(spec, stand_in, position._replace(warming_up=True))
        attempt = self._watched(spec, problem, position)
        if timeout is not None and (attempt.seconds or 0) > timeout:
            return Attempt("timeout", f"no answer within {timeout:g} s")
        return attempt

    def _watched(self, spec: Spec, problem: AnyProblem, position: Position) -> Attempt:
        self.calls += 1
        self.beacon.show(position._replace(calls=self.calls))
        attempt = call(spec, problem)
        self.beacon.show(Position())
        return attempt


def _load_kernels(problem: AnyProblem) -> None:
    """Compile what a user's solver may call, on our time and not on its own."""
    tiny = kind_of(problem).miniature(problem)
    kind_of(problem).load_kernels(tiny)
    call(Spec.of(kind_of(problem).default_solver), tiny)


def _heading(study: Study, setting: Setting, drop: int, problem: AnyProblem) -> Row:
    return {
        "scenario": study.scenario,
        "setting": setting.label,
        "scheme": setting.scheme,
        **kind_of(problem).heading(problem),
        "link": problem.link,
        "users": problem.users,
        "drop": drop,
    }


def _command(setting: Setting, drop: int, solver: str, timeout: float | None) -> str:
    if not setting.arguments:  # its source is in memory
        return ""
    limit = [] if timeout is None else ["--timeout", f"{timeout:g}"]
    arguments = [*setting.arguments, "--drop", str(drop), "--solvers", solver, *limit]
    return shlex.join(["cfbench", "compare", *arguments])
