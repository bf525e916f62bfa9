"""What a constraint declares."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ..declarations.variant import Variant

if TYPE_CHECKING:
    from ..declarations.problem_type import Evaluated

POWER_SLACK = 1e-9  # rounding may leave a power this fraction over its limit


class Constraint(NamedTuple):
    option: str  # that sets it
    holds: Callable[[Variant], bool]
    check: Callable[[Any, "Evaluated"], None]  # raises InputError, with the reason
