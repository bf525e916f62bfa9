"""A bound under a cap on the clusters' size, for LSFD and MMSE, that needs no search.

Write Q = G Gᴴ + diag D. By Cauchy-Schwarz, on every cluster and for any y,

    aᴴQ⁻¹a  ≤  ‖y‖² + Σ_m |a − G y|²_m / D_m        over the cluster's rows m

So no cluster does better than the APs with the largest terms of that sum.
"""

import numpy as np

from ...core.arrays import Complexes, Floats, numbers
from ...core.errors import InputError
from ...core.terms import additive
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.uplink import UplinkForm
from ...problems.network_problem import uplink_form
from ...problems.posing.user_powers import UserPowerProblem, checked_powers, limits_of
from ...problems.proofs import Relaxation
from .bound import Bound


def strengths(form: UplinkForm, powers: Floats, w: Complexes) -> tuple[Floats, Floats]:
    """Return the bound on 1 / T_n (user,), and each AP's term of the sum (user, rank)."""
    terms = form.terms
    users = form.users
    g = np.sqrt(powers) * (terms.coherent[:, :, 0, :users] + 1j * terms.coherent[:, :, 1, :users])
    y = (w.conj()[:, None] @ g).conj().swapaxes(1, 2)
    diagonal = additive(terms, powers)
    rest = np.abs(terms.signal - (g @ y)[..., 0]) ** 2 / np.where(diagonal > 0, diagonal, np.inf)
    of_aps = rest.reshape(*terms.aps.shape, -1).sum(axis=2)
    largest = np.sort(of_aps, axis=1)[:, ::-1][:, : form.size_limit]
    return (np.abs(y) ** 2).sum(axis=(1, 2)) + largest.sum(axis=1), of_aps


def relaxed_bound(problem: UserPowerProblem, answer: Evaluated) -> float:
    """Return infinity if the proof is no `Relaxation` of this problem."""
    form = uplink_form(problem)
    limits = limits_of(problem)
    proof = answer.solution.proof
    if not (isinstance(proof, Relaxation) and form.has_free_weights and form.has_choice):
        return np.inf
    if np.shape(proof.w) != form.terms.signal.shape:
        return np.inf
    try:
        powers = checked_powers(proof.powers_mw, form.users)
        w = numbers(proof.w, "w", "biufc")
    except InputError:
        return np.inf
    with np.errstate(all="ignore"):
        full = limits.scaled_to_limit(powers)
        upper = float((full * strengths(form, full, w)[0]).max())
    return upper if upper > 0 else np.inf  # NaN too


RELAXED_CAP = Bound("the bound of the relaxed cap", relaxed_bound, Cases(("uplink",)))
