"""The decorator by which a built-in solver declares what it takes."""

import inspect
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

from cfbench.core.errors import Unsupported, is_interrupt
from cfbench.kernels.modes import SMALL_S, Mode, run_in_best_mode, using
from cfbench.problems.base import refuse_unanswerable, variant_of
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_COSTS
from cfbench.problems.default_solvers import Declaration
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.solution import Solution
from cfbench.problems.types.catalogue import plain_seconds

F = TypeVar("F", bound=Callable[..., Any])

# A heuristic need not heed these. It may be in outage, keep the given pilots, and pay for its APs.
UNHEEDED = ("floors", "constraints", "choose_pilots", *LINK_COSTS)


_COMPILED = inspect.Parameter(
    "compiled", inspect.Parameter.KEYWORD_ONLY, default=True, annotation=bool
)


def solves(*cases: Cases, has_kernels: bool = False, **more: Any) -> Callable[[F], F]:
    """Declare what a solver takes. Elsewhere it raises `Unsupported`, with the reason.

    Whether it is compiled is settled here, for it and for all that it calls. If it `has_kernels`,
    it gets the option `compiled`, which it never sees. A baseline returns only the arrays that it
    chooses, as a user's solver would, and is not timed on the rest.
    """
    is_compiled = has_kernels or more.get("default", False)
    declaration = Declaration(cases, has_kernels=is_compiled, **more)
    refusal = cache(declaration.refusal)

    def declare(function: F) -> F:
        def run(problem: EitherLink, options: dict[str, Any]) -> Any:
            try:
                return function(problem, **options)
            except SystemError as error:
                if is_interrupt(error):
                    raise KeyboardInterrupt from None
                raise

        @wraps(function)
        def solver(problem: EitherLink, **options: Any) -> Any:
            variant = variant_of(problem)
            if reason := refusal(variant):
                raise Unsupported(reason)
            refuse_unanswerable(problem)
            if has_kernels and "compiled" in options:
                with using(Mode.COMPILED if options.pop("compiled") else Mode.PLAIN):
                    solution = run(problem, options)
            else:
                work = partial(run, problem, options)
                solution = run_in_best_mode(
                    (function, variant), work, lambda: plain_seconds(problem) > SMALL_S
                )
            if isinstance(solution, Solution) and solution.value is None:
                vars(solution)["value"] = solution.sinr  # only under max-min may it be left out
            return solution

        vars(solver)["declaration"] = declaration
        if has_kernels:
            _offer_compiled(solver)
        return cast(F, solver)

    return declare


def _offer_compiled(solver: Callable[..., Any]) -> None:
    """Add the option `compiled` to a solver's signature, and its help to the docstring."""
    signature = inspect.signature(solver)
    parameters = [*signature.parameters.values(), _COMPILED]
    vars(solver)["__signature__"] = signature.replace(parameters=parameters)
    solver.__doc__ = f"{inspect.getdoc(solver)}\ncompiled: false runs the plain NumPy version"
