"""The weighted sum of the spectral efficiencies."""

import numpy as np

from .objective import Objective, Utility, spectral_efficiency

SUM_SE = Objective(
    name="sum-se",
    quantity="Sum SE",
    value=lambda sinr, weights, xp: xp.sum(weights * spectral_efficiency(sinr, xp), axis=-1),
    in_db=False,
    tolerance=1e-3,
    utility=Utility(
        of=lambda s: spectral_efficiency(np.exp(s), np),
        slope=lambda s: 1 / ((1 + np.exp(-s)) * np.log(2)),
        is_concave=False,
        value=lambda total, _: total,
    ),
)
