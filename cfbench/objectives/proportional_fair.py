"""Proportional fairness: the weighted geometric mean of the spectral efficiencies."""

import numpy as np

from .objective import Objective, Utility, geometric_mean, spectral_efficiency

PROPORTIONAL_FAIR = Objective(
    name="proportional-fair",
    quantity="Geometric mean of the SEs",
    value=lambda sinr, weights, xp: geometric_mean(spectral_efficiency(sinr, xp), weights, xp),
    in_db=False,
    tolerance=1e-6,
    utility=Utility(
        of=lambda s: np.log(spectral_efficiency(np.exp(s), np)),
        slope=lambda s: 1 / ((1 + np.exp(-s)) * np.log1p(np.exp(s))),
        is_concave=True,
        value=lambda total, weight: float(np.exp(total / weight)),
    ),
)
