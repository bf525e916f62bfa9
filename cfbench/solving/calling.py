"""Run one solver on one problem."""

import copy
from typing import Any

import numpy as np

from ..basics import registry
from ..basics.keywords import check_options
from ..kinds import AnyProblem, kind_of
from ..problems.solution import Solution
from .specs import Solver, Spec


def solve(problem: AnyProblem, solver: str | Solver | None = None, **options: Any) -> Solution:
    """Run one solver: a registered name, "my_file.py:function" or a function.

    By default it is the fastest exact one. Further keywords are its options. Raises `Unsupported`
    if the problem is beyond that solver.
    """
    default = kind_of(problem).default_solver
    solver = default if solver is None else solver
    if not options and isinstance(solver, str) and registry.is_built_in("solver", solver):
        return registry.load("solver", solver)(problem)  # type: ignore[no-any-return]
    spec = Spec.of(solver)
    with spec.loaded() as function:
        options = spec.options | options
        check_options(function, options, spec.name)
        return function(lend(problem, spec), **options)  # type: ignore[no-any-return]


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
