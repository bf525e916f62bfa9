"""The figures of merit, one to a file."""

from .max_min import MAX_MIN
from .product_sinr import PRODUCT_SINR
from .proportional_fair import PROPORTIONAL_FAIR
from .sum_se import SUM_SE

OBJECTIVES = {each.name: each for each in (MAX_MIN, PRODUCT_SINR, PROPORTIONAL_FAIR, SUM_SE)}
