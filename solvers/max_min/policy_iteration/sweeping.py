"""One compiled look at every user's menu, at given powers."""

import numpy as np

from cfbench.core.arrays import Bools, Complexes, Floats
from cfbench.core.terms import LANES, SCHEMES
from cfbench.kernels.selection import improve_all
from cfbench.kernels.simd import aligned
from cfbench.kernels.sweeps import sweep_clusters, sweep_weights
from cfbench.problems.forms.search import padded_powers
from cfbench.problems.forms.uplink import UplinkForm

from .method import Improve


def sweeper(form: UplinkForm, chosen: Bools, weights: Complexes | None) -> Improve:
    """Return the function that `sweeper` in `loops.py` does. It reuses the arrays of its rows."""
    terms = form.terms
    users = form.users
    width = terms.coherent.shape[3]
    z = aligned(np.empty(users * width + LANES)).reshape(users, width)
    noise = np.empty(users)
    lead = np.zeros(users)
    swept = np.zeros(users)
    scheme = SCHEMES.index(form.scheme)

    def sweep(p: Floats) -> tuple[Floats, Floats]:
        padded = padded_powers(form, p)
        if weights is None:
            is_first = not swept.any()
            sweep_clusters(terms, scheme, padded, chosen, lead, swept, is_first, z, noise)
        else:
            sweep_weights(terms, padded, chosen, weights[..., None].view(np.float64), z, noise)
        return z[:, :users], noise

    return sweep


def choose_locally(form: UplinkForm, powers_mw: Floats, start: Bools) -> Bools:
    """Improve the clusters `start` by a local search, with equal weights.

    That is the part of `choose` that proves nothing, at a third of its cost.
    """
    chosen = start.copy()
    improve_all(
        form.terms, SCHEMES.index(form.scheme), padded_powers(form, powers_mw), chosen, True
    )
    return chosen
