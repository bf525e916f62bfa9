"""Run one solver on one problem."""

import copy
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np

from ..answers.conventions import Answered
from ..answers.examination import filled_in
from ..answers.returned import copied, question_returned
from ..answers.tightening import with_tight_bound
from ..core import registry
from ..core.arrays import switch, whole
from ..core.errors import InputError
from ..core.keywords import check_options, keywords
from ..objectives.objective import Kind
from ..problems.base import BaseProblem, objective_of, variant_of
from ..problems.default_solvers import declaration_of, default_solver
from ..problems.solution import Solution, amended
from ..problems.types.catalogue import as_solution, simulated_with
from .matlab import Timed
from .specs import Solver, Spec

if TYPE_CHECKING:
    from ..batches.batch import Batch


@overload
def solve(
    problem: BaseProblem,
    solver: str | Solver | None = None,
    *,
    tight_bounds: bool = False,
    **options: Any,
) -> Solution: ...


@overload
def solve(
    problem: "Batch",
    solver: str | Solver | None = None,
    *,
    tight_bounds: bool = False,
    threads: int = 1,
    **options: Any,
) -> list[Solution]: ...


def solve(
    problem: "BaseProblem | Batch",
    solver: str | Solver | None = None,
    *,
    tight_bounds: bool = False,
    **options: Any,
) -> Solution | list[Solution]:
    """Run one solver on one problem, or on each of a batch.

    Args:
        problem: A `Problem`, its downlink, or a `Batch`.
        solver: A name from `cfbench list`, "my_file.py:function", "rule.m" or a function. By
            default it is the fastest exact solver of this problem.
        tight_bounds: Spend about a second more on the `bound` and the `proof` of an answer that is
            not proven optimal. The answer itself stays the same.
        **options: The solver's own options, such as `tol`, `max_iter` or `budget`. For a
            `Batch` and a built-in solver, `threads` is the number of threads, by default 1.

    Returns:
        The solver's answer. Bare powers come back as a whole `Solution`. For a `Batch`, it is a
        list with one for each drop.

    Raises:
        Unsupported: If the problem is beyond that solver.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.solve(problem, "fixed-point", damping=0.5).status
        'optimal'
    """
    if switch(tight_bounds, "tight_bounds"):
        solved = solve(problem, solver, **options)
        if isinstance(solved, Solution):
            return with_tight_bound(cast(BaseProblem, problem), solved)
        return list(map(with_tight_bound, cast("Batch", problem).problems, solved))
    if not isinstance(problem, BaseProblem) and hasattr(type(problem), "problems"):
        return _solve_batch(problem, solver, options)
    variant = variant_of(problem)  # it refuses what is no problem
    assert isinstance(problem, BaseProblem)
    solver = default_solver(variant) if solver is None else solver
    if not options and isinstance(solver, str) and registry.is_built_in("solver", solver):
        return _filled_in(problem, registry.load("solver", solver)(problem))
    return _solve_all([problem], solver, options)[0]


def _solve_batch(batch: "Batch", solver: Any, options: dict[str, Any]) -> list[Solution]:
    from ..batches.solving import solve_drops

    spec = Spec.of(solver or default_solver(variant_of(batch._first)))
    if not spec.built_in:
        if "threads" in options and "threads" not in keywords(spec.function()):
            raise InputError("threads is for built-in solvers; compare runs yours in processes")
        return _solve_all(batch.problems, solver, options)
    threads = whole(options.pop("threads", 1), "threads")
    declared = declaration_of(spec.name)
    is_usual = not (options or spec.options or declared.refusal(variant_of(batch._first)))
    at_once = declared.at_once if is_usual else None
    return solve_drops(batch, lambda each: solve(each, solver, **options), at_once, threads)


def _solve_all(
    problems: Sequence[BaseProblem], solver: str | Solver, options: dict[str, Any]
) -> list[Solution]:
    spec = Spec.of(solver)
    with spec.loaded() as function:
        options = spec.options | options
        check_options(function, options, spec.name)
        lent = (lend(problem, spec) for problem in problems)
        answers: Iterable[Any]
        if spec.is_batched:
            from ..batches.batch import Batch, answers_by_drop

            answers = answers_by_drop(function(Batch(lent), **options), len(problems))
        else:
            answers = (function(each, **options) for each in lent)
        return _solutions(spec, problems, answers)


def _solutions(
    spec: Spec, problems: Sequence[BaseProblem], answers: Iterable[Any]
) -> list[Solution]:
    """Fill in a solver's answers, and question a user's, also if one of them is refused."""
    solutions = []
    answered: list[Answered] = []
    try:
        for problem, returned in zip(problems, answers, strict=True):
            answer = returned.answer if isinstance(returned, Timed) else returned
            is_whole = isinstance(answer, Solution)
            solution = answer if is_whole and spec.built_in else as_solution(problem, answer)
            if not spec.built_in:
                answered.append((problem, copied(solution, simulated_with(problem, answer))))
            fill_in = _filled_in if is_whole else filled_in
            solutions.append(fill_in(problem, solution))
    finally:
        question_returned(spec.label, answered)
    return solutions


def _filled_in(problem: BaseProblem, answer: Any) -> Solution:
    """Turn a solver's answer into a `Solution` with its value and all else that it leaves out."""
    if isinstance(answer, Solution) and answer.value is not None:
        return _with_outage(problem, answer)
    if isinstance(answer, Solution) and objective_of(problem).kind == Kind.LOWEST_SINR:
        return amended(answer, value=answer.sinr)
    return filled_in(problem, as_solution(problem, answer))


def _with_outage(problem: BaseProblem, solution: Solution) -> Solution:
    """Change the status "feasible" to "outage" if a solution misses a floor or a constraint.

    A heuristic does not check the floors itself, so that a run does not time that check.
    """
    if (problem.min_sinr is None and not problem.constraints) or solution.status != "feasible":
        return solution
    is_missed = filled_in(problem, solution).status == "outage"
    return amended(solution, status="outage") if is_missed else solution


def lend(problem: BaseProblem, spec: Spec) -> BaseProblem:
    """Return the problem to give a solver: itself if that is built in, else a read-only copy.

    Nothing that a user's solver does then reaches its judge or another solver.
    """
    if spec.built_in:
        return problem
    copies: dict[int, Any] = {}
    lent = copy.deepcopy(problem, copies)
    for each in copies.values():
        if isinstance(each, np.ndarray):
            each.setflags(write=False)
    return lent
