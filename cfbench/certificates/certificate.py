"""What every certificate says."""

from dataclasses import dataclass

from ..basics.arrays import Floats

POWER_SLACK = 1e-9  # rounding may leave a power this share over its limit


@dataclass(frozen=True, eq=False)
class Certificate:
    """What an answer achieves, and how far that can be from the optimum."""

    achieved: float  # the lowest SINR_n / weight_n, from the answer's own powers and clusters
    upper: float  # no answer can achieve more
    gap: float  # 1 − achieved / upper
    user_sinr: Floats  # (user,), not weighted
