"""One more concave objective, as a user of the seam would write it."""

import numpy as np

from cfbench.objectives.objective import SE_UNIT, Kind, Objective, Utility, spectral_efficiency


def derivatives(s):
    """Return f = −1 / SE with its first two derivatives in s = log SINR."""
    sinr = np.exp(s)
    rate = np.log1p(sinr)
    share = sinr / (1 + sinr)
    slope = np.log(2.0) * share / rate**2
    return -np.log(2.0) / rate, slope, slope * (1 - share - 2 * share / rate)


HARMONIC_MEAN = Objective(
    name="harmonic-mean",
    kind=Kind.CONCAVE,
    title="Harmonic mean",
    quantity="Harmonic mean SE",
    unit=SE_UNIT,
    loss_unit="%",
    value=lambda sinr, _, problem, xp: (
        xp.sum(problem.weights, axis=-1)
        / xp.sum(problem.weights / spectral_efficiency(sinr, xp), axis=-1)
    ),
    tolerance=1e-6,
    utility=Utility(derivatives, lambda total, weight: -weight / total),
)
