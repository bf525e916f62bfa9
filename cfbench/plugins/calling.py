"""Run one solver on one problem."""

import copy
from typing import Any

import numpy as np

from ..core import registry
from ..core.keywords import check_options
from ..problems.catalogue import AnyProblem, as_solution, examine
from ..problems.solution import Solution, amended
from ..problems.variant import default_solver, variant_of
from .matlab import Timed
from .specs import Solver, Spec


def solve(problem: AnyProblem, solver: str | Solver | None = None, **options: Any) -> Solution:
    """Run one solver on one problem.

    Args:
        problem: A `Problem`, or its downlink.
        solver: A name from `cfbench list`, "my_file.py:function", "rule.m" or a function. By
            default it is the fastest exact solver of this problem.
        **options: The solver's own options, such as `tol`, `max_iter` or `budget`.

    Returns:
        The solver's answer. Bare powers come back as a whole `Solution`.

    Raises:
        Unsupported: If the problem is beyond that solver.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.solve(problem, "fixed-point", damping=0.5).status
        'optimal'
    """
    variant = variant_of(problem)
    solver = default_solver(variant) if solver is None else solver
    if not options and isinstance(solver, str) and registry.is_built_in("solver", solver):
        return registry.load("solver", solver)(problem)  # type: ignore[no-any-return]
    spec = Spec.of(solver)
    with spec.loaded() as function:
        options = spec.options | options
        check_options(function, options, spec.name)
        if spec.is_batched:
            from ..problems.batch import Batch, answers_by_drop

            (answer,) = answers_by_drop(function(Batch([lend(problem, spec)]), **options), 1)
        else:
            answer = function(lend(problem, spec), **options)
    return _filled_in(problem, answer.answer if isinstance(answer, Timed) else answer)


def _filled_in(problem: AnyProblem, answer: Any) -> Solution:
    """With the value, and with all that a bare answer leaves out."""
    if isinstance(answer, Solution) and answer.value is not None:
        return answer
    if isinstance(answer, Solution) and problem.objective == "max-min":
        return amended(answer, value=answer.sinr)
    whole, certificate, _ = examine(problem, as_solution(problem, answer))
    lowest = float((certificate.user_sinr / problem.weights).min())
    return amended(whole, sinr=lowest, value=certificate.achieved)


def lend(problem: AnyProblem, spec: Spec) -> AnyProblem:
    """A user's solver gets a copy, so that nothing it does reaches its judge or another solver."""
    if spec.built_in:
        return problem
    copies: dict[int, Any] = {}
    lent = copy.deepcopy(problem, copies)
    for each in copies.values():
        if isinstance(each, np.ndarray):
            each.setflags(write=False)
    return lent
