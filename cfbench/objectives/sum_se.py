"""The weighted sum of the spectral efficiencies."""

import numpy as np

from ..core.arrays import Floats
from .objective import SE_UNIT, Kind, Objective, Utility, spectral_efficiency


def _derivatives(s: Floats) -> tuple[Floats, Floats, Floats]:
    sinr = np.exp(s)
    slope = sinr / ((1 + sinr) * np.log(2.0))
    return np.log1p(sinr) / np.log(2.0), slope, slope / (1 + sinr)


SUM_RATE = Utility(_derivatives, lambda total, _: total)

SUM_SE = Objective(
    name="sum-se",
    kind=Kind.SUM_RATE,
    title="Sum SE",
    quantity="Sum SE",
    unit=SE_UNIT,
    loss_unit="%",
    value=lambda sinr, _, problem, xp: xp.sum(
        problem.weights * spectral_efficiency(sinr, xp), axis=-1
    ),
    tolerance=1e-3,
    utility=SUM_RATE,
)
