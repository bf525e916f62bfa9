"""How a built-in solver declares what it takes, and which one is the default for a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

from ..core import registry
from ..core.errors import Unsupported
from .base import BaseProblem, variant_of
from .declarations.cases import Cases, refusal_of
from .declarations.variant import TRAIT_PHRASES, Variant, problem_in_words
from .solution import Solution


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


def declaration_of(name: str) -> Declaration:
    """Return what the built-in solver `name` declares."""
    return cast(Declaration, registry.load("solver", name).declaration)  # type: ignore[attr-defined]


@cache
def exact_solvers(variant: Variant) -> tuple[str, ...]:
    """Name the built-in solvers that cross-check each other on a variant, the default one last."""
    ours = (name for name in registry.entries("solver") if registry.is_built_in("solver", name))
    able = {name: declaration_of(name) for name in ours}
    able = {name: own for name, own in able.items() if not own.refusal(variant)}
    defaults = [name for name in able if able[name].default]
    if not defaults:
        traits = ", ".join(sorted(TRAIT_PHRASES.get(each, each) for each in variant.traits))
        problem = problem_in_words(variant.problem)
        raise Unsupported(f"no solver takes {variant.objective} on {problem}, with {traits}")
    default = max(defaults, key=lambda name: able[name].needs(variant))
    others = sorted(
        (n for n in able if able[n].exact and n != default), key=lambda n: able[n].exact
    )
    return *others, default


def default_solver(variant: Variant) -> str:
    return exact_solvers(variant)[-1]


def by_default(problem: BaseProblem, quickly: bool = False, **options: Any) -> Solution:
    """Run the default solver. With `quickly`, it spends nothing on a proof or a search."""
    name = default_solver(variant_of(problem))
    options |= dict(declaration_of(name).quickly) if quickly else {}
    return cast(Solution, registry.load("solver", name)(problem, **options))


def is_default(label: str) -> bool:
    """Tell whether a row's solver is the default of some problem."""
    return registry.is_built_in("solver", label) and declaration_of(label).default
