"""Call a solver with a stopwatch, and certify what it returns."""

import copy
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import numbers
from ..basics.errors import Unsupported
from ..kinds import KINDS, AnyProblem
from ..kinds.kind import Answer
from ..problems.solution import CLAIMS, Solution
from ..solving.calling import lend
from ..solving.specs import Spec

_MAX_MESSAGE = 500


@dataclass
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
    except BaseException as error:  # SystemExit too
        if isinstance(error, KeyboardInterrupt) and spec.built_in:
            raise  # Ctrl-C; a user's solver runs in a worker, which it never reaches
        return Attempt("error", _shorten(f"{type(error).__name__}: {error}"))
    if not isinstance(solution, Solution):
        return Attempt("error", f"it returned {type(solution).__name__}, not a cfbench.Solution")
    if not isinstance(solution.status, str) or solution.status not in CLAIMS:
        return Attempt("error", _shorten(f"its status {solution.status!r} is none of {CLAIMS}"))
    if not spec.built_in:
        solution = _copied(solution)
    counted = isinstance(solution.iterations, int | np.integer) and abs(solution.iterations) < 2**62
    iterations = int(solution.iterations) if counted else None
    return Attempt(solution.status, "", seconds, iterations, solution)


def certify_all(pairs: Sequence[tuple[Attempt, AnyProblem]]) -> None:
    """Give each attempt its `answer`, or make it `wrong` if that is infeasible."""
    for link, kind in KINDS.items():
        own = [(a, p, a.solution) for a, p in pairs if a.solution and p.link == link]
        answers = kind.examine_many([each[1] for each in own], [each[2] for each in own])
        for (attempt, problem, solution), answer in zip(own, answers, strict=True):
            try:
                attempt.stated_sinr = float(numbers(solution.sinr, "sinr").item())
                if answer is None and "ap" not in kind.power_axes:  # or the powers show them
                    numbers(solution.clusters, "clusters")
                attempt.answer = answer or kind.examine(problem, solution)
            except Exception as error:
                attempt.status, attempt.message = "wrong", _shorten(f"infeasible: {error}")
            attempt.solution = None


def _copied(solution: Solution) -> Solution:
    """A solver may write its next answer into the same arrays before this one is judged."""
    try:
        return copy.deepcopy(solution)
    except Exception:
        return solution


def _shorten(message: str) -> str:
    message = message.encode(errors="replace").decode()
    return message if len(message) <= _MAX_MESSAGE else message[: _MAX_MESSAGE - 3] + "..."
