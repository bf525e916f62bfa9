"""The tight bounds, and which of them could narrow a problem's gap."""

from functools import cache

from ...problems.base import BaseProblem, variant_of
from ...problems.declarations.variant import Variant
from ...problems.types.catalogue import tolerance_of
from .ap_prices import AP_PRICES
from .capped_dual import CAPPED_DUAL
from .groups import GROUPS
from .load_cones import LOAD_CONES
from .menu_groups import MENU_GROUPS
from .tight_bound import TightBound

# The cheaper one comes first, since it may leave no gap to close.
TIGHT_BOUNDS = (CAPPED_DUAL, LOAD_CONES, GROUPS, MENU_GROUPS, AP_PRICES)


def tight_bounds_for(problem: BaseProblem) -> list[TightBound]:
    return [each for each in declared_for(variant_of(problem)) if not each.obstacle(problem)]


@cache
def declared_for(variant: Variant) -> tuple[TightBound, ...]:
    return tuple(each for each in TIGHT_BOUNDS if each.cases.refusal(variant) is None)


def could_narrow(bound: TightBound, problem: BaseProblem, gap: float) -> bool:
    return gap > max(tolerance_of(problem), bound.least_gap)


def can_tighten(problem: BaseProblem, gap: float) -> bool:
    """Tell whether `tight_bounds` is expected to narrow this gap."""
    return any(could_narrow(each, problem, gap) for each in tight_bounds_for(problem))
