"""The SINR's terms for many drops, written once against the array API.

Both links need the same three things from the weights w (drop, AP, user) or (drop, AP, antenna,
user): each user's own power, what its weights pick up of every other user, and its noise.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from array_api_compat import device

from ..core.arrays import AnyArray, Floats
from ..core.terms import Factored, over_aps
from .uplink.form import UplinkForm
from .uplink.problem import uplink_form


class Received(NamedTuple):
    own: Any  # |wᴴa|²: (drop, user)
    coupling: Any  # |wᴴc|² + |w|²·d: (drop, user, other user)
    noise: Any  # |w|²·v: (drop, user)


def squared(x: Any, xp: Any) -> Any:
    """|x|², with a gradient at 0."""
    if xp.isdtype(x.dtype, "real floating"):
        return x * x
    return xp.real(x) ** 2 + xp.imag(x) ** 2


def stacked_terms(problems: Sequence[Any]) -> dict[str, AnyArray]:
    """The arrays that `received` needs, for uplink problems, in the model's own structure."""
    if problems[0].h is not None:
        h = np.array([each.h / math.sqrt(each.noise_mw) for each in problems])
        return {"h": h, "v": (h.real**2 + h.imag**2).sum(axis=2)}
    each = [_of_one(uplink_form(problem), problem.weights) for problem in problems]
    return {name: _padded([own[name] for own in each]) for name in each[0]}


def received(terms: Mapping[str, Any], w: Any, xp: Any) -> Received:
    if "h" in terms:  # the combiners are w times the channel, or w itself if it has antennas
        h = terms["h"]
        shape = h.shape[0], -1, h.shape[3]
        g = xp.reshape(xp.astype(w, h.dtype) if w.ndim == 4 else w[:, :, None, :] * h, shape)
        products = squared(xp.conj(xp.matrix_transpose(g)) @ xp.reshape(h, shape), xp)
        own = xp.eye(h.shape[3], dtype=products.dtype, device=device(products))
        return Received(
            xp.sum(products * own, axis=2), products * (1 - own), xp.sum(squared(g, xp), axis=1)
        )
    by_user, noises = xp.matrix_transpose(w), xp.matrix_transpose(squared(w, xp) * terms["v"])
    ranked = xp.take_along_axis(by_user, terms["aps"], axis=2)
    ranked = ranked if xp.isdtype(ranked.dtype, "real floating") else xp.conj(ranked)
    leaks = squared(xp.sum(terms["c"] * ranked[:, :, None, :], axis=3), xp)
    leaks = xp.concat([xp.zeros_like(noises[:, :, :1]), leaks], axis=2)
    coupling = xp.take_along_axis(leaks, terms["places"], axis=2)
    if "d_of_aps" in terms:
        coupling = coupling + noises @ terms["d_of_aps"]
    else:
        ranked_noises = xp.take_along_axis(noises, terms["aps"], axis=2)
        coupling = coupling + (ranked_noises[:, :, None, :] @ terms["d"])[:, :, 0, :]
    return Received(
        squared(xp.sum(ranked * terms["a"], axis=2), xp), coupling, xp.sum(noises, axis=2)
    )


def _of_one(form: UplinkForm, weights: Floats) -> dict[str, AnyArray]:
    """`places` (user, other) counts from 1 in c (user, leak, rank); 0 is no leak. d is over v."""
    model, users = form.uncapped, np.arange(form.users)[:, None]
    found: dict[str, AnyArray] = {"aps": model.aps, "a": model.signal * np.sqrt(weights)[:, None]}
    found["v"] = over_aps(model.aps, model.noise, form.ap_count)[:, 0]
    found["places"] = np.zeros((form.users, form.users), np.int64)
    if isinstance(model, Factored):
        found["c"] = model.coherent
        found["places"][users, model.partners] = 1 + np.arange(model.partners.shape[1])
        if np.array_equal(model.lines, model.aps) and len(model.spread) == form.ap_count:
            return found | {"d_of_aps": model.spread}
        return found | {"d": model.spread[model.lines]}
    terms = model.expanded()
    per_noise = 1 / np.where(terms.noise > 0, terms.noise, np.inf)[..., None]
    found["d"] = terms.incoherent[:, :, 0, : form.users] * per_noise
    found["c"] = np.zeros((form.users, 0, terms.aps.shape[1]))
    if terms.coherent.size:
        real, imag = np.moveaxis(terms.coherent[..., : form.users], (2, 3), (0, 2))
        found["c"] = real + 1j * imag
        found["places"][:] = 1 + users.T
    if form.phases is not None and form.has_free_weights:
        phases = form.phases[:, : terms.aps.shape[1]]
        found["a"], found["c"] = found["a"] * phases, found["c"] * phases[:, None]
    return found


def _padded(arrays: Sequence[AnyArray]) -> AnyArray:
    """Drops may differ in their candidates and in how many users share a pilot."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stack = np.zeros((len(arrays), *shape), np.result_type(*{array.dtype for array in arrays}))
    for row, array in zip(stack, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return stack
