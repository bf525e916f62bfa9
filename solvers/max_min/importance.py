"""How much each user's interference matters to the max-min optimum."""

import numpy as np

from cfbench.core.arrays import Floats


def importance(z: Floats, sigma: Floats, powers: Floats, pmax: Floats) -> Floats:
    """Return for each user the fraction of the SINR that is lost per fraction that I_n grows by.

    That is the left Perron vector of the clusters' matrix, at its optimal `powers`.
    """
    interference = z @ powers + sigma
    matrix = np.diag(interference * (1 + 1e-9)) - z * powers
    at_limit = np.arange(len(z)) == (powers / pmax).argmax()
    u = np.abs(np.linalg.solve((matrix / interference[:, None]).T, at_limit))
    return np.asarray(u / u.sum())
