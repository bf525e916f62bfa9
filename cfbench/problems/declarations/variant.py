"""What sets one problem apart from another, and how a solver declares what it takes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

from ...core import registry
from ...core.errors import InputError, Overloaded, Unsupported, is_interrupt
from ...kernels.modes import is_plain, plain
from ...objectives import OBJECTIVES
from ...objectives.objective import Kind
from ..solution import Solution

F = TypeVar("F", bound=Callable[..., Any])


class Variant(NamedTuple):
    problem: str  # the name of its `ProblemType`
    objective: str
    traits: frozenset[str] = frozenset()  # of TRAITS, and the structure of its model

    @property
    def kind(self) -> Kind:
        return OBJECTIVES[self.objective].kind

    @property
    def is_unique(self) -> bool:
        """Whether no choice is left in which the users compete, so that two optima could tie."""
        return self.traits.isdisjoint(("max_load", "choose_pilots"))


# What sets a problem apart. A solver must name each of LIMITS that it keeps.
LIMITS = {
    "shares": "shared limits on power",
    "max_load": "a limit on each AP's users",
    "floors": "floors on the users' SINRs",
    "choose_pilots": "a choice of pilots",
}
TRAITS = LIMITS | {"affine": "fixed clusters and equal weights, or given coefficients"}
_PROBLEMS = {
    "uplink": "the uplink",
    "downlink": "the downlink with local precoding",
    "precoding": "the downlink with optimal precoding",
}


@dataclass(frozen=True)
class Declaration:
    problems: tuple[str, ...]
    kinds: tuple[Kind, ...] = (Kind.LOWEST_SINR,)  # of the objectives that it takes
    limits: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()  # traits without which it has nothing to do
    exact: int = 0  # its place among the solvers that `compare` runs unasked; 0 for a baseline
    default: bool = False  # of several, the one that needs most is taken

    quickly: tuple[tuple[str, int], ...] = ()  # the options with which it only finds an answer
    drawn_as: tuple[str, ...] = ()  # in a plot of convergence, perhaps with options

    def refusal(self, variant: Variant) -> str | None:
        if variant.problem not in self.problems:
            return f"it solves {' and '.join(map(_PROBLEMS.__getitem__, self.problems))} only"
        if variant.kind not in self.kinds:
            names = [name for name, each in OBJECTIVES.items() if each.kind in self.kinds]
            return f"it solves {' and '.join(names)} only, not {variant.objective}"
        # A heuristic may miss a floor, which is an outage, and may keep the given pilots.
        kept = {*self.limits, *(() if self.exact or self.default else ("floors", "choose_pilots"))}
        if others := variant.traits & LIMITS.keys() - kept:
            return f"it does not take {LIMITS[min(others)]}"
        if lacking := {*self.needs} - variant.traits:
            return f"it needs {TRAITS.get(min(lacking), min(lacking))}"
        return None


def variant_of(problem: Any) -> Variant:
    variant = getattr(problem, "_variant", None)
    if not isinstance(variant, Variant):
        raise InputError(f"this takes a Problem, not {type(problem).__name__}")
    return variant


def refuse_unanswerable(problem: Any) -> None:
    """A run holds on to a drop that has no answer at all, so that it can say why."""
    if obstacle := vars(problem).get("_obstacle"):
        raise Overloaded(obstacle)


def solves(*problems: str, **more: Any) -> Callable[[F], F]:
    """Declare what a solver takes. Elsewhere it raises `Unsupported`, with the reason.

    A solver's option `compiled` is settled here, for it and for all that it calls. A baseline
    returns only the arrays that it chooses, as a user's solver would, and is not timed on the rest.
    """
    declaration = Declaration(problems, **more)
    refusal = cache(declaration.refusal)

    def declare(function: F) -> F:
        has_both_ways = "compiled" in inspect.signature(function).parameters

        @wraps(function)
        def solver(problem: Any, **options: Any) -> Any:
            if reason := refusal(variant_of(problem)):
                raise Unsupported(reason)
            refuse_unanswerable(problem)
            try:
                if has_both_ways and (is_plain() or not options.get("compiled", True)):
                    with plain():
                        solution = function(problem, **options | {"compiled": False})
                else:
                    solution = function(problem, **options)
            except SystemError as error:
                if is_interrupt(error):
                    raise KeyboardInterrupt from None
                raise
            if isinstance(solution, Solution) and solution.value is None:
                vars(solution)["value"] = solution.sinr  # only under max-min may it be left out
            return solution

        solver.declaration = declaration  # type: ignore[attr-defined]
        return cast(F, solver)

    return declare


def declaration_of(name: str) -> Declaration:
    """Of a built-in solver."""
    return cast(Declaration, registry.load("solver", name).declaration)  # type: ignore[attr-defined]


@cache
def exact_solvers(variant: Variant) -> tuple[str, ...]:
    """The built-in solvers that cross-check each other on it. The default is one of them."""
    ours = (name for name in registry.entries("solver") if registry.is_built_in("solver", name))
    able = {name: declaration_of(name) for name in ours}
    able = {name: own for name, own in able.items() if not own.refusal(variant)}
    default = max((name for name in able if able[name].default), key=lambda n: len(able[n].needs))
    others = sorted(
        (n for n in able if able[n].exact and n != default), key=lambda n: able[n].exact
    )
    return *others, default


def default_solver(variant: Variant) -> str:
    return exact_solvers(variant)[-1]


def by_default(problem: Any, quickly: bool = False) -> Solution:
    """The default solver's answer. With `quickly`, it spends nothing on a proof or a search."""
    name = default_solver(variant_of(problem))
    options = dict(declaration_of(name).quickly) if quickly else {}
    return cast(Solution, registry.load("solver", name)(problem, **options))


def is_default(label: str) -> bool:
    """Whether a row's solver is the default of some problem."""
    return registry.is_built_in("solver", label) and declaration_of(label).default
