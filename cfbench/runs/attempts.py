"""Call a solver with a stopwatch, and certify what it returns."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import numbers
from ..basics.errors import Unsupported
from ..kinds import AnyProblem, kind_of
from ..kinds.kind import Answer
from ..problems.solution import CLAIMS, Solution
from ..solving.calling import lend
from ..solving.specs import Spec

_MAX_MESSAGE = 500


@dataclass(frozen=True)
class Attempt:
    status: str
    message: str = ""
    seconds: float | None = None
    iterations: int | None = None
    solution: Solution | None = None  # until it is certified
    answer: Answer | None = None
    stated_sinr: float = math.nan


def call(spec: Spec, problem: AnyProblem) -> Attempt:
    """Only the solver's own call is timed."""
    try:
        with spec.loaded() as function:
            lent = lend(problem, spec)
            start = time.perf_counter()
            solution = function(lent, **spec.options)
            seconds = time.perf_counter() - start
    except Unsupported as reason:
        return Attempt("skipped", _shorten(str(reason)))
    except BaseException as error:  # SystemExit too; Ctrl-C never reaches a worker
        return Attempt("error", _shorten(f"{type(error).__name__}: {error}"))
    if not isinstance(solution, Solution):
        return Attempt("error", f"it returned {type(solution).__name__}, not a cfbench.Solution")
    if not isinstance(solution.status, str) or solution.status not in CLAIMS:
        return Attempt("error", _shorten(f"its status {solution.status!r} is none of {CLAIMS}"))
    counted = isinstance(solution.iterations, int | np.integer) and abs(solution.iterations) < 2**62
    iterations = int(solution.iterations) if counted else None
    return Attempt(solution.status, "", seconds, iterations, solution)


def certified(attempt: Attempt, problem: AnyProblem) -> Attempt:
    """The attempt with its `answer`, or as `wrong` if that is infeasible."""
    solution = attempt.solution
    if solution is None:
        return attempt
    try:
        stated = float(numbers(solution.sinr, "sinr").item())
        if "ap" not in kind_of(problem).power_axes:  # or else the powers show the clusters
            numbers(solution.clusters, "clusters")
        answer = kind_of(problem).examine(problem, solution)
    except Exception as error:
        return replace(attempt, status="wrong", message=_shorten(f"infeasible: {error}"))
    return replace(attempt, answer=answer, stated_sinr=stated)


def _shorten(message: str) -> str:
    message = message.encode(errors="replace").decode()
    return message if len(message) <= _MAX_MESSAGE else message[: _MAX_MESSAGE - 3] + "..."
