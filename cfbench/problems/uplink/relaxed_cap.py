"""A bound under a cap on the clusters' size, for LSFD and MMSE, that needs no search.

Write Q = G Gᴴ + diag D. By Cauchy-Schwarz, on every cluster and for any y,

    aᴴQ⁻¹a  ≤  ‖y‖² + Σ_m |a − G y|²_m / D_m        over the cluster's rows m

So no cluster does better than the APs with the largest terms of that sum.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Complexes, Floats, numbers
from ...core.errors import InputError
from ...core.terms import additive
from .assembly import checked_powers
from .form import UplinkForm
from .limits import Limits


class Relaxation(NamedTuple):
    """The proof: the bound is taken at these powers, with y = Gᴴw."""

    powers_mw: Floats
    w: Complexes  # (user, row)


def strengths(form: UplinkForm, powers: Floats, w: Complexes) -> tuple[Floats, Floats]:
    """The bound on 1 / T_n (user,), and each AP's term of the sum (user, rank)."""
    terms, users = form.terms, form.users
    g = np.sqrt(powers) * (terms.coherent[:, :, 0, :users] + 1j * terms.coherent[:, :, 1, :users])
    y, diagonal = (w.conj()[:, None] @ g).conj().swapaxes(1, 2), additive(terms, powers)
    rest = np.abs(terms.signal - (g @ y)[..., 0]) ** 2 / np.where(diagonal > 0, diagonal, np.inf)
    of_aps = rest.reshape(*terms.aps.shape, -1).sum(axis=2)
    largest = np.sort(of_aps, axis=1)[:, ::-1][:, : form.size_limit]
    return (np.abs(y) ** 2).sum(axis=(1, 2)) + largest.sum(axis=1), of_aps


def relaxed_bound(form: UplinkForm, limits: Limits, proof: Any) -> float:
    """On the max-min optimum. What is no `Relaxation` of this problem proves nothing."""
    if not isinstance(proof, Relaxation) or np.shape(proof.w) != form.terms.signal.shape:
        return np.inf
    try:
        powers, w = checked_powers(proof.powers_mw, form.users), numbers(proof.w, "w", "biufc")
    except InputError:
        return np.inf
    with np.errstate(all="ignore"):
        full = limits.touching(powers)
        upper = float((full * strengths(form, full, w)[0]).max())
    return upper if upper > 0 else np.inf  # NaN too
