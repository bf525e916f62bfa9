"""What a constraint declares. It owns its options, its conflicts, and its part in judging."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ...core.errors import InputError
from ...models.model import Model
from ...models.network import Network
from ..declarations.conflicts import Conflict
from ..declarations.variant import Variant

if TYPE_CHECKING:
    from ..types.problem_type import Evaluated

POWER_SLACK = 1e-9  # rounding may leave a power this fraction over its limit

# From a problem and an answer to one nearby that meets the floors, if there is any.
Raising = Callable[[Any, "Evaluated"], "Evaluated | None"]


class Outage(InputError):
    """An answer keeps every limit, but misses a floor or breaks a user's constraint."""

    def __init__(self, message: str, answer: Any = None) -> None:
        super().__init__(message)
        self.answer = answer


class Repaired(NamedTuple):
    """An answer that keeps a constraint which it had missed by a numerical solver's noise."""

    answer: "Evaluated"
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class Constraint:
    trait: str
    # Check its options, and return their value for the problem. None means that it is not set.
    pose: Callable[[Network, Model], Any] | None = None
    holds: Callable[[Variant], bool] | None = None  # by default, wherever it is set
    conflicts: tuple[Conflict, ...] = ()
    check: Callable[[Any, "Evaluated"], None] | None = None  # raises InputError, with the reason
    # From the problem, the answer, the factor by which it was scaled down, and a way to raise it.
    repair: Callable[[Any, "Evaluated", float, Raising], Repaired | None] | None = None
    columns: Callable[[Any, "Evaluated"], dict[str, Any]] | None = None  # of an answer's row

    def applies_to(self, variant: Variant) -> bool:
        return self.holds(variant) if self.holds else self.trait in variant.traits
