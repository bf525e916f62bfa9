"""What a bound declares."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import Variant

ORDINARY = ("shares", "floors")  # the limits of a problem in which no decision is left


class Bound(NamedTuple):
    name: str  # for a message
    # It must hold whatever the answer and its proof are. NaN is no bound.
    of: Callable[[Any, Any], float]  # from the problem and an `Evaluated` answer
    cases: Cases
    uses_answer: bool = True

    def holds(self, variant: Variant) -> bool:
        return self.cases.refusal(variant) is None
