"""The rows of `rows.py`, compiled where the users share a structure."""

import numpy as np

from cfbench.core.arrays import Complexes, Floats
from cfbench.core.terms import Factored
from cfbench.kernels.factored import rows_of
from cfbench.kernels.simd import kernel
from cfbench.models.channel_terms import ChannelTerms
from cfbench.problems.forms.structured import whole_rows
from cfbench.problems.forms.uplink import UplinkForm


def fixed_rows(form: UplinkForm) -> tuple[Floats, Floats]:
    """Return Z and σ for equal weights on all candidates."""
    model = form.model
    if isinstance(model, Factored):
        return rows_of(*model[1:], np.ones(model.signal.shape))
    if isinstance(model, ChannelTerms) and model.is_full and not model.per_antenna:
        return _mrc_rows(model.gram(), model.user_weights)
    return whole_rows(model, form.all_ranks())


@kernel
def _mrc_rows(gram: Complexes, weights: Floats) -> tuple[Floats, Floats]:
    """Return Z and σ as `whole_rows` does, from the upper triangle of HᴴH."""
    users = len(weights)
    z = np.empty((users, users))
    sigma = np.empty(users)
    scales = np.empty(users)
    for n in range(users):
        sigma[n] = weights[n] / gram[n, n].real
        scales[n] = sigma[n] / gram[n, n].real
        z[n, n] = 0.0
        for i in range(n):
            square = gram[i, n].real ** 2 + gram[i, n].imag ** 2
            z[n, i] = square * scales[n]
            z[i, n] = square * scales[i]
    return z, sigma
