"""Proportional fairness: the weighted geometric mean of the spectral efficiencies."""

import numpy as np

from ..core.arrays import Floats
from .objective import SE_UNIT, Kind, Objective, Utility, geometric_mean, spectral_efficiency


def _derivatives(s: Floats) -> tuple[Floats, Floats, Floats]:
    sinr = np.exp(s)
    rate = np.log1p(sinr)
    slope = sinr / ((1 + sinr) * rate)
    return np.log(rate / np.log(2.0)), slope, slope * (1 / (1 + sinr) - slope)


PROPORTIONAL_FAIR = Objective(
    name="proportional-fair",
    kind=Kind.CONCAVE,
    title="Proportional fairness",
    quantity="Geometric mean SE",
    unit=SE_UNIT,
    loss_unit="%",
    value=lambda sinr, _, problem, xp: geometric_mean(
        spectral_efficiency(sinr, xp), problem.weights, xp
    ),
    tolerance=1e-6,
    utility=Utility(_derivatives, lambda total, weight: float(np.exp(total / weight))),
)
