"""The problems that a solver or a bound takes. What is not listed does not match."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...models.model import MODELS
from ...objectives import OBJECTIVES
from ...objectives.objective import Kind
from .variant import DERIVED, TRAIT_PHRASES, Variant, problem_in_words


@dataclass(frozen=True)
class Cases:
    """Each of the `problems` with each of the `kinds` and `models`, under any of the `limits`."""

    problems: tuple[str, ...]
    kinds: tuple[Kind, ...] = (Kind.LOWEST_SINR,)
    limits: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()  # the traits without which it does not apply
    models: tuple[str, ...] = MODELS

    def refusal(self, variant: Variant) -> tuple[int, str] | None:
        """Say why they do not hold that variant, and after how many tests that showed."""
        if variant.problem not in self.problems:
            but = ", and no design" * (variant.problem == "design")
            return 0, f"it solves {' and '.join(map(problem_in_words, self.problems))} only{but}"
        if variant.kind not in self.kinds:
            names = [name for name, each in OBJECTIVES.items() if each.kind in self.kinds]
            names += ["a user's function"] * (Kind.OWN in self.kinds)
            return 1, f"it solves {' and '.join(names)} only, not {variant.objective}"
        if others := variant.traits - {*self.limits, *self.needs, *self.models, *DERIVED}:
            return 2, f"it does not take {_in_words(min(others))}"
        if lacking := {*self.needs} - variant.traits:
            return 3, f"it needs {_in_words(min(lacking))}"
        return None


def refusal_of(listed: Iterable[Cases], variant: Variant) -> str | None:
    """Return None if any of the cases holds the variant, and else the reason of the nearest."""
    refusals = [each.refusal(variant) for each in listed]
    if None in refusals:
        return None
    return max(filter(None, refusals), key=lambda each: each[0])[1]


def _in_words(trait: str) -> str:
    return (TRAIT_PHRASES | DERIVED).get(trait, trait)
