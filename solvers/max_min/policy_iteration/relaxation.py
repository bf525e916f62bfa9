"""Where the search of capped menus is cut short, a bound from clusters of fractions of APs."""

import numpy as np

from cfbench.certificates.bounds.relaxed_cap import strengths
from cfbench.core.arrays import Floats
from cfbench.core.terms import additive, rows_per_rank
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.search import choose
from cfbench.problems.forms.uplink import UplinkForm
from cfbench.problems.proofs import Relaxation

_ROUNDS = 40


def relaxed(form: UplinkForm, limits: Limits, powers: Floats) -> tuple[float, Relaxation]:
    """Return the least bound that the relaxation meets, with its proof.

    The share x of an AP has the noise D / x.
    """
    terms = form.terms
    shares = np.ones(form.aps.shape)
    proofs = []
    for _ in range(_ROUNDS):
        noise = additive(terms, powers) / shares.repeat(rows_per_rank(terms), axis=1)
        model = terms._replace(noise=noise, incoherent=terms.incoherent[:, :, :0].copy())
        whole = UplinkForm(model, "fixed", form.ap_count, form.combining)
        choice = choose(whole, powers, form.all_ranks(), 1)
        least = choice.interference
        w = choice.weights
        assert w is not None
        w = w / (least * np.vecdot(terms.signal, w))[:, None]  # Q⁻¹a
        bounds, of_aps = strengths(form, powers, w)
        proofs.append((float((powers * bounds).max()), Relaxation(powers, w)))
        shares = _within_cap(shares * np.sqrt(of_aps), form.size_limit)
        powers = limits.scaled_to_limit(least)
    return min(proofs, key=lambda pair: pair[0] if pair[0] > 0 else np.inf)


def _within_cap(claims: Floats, cap: int) -> Floats:
    """Return shares of at most 1 that add up to `cap`, in proportion to `claims` (user, rank)."""
    for _ in range(20):
        claims = np.minimum(claims * cap / claims.sum(axis=1, keepdims=True), 1)
    return np.maximum(claims, 1e-9)
