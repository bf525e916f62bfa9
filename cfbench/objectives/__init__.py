"""The figures of merit, one to a file."""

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


class _Objectives(dict[str, Objective]):
    """The built-in ones. Any other name is that of a user's function."""

    def __missing__(self, name: str) -> Objective:
        return own_objective(str(name))


OBJECTIVES = _Objectives({each.name: each for each in _BUILT_IN})
