"""What a bound declares."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...objectives.objective import Kind
from ..declarations.variant import Variant


class Bound(NamedTuple):
    name: str  # for a message
    # It must hold whatever the answer and its proof are. NaN is no bound.
    of: Callable[[Any, Any], float]  # from the problem and an `Evaluated` answer
    problems: tuple[str, ...]
    kinds: tuple[Kind, ...]  # of objectives
    needs: tuple[str, ...] = ()  # traits
    uses_answer: bool = True

    def holds(self, variant: Variant) -> bool:
        # A constraint leaves every bound valid, but a further choice does not.
        if "choose_pilots" in variant.traits and "choose_pilots" not in self.needs:
            return False
        is_posed = variant.problem in self.problems and variant.kind in self.kinds
        return is_posed and variant.traits.issuperset(self.needs)
