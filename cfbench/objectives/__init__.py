"""The figures of merit, one to a file."""

from ..core.keywords import unknown
from ..core.own import OwnFunction, refuse_matlab
from .energy_efficiency import ENERGY_EFFICIENCY
from .least_consumption import LEAST_CONSUMPTION
from .least_power import LEAST_POWER
from .max_min import MAX_MIN
from .objective import Objective
from .own import own_objective
from .product_sinr import PRODUCT_SINR
from .proportional_fair import PROPORTIONAL_FAIR
from .sum_se import SUM_SE

_BUILT_IN = (
    MAX_MIN,
    PRODUCT_SINR,
    PROPORTIONAL_FAIR,
    SUM_SE,
    LEAST_POWER,
    ENERGY_EFFICIENCY,
    LEAST_CONSUMPTION,
)


OBJECTIVES = {each.name: each for each in _BUILT_IN}


def objective_for(setting: str | OwnFunction) -> Objective:
    """Return the objective for a problem's setting: a built-in name, or a user's function."""
    if isinstance(setting, str) and setting in OBJECTIVES:
        return OBJECTIVES[setting]
    if isinstance(setting, OwnFunction):
        return own_objective(setting.name, setting)
    refuse_matlab(setting, "objective")
    raise unknown("objective", setting, OBJECTIVES)


def objective_named(name: str) -> Objective:
    """Return the objective of a row. Our names have a hyphen, and no function's name has one."""
    is_ours = "-" in name.partition(":")[0]
    return objective_for(name) if is_ours else own_objective(name)
