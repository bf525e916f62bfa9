"""An uplink's terms over all APs, for users who write a solver or rebuild the SINR elsewhere."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import AnyArray, Complexes, Floats
from ...core.limits import check_problem_size
from ...core.terms import rows_per_rank
from .uplink import UplinkForm


class DenseTerms(NamedTuple):
    a: AnyArray
    c: Complexes
    d: Floats
    v: Floats


def dense_terms(form: UplinkForm, weights: Floats) -> DenseTerms:
    terms = form.terms
    users = form.users
    check_problem_size(users, form.ap_count * rows_per_rank(terms))
    a: AnyArray = terms.signal * np.sqrt(weights)[:, None]
    c = np.zeros((*a.shape, users), np.complex128)
    d = np.zeros((*a.shape, users))
    if terms.coherent.size:
        c.real = terms.coherent[:, :, 0, :users]
        c.imag = terms.coherent[:, :, 1, :users]
    if terms.incoherent.size:
        d = terms.incoherent[:, :, 0, :users]
    if form.phases is not None and form.has_free_weights:  # as `combining_weights` expects them
        phases = form.phases[:, : a.shape[1]]
        a = a * phases
        c = c * phases[..., None]

    def wide(array: AnyArray) -> Any:
        ranked = array.reshape(*terms.aps.shape, -1, *array.shape[2:])
        ranked = np.where(np.expand_dims(form.all_ranks(), tuple(range(2, ranked.ndim))), ranked, 0)
        found = np.zeros((form.ap_count, ranked.shape[2], users, *array.shape[2:]), array.dtype)
        found[terms.aps, :, np.arange(users)[:, None]] = ranked
        return found if form.combining == "mmse" else found[:, 0]

    return DenseTerms(*map(wide, (a, c, d, terms.noise)))
