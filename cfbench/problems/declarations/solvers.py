"""How a built-in solver declares what it takes, and which one is the default for a problem."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

from ...core import registry
from ...core.errors import Unsupported, is_interrupt
from ...kernels.modes import SMALL_S, Mode, is_plain, paced, using
from ..solution import Solution
from .cases import Cases, refusal_of
from .effort import plain_seconds
from .variant import LIMITS, LINK_COSTS, PROBLEMS, Variant, refuse_unanswerable, variant_of

F = TypeVar("F", bound=Callable[..., Any])
# A heuristic need not heed these. It may be in outage, keep the given pilots, and pay for its APs.
UNHEEDED = ("floors", "constraints", "choose_pilots", *LINK_COSTS)


@dataclass(frozen=True)
class Declaration:
    cases: tuple[Cases, ...]
    exact: int = 0  # its place among the solvers that `compare` runs unasked; 0 for a baseline
    default: bool = False  # of several, the one that needs most is taken
    quickly: tuple[tuple[str, int], ...] = ()  # the options with which it only finds an answer
    drawn_as: tuple[str, ...] = ()  # in a plot of convergence, perhaps with options
    at_once: Callable[..., Any] | None = None  # solves many drops of a `Stack` in one call
    has_kernels: bool = False  # whether it is compiled wherever it is timed

    def refusal(self, variant: Variant) -> str | None:
        return refusal_of(self.cases, variant)

    def needs(self, variant: Variant) -> int:
        """Count the traits that it needs of a variant which it takes."""
        return max(len(each.needs) for each in self.cases if not each.refusal(variant))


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
                solution = paced(
                    (function, variant), work, lambda: plain_seconds(problem) > SMALL_S
                )
            if isinstance(solution, Solution) and solution.value is None:
                vars(solution)["value"] = solution.sinr  # only under max-min may it be left out
            return solution

        has_kernels = has_option or declaration.default
        solver.declaration = replace(declaration, has_kernels=has_kernels)  # type: ignore[attr-defined]
        return cast(F, solver)

    return declare


def declaration_of(name: str) -> Declaration:
    """Return what the built-in solver `name` declares."""
    return cast(Declaration, registry.load("solver", name).declaration)  # type: ignore[attr-defined]


@cache
def exact_solvers(variant: Variant) -> tuple[str, ...]:
    """The built-in solvers that cross-check each other on it. The default is one of them."""
    ours = (name for name in registry.entries("solver") if registry.is_built_in("solver", name))
    able = {name: declaration_of(name) for name in ours}
    able = {name: own for name, own in able.items() if not own.refusal(variant)}
    defaults = [name for name in able if able[name].default]
    if not defaults:
        traits = ", ".join(sorted(LIMITS.get(each, each) for each in variant.traits))
        raise Unsupported(
            f"no solver takes {variant.objective} on {PROBLEMS[variant.problem]}, with {traits}"
        )
    default = max(defaults, key=lambda name: able[name].needs(variant))
    others = sorted(
        (n for n in able if able[n].exact and n != default), key=lambda n: able[n].exact
    )
    return *others, default


def default_solver(variant: Variant) -> str:
    return exact_solvers(variant)[-1]


def by_default(problem: Any, quickly: bool = False, **options: Any) -> Solution:
    """The default solver's answer. With `quickly`, it spends nothing on a proof or a search."""
    name = default_solver(variant_of(problem))
    options |= dict(declaration_of(name).quickly) if quickly else {}
    return cast(Solution, registry.load("solver", name)(problem, **options))


def is_default(label: str) -> bool:
    """Whether a row's solver is the default of some problem."""
    return registry.is_built_in("solver", label) and declaration_of(label).default
