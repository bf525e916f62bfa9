"""The textbook's centralised downlink: each precoder is its user's MMSE combiner at full power.

By reciprocity, the uplink's rows Z and σ give the downlink's use-and-then-forget SINR:

    SINR_n = (p_n / σ_n) / (Σ_i p_i Z_in / σ_i + 1)
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.terms import Terms, blank, over_aps
from .estimates import Estimates, Given, Realisations
from .model import MMSE_PRECODERS, Model


class Precoders(NamedTuple):
    model: Model
    shares: Floats  # (AP, user): the fraction of a user's mean power that each AP sends


def mmse_precoders(uplink: Model, noise_mw: float, pmax_mw: Floats) -> Precoders:
    """Build the downlink model whose precoders are the MMSE combiners at the powers `pmax_mw`.

    `uplink` has known channels or estimates.
    """
    aps = uplink.terms.aps
    counts = uplink.terms.counts
    users = len(aps)
    ranks = np.arange(aps.shape[1]) < counts[:, None]
    estimates = uplink.terms
    if not isinstance(estimates, Estimates):  # known channels are one realisation without errors
        assert uplink.h is not None
        errors = np.zeros((*uplink.gains.shape, 1, 1))
        source = Given(Realisations(uplink.h[None], errors, np.arange(len(errors)), noise_mw))
        estimates = Estimates(source, aps, counts, ranks.astype(float), np.ones(users))
    sums, _ = estimates.sums_at(pmax_mw, ranks)
    z, sigma = estimates.rows_from(sums)
    sent = sums.outer.trace(axis1=2, axis2=3).real
    shares = over_aps(aps, sent / sent.sum(axis=1, keepdims=True), len(uplink.gains))[:, 0]
    # A user's candidates share its terms equally, so that together they give its coefficients.
    parts = ranks / counts[:, None]
    incoherent = blank(aps, parts=1)
    incoherent[:, :, 0, :users] = parts[..., None] * (z / sigma[:, None]).T[:, None]
    signal = parts / np.sqrt(sigma)[:, None]
    terms = Terms(aps, counts, signal, blank(aps, parts=0), incoherent, parts)
    return Precoders(uplink._replace(terms=terms, structure=MMSE_PRECODERS, phases=None), shares)
