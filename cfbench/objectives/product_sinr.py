"""The product of the SINRs, as their weighted geometric mean."""

import numpy as np

from .objective import Objective, Utility, geometric_mean

PRODUCT_SINR = Objective(
    name="product-sinr",
    quantity="Geometric mean of the SINRs",
    value=geometric_mean,
    in_db=True,
    tolerance=1e-6,
    utility=Utility(
        of=lambda s: s,
        slope=np.ones_like,
        is_concave=True,
        value=lambda total, weight: float(np.exp(total / weight)),
    ),
)
