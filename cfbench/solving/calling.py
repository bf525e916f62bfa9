"""Run one solver on one problem."""

from typing import Any

from ..basics import registry
from ..basics.keywords import check_options
from ..kinds import AnyProblem, kind_of
from ..problems.solution import Solution
from .specs import Solver, SolverSpec


def solve(problem: AnyProblem, solver: str | Solver | None = None, **options: Any) -> Solution:
    """Run one solver: a registered name, "my_file.py:function" or a function.

    By default it is the fastest exact one. Further keywords are its options. Raises `Unsupported`
    if the problem is beyond that solver.
    """
    default = kind_of(problem).default_solver
    solver = default if solver is None else solver
    if not options and isinstance(solver, str) and solver in registry.entries("solver"):
        return registry.load("solver", solver)(problem)  # type: ignore[no-any-return]
    spec = SolverSpec.of(solver)
    function, options = spec.function(), spec.options | options
    check_options(function, options, spec.name)
    return function(problem, **options)
