"""Call a solver with a stopwatch, and certify what it returns."""

import copy
import os
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..answers.comparison import Arrays
from ..answers.examination import Certified, examine
from ..certificates.certification import is_refuted
from ..core.arrays import on_host
from ..core.errors import DEBUG, Unsupported
from ..core.own import FunctionError
from ..kernels.compiler_time import solver_clock
from ..plugins.calling import lend
from ..plugins.matlab import Timed
from ..plugins.matlab_process import StartTimeout
from ..plugins.scopes import described
from ..plugins.specs import Spec
from ..problems.base import BaseProblem
from ..problems.constraints.constraint import Outage
from ..problems.evaluated import Evaluated
from ..problems.solution import CLAIMS, NO_ANSWER, Solution, amended, arrays_in
from ..problems.types.catalogue import as_solution, simulated_with

_MAX_MESSAGE = 500


@dataclass
class Attempt:
    status: str
    message: str = ""
    seconds: float | None = None
    iterations: int | None = None
    solution: Solution | None = None  # as the solver gave it
    is_bare: bool = False  # whether it states nothing about its answer
    simulated: Mapping[str, Any] = field(default_factory=dict)  # its author's own SINRs or SEs
    is_batched: bool = False
    is_ours: bool = False  # whether a built-in solver has made it
    is_unanswerable: bool = False  # whether the problem has no answer at all
    answer: Certified | None = None
    stored_value: float | None = None  # the default solver's, if it has not been run again
    outage: Evaluated | None = None  # what it achieves, if it misses a floor

    @property
    def returned(self) -> Arrays:
        """Its arrays as the solver gave them, with the simulator's numbers."""
        return {**(arrays_in(self.solution) if self.solution else {}), **self.simulated}


def call(spec: Spec, problem: BaseProblem) -> Attempt:
    """Run a solver on a problem, and time only its own call, without any compiling."""
    try:
        with spec.loaded() as function:
            lent = lend(problem, spec)
            start = solver_clock()
            returned = function(lent, **spec.options)
            seconds = solver_clock() - start
    except BaseException as error:  # SystemExit too
        return failure(spec, error)
    if isinstance(returned, Timed):
        returned, seconds = returned
    attempt = attempt_of(problem, returned if spec.built_in else _taken(problem, returned), seconds)
    attempt.is_ours = spec.built_in
    if attempt.is_ours and attempt.is_bare:
        attempt.iterations = 0
    return attempt


def call_batched(spec: Spec, problems: Sequence[BaseProblem]) -> list[Attempt]:
    """Run a solver on all the problems in one call, whose time they share.

    That time ends once the answers are on the CPU.
    """
    from ..batches.batch import Batch, answers_by_drop

    try:
        with spec.loaded() as function:
            batch = Batch(lend(problem, spec) for problem in problems)
            start = solver_clock()
            answers = answers_by_drop(function(batch, **spec.options), len(batch))
            seconds = (solver_clock() - start) / len(batch)
    except BaseException as error:
        failed = failure(spec, error)
        return [replace(failed, is_batched=True) for _ in problems]
    pairs = zip(problems, map(_taken, problems, answers), strict=True)
    return [replace(attempt_of(*pair, seconds), is_batched=True) for pair in pairs]


def failure(spec: Spec, error: BaseException) -> Attempt:
    if isinstance(error, KeyboardInterrupt) and spec.built_in:
        raise error  # Ctrl-C; a user's solver runs in a worker, which it never reaches
    if isinstance(error, FunctionError):
        raise error  # the problem itself has failed
    if isinstance(error, Unsupported):
        return Attempt("skipped", _shorten(str(error)))
    if isinstance(error, StartTimeout):
        return Attempt("timeout", str(error))
    if os.environ.get(DEBUG):
        traceback.print_exception(error)
    return Attempt("error", _shorten(described(error)))


def attempt_of(problem: BaseProblem, returned: Any, seconds: float | None) -> Attempt:
    if not isinstance(returned, Solution):
        if not (isinstance(returned, Mapping | list | tuple) or hasattr(returned, "shape")):
            kind = type(returned).__name__
            return Attempt("error", f"it returned {kind}, not a cfbench.Solution or an array")
        try:
            solution = as_solution(problem, returned)
        except ValueError as error:
            return Attempt("error", _shorten(str(error)))
        simulated = simulated_with(problem, returned)
        return Attempt("feasible", "", seconds, None, solution, True, simulated)
    status = returned.status
    count = returned.iterations
    if not isinstance(status, str) or status not in (known := CLAIMS + NO_ANSWER):
        return Attempt("error", _shorten(f"its status {status!r} is none of {known}"))
    is_count = isinstance(count, int | np.integer) and abs(count) < 2**62
    return Attempt(status, "", seconds, int(count) if is_count else None, returned)


def certify_all(problem: BaseProblem, reference: Attempt, attempts: Sequence[Attempt]) -> None:
    """Give each attempt its `answer`, or else the status `wrong` or `outage`."""
    if reference.status == "infeasible" and reference.solution:
        reference.is_unanswerable = is_refuted(problem, reference.solution)
    is_bounded = False
    for attempt in (reference, *(each for each in attempts if each is not reference)):
        if attempt.solution is None or attempt.status == "infeasible":
            continue
        try:
            attempt.answer = examine(problem, attempt.solution, with_all_bounds=not is_bounded)
            is_bounded = True
            if attempt.status == "outage":  # it has met the floors after all
                attempt.status = "feasible"
        except Outage as missed:
            attempt.outage = missed.answer
            attempt.message = str(missed)
            # Our own `limit` says that it has not settled whether the floors can be met.
            if not (attempt.is_ours and attempt.status == "limit"):
                attempt.status = "outage"
        except FunctionError:
            raise
        except (ValueError, TypeError) as error:
            attempt.status = "wrong"
            attempt.message = _shorten(f"infeasible: {error}")


def _taken(problem: BaseProblem, returned: Any) -> Any:
    """Copy a user's answer to the CPU, since its solver may write the next into the same arrays."""
    try:
        if isinstance(returned, Solution):
            fields = {name: on_host(value) for name, value in vars(returned).items()}
            fields["variables"] = {name: on_host(v) for name, v in returned.variables.items()}
            returned = as_solution(problem, amended(returned, **fields))
        elif isinstance(returned, Mapping):
            returned = {name: on_host(array) for name, array in returned.items()}
        return copy.deepcopy(on_host(returned))
    except Exception:
        return returned


def _shorten(message: str) -> str:
    message = message.encode(errors="replace").decode()
    return message if len(message) <= _MAX_MESSAGE else message[: _MAX_MESSAGE - 3] + "..."
