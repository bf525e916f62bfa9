"""What a worker does with a task: pose each problem, time the solvers, judge their answers."""

import pickle
import shlex
import sys
import time

import pyarrow as pa

from ...kinds import AnyProblem, kind_of
from ...solving.specs import SolverSpec
from ...sources.study import Setting, Study
from ..attempts import Attempt, call, certified
from ..judging import judge
from ..rows import FAILURES, Row, to_table
from .task import Beacon, Position, Task


class Evaluator:
    def __init__(self, beacon: Beacon) -> None:
        self.beacon, self.calls = beacon, 0
        self.warm: set[tuple[str, ...]] = set()

    def __call__(self, task: Task) -> tuple[pa.Table, float]:
        """The task's rows, and the seconds that they took."""
        sys.path += [entry for entry in task.import_path if entry not in sys.path]
        study, specs = pickle.loads(task.payload)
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
                    position, key = Position(index, solver), (study.scenario, *setting.arguments)
                    attempt = self._attempt(spec, posed.problem, position, key, task.timeout)
                attempts[spec.label] = certified(attempt, posed.problem)
            # After the timed calls, so that none of them finds the caches warmed by it.
            referee = kind_of(posed.problem).default_solver
            default = attempts.get(referee)
            if default is None or default.answer is None:
                default = certified(call(SolverSpec.of(referee), posed.problem), posed.problem)
            shared = _heading(study, setting, drop, posed.problem)
            for label, row in zip(
                attempts, judge(posed, [*attempts.values()], default), strict=True
            ):
                if row["disagrees"] or row["status"] in FAILURES:
                    row["repeat"] = _command(setting, drop, label, task.timeout)
                rows.append(shared | {"solver": label} | row)
        return to_table(rows), time.perf_counter() - start

    def _attempt(
        self,
        spec: SolverSpec,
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

    def _watched(self, spec: SolverSpec, problem: AnyProblem, position: Position) -> Attempt:
        self.calls += 1
        self.beacon.show(position._replace(calls=self.calls))
        attempt = call(spec, problem)
        self.beacon.show(Position())
        return attempt


def _load_kernels(problem: AnyProblem) -> None:
    """Compile what a user's solver may call, on our time and not on its own."""
    tiny = kind_of(problem).miniature(problem)
    tiny.best_clusters(tiny.pmax_mw)
    call(SolverSpec.of(kind_of(problem).default_solver), tiny)


def _heading(study: Study, setting: Setting, drop: int, problem: AnyProblem) -> Row:
    return {
        "scenario": study.scenario,
        "setting": setting.label,
        "scheme": setting.scheme,
        **kind_of(problem).heading(problem),
        "users": problem.users,
        "drop": drop,
    }


def _command(setting: Setting, drop: int, solver: str, timeout: float | None) -> str:
    limit = [] if timeout is None else ["--timeout", f"{timeout:g}"]
    arguments = [*setting.arguments, "--drop", str(drop), "--solvers", solver, *limit]
    return shlex.join(["cfbench", "compare", *arguments])
