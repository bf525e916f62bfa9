"""Every bound. Those that use the answer come first, since they may leave no gap to close."""

import math
from functools import cache
from typing import Any

from ..base import objective_of
from ..declarations.variant import Variant, variant_of
from .alone import ALONE, WORST_ALONE
from .bound import Bound
from .boxes import BOX_TREE
from .bracket import BRACKET
from .capacity import CAPACITY
from .efficiency import EFFICIENCY
from .least_power import LEAST_DOWNLINK_POWER, LEAST_UPLINK_POWER
from .load_tree import LOAD_TREE
from .local_multipliers import LOCAL_MULTIPLIERS
from .pilot_tree import ANY_CORRELATED_PILOTS, OWN_PILOTS, PILOT_TREE
from .planes import TANGENT_PLANE
from .precoding_multipliers import PRECODING_MULTIPLIERS
from .relaxed_cap import RELAXED_CAP
from .shared_antennas import SHARED_ANTENNAS, SHARED_CORRELATED_ANTENNAS

BOUNDS = (
    BRACKET,
    LOAD_TREE,
    RELAXED_CAP,
    TANGENT_PLANE,
    BOX_TREE,
    LOCAL_MULTIPLIERS,
    PRECODING_MULTIPLIERS,
    LEAST_UPLINK_POWER,
    LEAST_DOWNLINK_POWER,
    PILOT_TREE,
    OWN_PILOTS,
    ANY_CORRELATED_PILOTS,
    ALONE,
    WORST_ALONE,
    SHARED_ANTENNAS,
    SHARED_CORRELATED_ANTENNAS,
    CAPACITY,
    EFFICIENCY,
)


@cache
def bounds_of(variant: Variant) -> tuple[Bound, ...]:
    return tuple(each for each in BOUNDS if each.holds(variant))


def prior_bound(problem: Any) -> float:
    """The tightest of the bounds that need no answer."""
    own = (each for each in bounds_of(variant_of(problem)) if not each.uses_answer)
    found = (each.of(problem, None) for each in own)
    return objective_of(problem).tightest(bound for bound in found if not math.isnan(bound))
