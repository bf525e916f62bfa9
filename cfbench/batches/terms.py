"""The SINR's terms for many drops, for weights or precoders that the user gives.

Both links need the same three things from the weights w (drop, AP, user) or (drop, AP, antenna,
user): each user's own power, what its weights pick up of every other user, and its noise.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from array_api_compat import device

from ..core.arrays import AnyArray
from ..core.terms import Factored, over_aps
from ..models.model import INDEPENDENT_MR, KNOWN_CHANNELS, Model
from ..problems.network_problem import model_of
from .drops import stacked
from .library import squared


class Received(NamedTuple):
    own: Any  # |wᴴa|²: (drop, user)
    coupling: Any  # |wᴴc|² + |w|²·d: (drop, user, other user)
    noise: Any  # |w|²·v: (drop, user)


def stacked_terms(problems: Sequence[Any]) -> dict[str, AnyArray]:
    """Stack the candidates, and the arrays that `received` needs, in the model's own structure."""
    candidates = {"candidates": np.array([problem.candidates for problem in problems])}
    if model_of(problems[0]).structure == KNOWN_CHANNELS:
        return candidates | {"h": np.array([p.h / math.sqrt(p.noise_mw) for p in problems])}
    return candidates | stacked([_of_one(model_of(problem)) for problem in problems])


def received(terms: Mapping[str, Any], w: Any, xp: Any, is_free: bool = True) -> Received:
    if "h" in terms:  # the combiners are w times the channel, or w itself if it has antennas
        h = terms["h"]
        shape = h.shape[0], -1, h.shape[3]
        g = xp.reshape(xp.astype(w, h.dtype) if w.ndim == 4 else w[:, :, None, :] * h, shape)
        products = squared(xp.conj(xp.matrix_transpose(g)) @ xp.reshape(h, shape), xp)
        own = xp.eye(h.shape[3], dtype=products.dtype, device=device(products))
        return Received(
            xp.sum(products * own, axis=2), products * (1 - own), xp.sum(squared(g, xp), axis=1)
        )
    by_user = xp.matrix_transpose(w)
    noises = xp.matrix_transpose(squared(w, xp) * terms["v"])
    ranked = xp.take_along_axis(by_user, terms["aps"], axis=2)
    if "phases" in terms and is_free:  # they were taken off the terms
        ranked = ranked * xp.conj(terms["phases"])
    ranked = ranked if xp.isdtype(ranked.dtype, "real floating") else xp.conj(ranked)
    coherent_powers = squared(xp.sum(terms["c"] * ranked[:, :, None, :], axis=3), xp)
    coherent_powers = xp.concat([xp.zeros_like(noises[:, :, :1]), coherent_powers], axis=2)
    coupling = xp.take_along_axis(coherent_powers, terms["places"], axis=2)
    if "d_of_aps" in terms:
        coupling = coupling + noises @ terms["d_of_aps"]
    else:
        ranked_noises = xp.take_along_axis(noises, terms["aps"], axis=2)
        coupling = coupling + (ranked_noises[:, :, None, :] @ terms["d"])[:, :, 0, :]
    return Received(
        squared(xp.sum(ranked * terms["a"], axis=2), xp), coupling, xp.sum(noises, axis=2)
    )


def _of_one(model: Model) -> dict[str, AnyArray]:
    """Return one drop's terms, as `received` takes them.

    `places` (user, other) counts from 1 in c (user, leak, rank); 0 is no leak. d is over v.
    """
    terms = model.terms
    ap_count, count = model.gains.shape
    users = np.arange(count)[:, None]
    found: dict[str, AnyArray] = {"aps": terms.aps, "a": terms.signal}
    found["v"] = over_aps(terms.aps, terms.noise, ap_count)[:, 0]
    found["places"] = np.zeros((count, count), np.int64)
    if isinstance(terms, Factored):
        found["c"] = terms.coherent
        found["places"][users, terms.copilot_users] = 1 + np.arange(terms.copilot_users.shape[1])
        if model.structure == INDEPENDENT_MR:
            return found | {"d_of_aps": terms.noncoherent}
        return found | {"d": terms.noncoherent[terms.lines]}
    terms = terms.expanded()
    per_noise = 1 / np.where(terms.noise > 0, terms.noise, np.inf)[..., None]
    found["d"] = terms.incoherent[:, :, 0, :count] * per_noise
    found["c"] = np.zeros((count, 0, terms.aps.shape[1]))
    if terms.coherent.size:
        real, imag = np.moveaxis(terms.coherent[..., :count], (2, 3), (0, 2))
        found["c"] = real + 1j * imag
        found["places"][:] = 1 + users.T
    if model.phases is not None:
        found["phases"] = model.phases
    return found
