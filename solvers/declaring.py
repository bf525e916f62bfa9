"""The decorator by which a built-in solver declares what it takes."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

from cfbench.core.errors import Unsupported, is_interrupt
from cfbench.kernels.modes import SMALL_S, Mode, is_plain, run_in_best_mode, using
from cfbench.problems.base import refuse_unanswerable, variant_of
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_COSTS
from cfbench.problems.default_solvers import Declaration
from cfbench.problems.solution import Solution
from cfbench.problems.types.effort import plain_seconds

F = TypeVar("F", bound=Callable[..., Any])

# A heuristic need not heed these. It may be in outage, keep the given pilots, and pay for its APs.
UNHEEDED = ("floors", "constraints", "choose_pilots", *LINK_COSTS)


def solves(*cases: Cases, **more: Any) -> Callable[[F], F]:
    """Declare what a solver takes. Elsewhere it raises `Unsupported`, with the reason.

    Whether it is compiled is settled here, for it and for all that it calls. A baseline
    returns only the arrays that it chooses, as a user's solver would, and is not timed on the rest.
    """
    declaration = Declaration(cases, **more)
    refusal = cache(declaration.refusal)

    def declare(function: F) -> F:
        has_option = "compiled" in inspect.signature(function).parameters

        def run(problem: Any, options: dict[str, Any]) -> Any:
            try:
                if has_option:
                    return function(problem, **options | {"compiled": not is_plain()})
                return function(problem, **options)
            except SystemError as error:
                if is_interrupt(error):
                    raise KeyboardInterrupt from None
                raise

        @wraps(function)
        def solver(problem: Any, **options: Any) -> Any:
            variant = variant_of(problem)
            if reason := refusal(variant):
                raise Unsupported(reason)
            refuse_unanswerable(problem)
            work = partial(run, problem, options)
            if "compiled" in options:
                with using(Mode.COMPILED if options["compiled"] else Mode.PLAIN):
                    solution = work()
            else:
                solution = run_in_best_mode(
                    (function, variant), work, lambda: plain_seconds(problem) > SMALL_S
                )
            if isinstance(solution, Solution) and solution.value is None:
                vars(solution)["value"] = solution.sinr  # only under max-min may it be left out
            return solution

        has_kernels = has_option or declaration.default
        solver.declaration = replace(declaration, has_kernels=has_kernels)  # type: ignore[attr-defined]
        return cast(F, solver)

    return declare
