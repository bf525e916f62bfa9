"""Every constraint, in the order in which an answer is checked."""

from functools import cache

from ..declarations.variant import Variant
from .constraint import Constraint
from .floors import FLOORS
from .max_load import MAX_LOAD
from .power_limits import APS_POWER, SHARED_POWER, USERS_POWER

CONSTRAINTS = (USERS_POWER, SHARED_POWER, APS_POWER, MAX_LOAD, FLOORS)


@cache
def constraints_of(variant: Variant) -> tuple[Constraint, ...]:
    return tuple(each for each in CONSTRAINTS if each.holds(variant))
