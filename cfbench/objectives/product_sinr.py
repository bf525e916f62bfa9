"""The product of the SINRs, as their weighted geometric mean."""

import numpy as np

from ..core.arrays import Floats
from .objective import Kind, Objective, Utility, geometric_mean


def _derivatives(s: Floats) -> tuple[Floats, Floats, Floats]:
    return s, np.ones_like(s), np.zeros_like(s)


PRODUCT_SINR = Objective(
    name="product-sinr",
    kind=Kind.CONCAVE,
    title="Product of SINRs",
    quantity="Geometric mean SINR",
    unit="dB",
    loss_unit="dB",
    value=lambda sinr, _, problem, xp: geometric_mean(sinr, problem.weights, xp),
    tolerance=1e-6,
    utility=Utility(_derivatives, lambda total, weight: float(np.exp(total / weight))),
)
