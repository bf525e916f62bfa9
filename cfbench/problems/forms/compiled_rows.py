"""Z and σ of the best clusters or weights, in one call of a kernel."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.terms import LANES, SCHEMES, Factored
from ...kernels.factored import rows_of, woodbury
from ...kernels.simd import zeros
from ...kernels.sweeps import sweep_clusters, sweep_weights
from ...models.estimates import Estimates
from .structured import structure_of
from .uplink import UplinkForm

_MOST_ANTENNAS = 64  # of one user under MMSE on estimates; with more, LAPACK is quicker
_NUMBERS_PER_CALL = 2**22  # Python sees Ctrl-C only between calls of a kernel
_SILENT_MW = 1e-200  # Woodbury's identity divides by the powers


def compiled_rows(form: UplinkForm) -> Callable[[Floats], tuple[Floats, Floats]] | None:
    """Return a function from the powers to the best Z and σ, if a kernel suits the form.

    None does where a search has to come first, or where a structure is quicker in NumPy.
    """
    model = form.model
    if form.is_searched or (form.has_free_weights and form.has_choice):
        return None
    if isinstance(model, Estimates):
        return _of_estimates(model)
    if form.has_free_weights and isinstance(model, Factored):
        arrays = model[1:]
        return lambda p: rows_of(*arrays, woodbury(*arrays, np.maximum(p, _SILENT_MW)))
    return None if structure_of(form) else _Swept(form)


def _of_estimates(model: Estimates) -> Callable[[Floats], tuple[Floats, Floats]] | None:
    from ...kernels.centralised import add_realisations

    given = model.source.realisations
    is_shared = model.counts.min() == len(np.unique(model.aps)) and len(model.aps) > 2
    if is_shared or model.rows * given.h.shape[2] > _MOST_ANTENNAS:
        return None
    places = given.places[model.aps]
    step = _NUMBERS_PER_CALL // given.h[0].size // LANES * LANES + LANES

    def rows_at(powers: Floats) -> tuple[Floats, Floats]:
        sums = model.empty_sums()
        fixed = given.h, places, model.counts, powers.copy(), given.uncertainty(powers)
        for first in range(0, len(given.h), step):
            add_realisations(*fixed, first, min(first + step, len(given.h)), *sums)
        return model.rows_from(sums)

    return rows_at


class _Swept:
    def __init__(self, form: UplinkForm) -> None:
        self.form = form
        self.terms = form.terms
        self.scheme = SCHEMES.index(form.scheme)
        self.start = form.largest()
        width = self.terms.coherent.shape[3]
        self.powers = zeros(width)
        self.z = zeros(form.users * width).reshape(form.users, width)
        self.sigma = np.empty(form.users)
        self.weights = np.zeros((*self.terms.signal.shape, 2))

    def __call__(self, powers: Floats) -> tuple[Floats, Floats]:
        users = len(powers)
        self.powers[:users] = powers
        rows = self.z, self.sigma
        if self.form.has_free_weights:
            sweep_weights(self.terms, self.powers, self.start, self.weights, *rows)
        else:
            lead, swept = np.zeros((2, users))
            chosen = self.start.copy()
            sweep_clusters(self.terms, self.scheme, self.powers, chosen, lead, swept, True, *rows)
        return self.z[:, :users], self.sigma
