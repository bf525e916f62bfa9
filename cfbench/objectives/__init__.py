"""The figures of merit, one to a file."""

from .energy_efficiency import ENERGY_EFFICIENCY
from .least_consumption import LEAST_CONSUMPTION
from .least_power import LEAST_POWER
from .max_min import MAX_MIN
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
