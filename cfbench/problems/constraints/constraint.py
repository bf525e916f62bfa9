"""What a constraint declares. It owns its options, its conflicts, and its part in judging."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError
from ...models.model import Model
from ...models.network import Network
from ..declarations.conflicts import Conflict
from ..declarations.variant import Variant
from ..evaluated import Evaluated

POWER_SLACK = 1e-9  # rounding may leave a power this fraction over its limit


class Outage(InputError):
    """An answer keeps every limit, but misses a floor or breaks a user's constraint."""

    def __init__(self, message: str, answer: Evaluated) -> None:
        super().__init__(message)
        self.answer = answer


@dataclass(frozen=True, kw_only=True)
class Constraint:
    trait: str
    # Check its options, and return their value for the problem. None means that it is not set.
    pose: Callable[[Network, Model], Any] | None = None
    holds: Callable[[Variant], bool] | None = None  # by default, wherever it is set
    conflicts: tuple[Conflict, ...] = ()
    check: Callable[[Any, Evaluated], None] | None = None  # raises InputError, with the reason
    columns: Callable[[Any, Evaluated], dict[str, Any]] | None = None  # of an answer's row

    def applies_to(self, variant: Variant) -> bool:
        return self.holds(variant) if self.holds else self.trait in variant.traits
