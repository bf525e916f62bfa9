"""The downlink's SINRs for many drops, written once against the array API.

With few candidates, the work follows the links. With many, it is a product over all APs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError
from ..models.channel_terms import squared_norms
from ..models.model import INDEPENDENT_MR, KNOWN_CHANNELS
from ..models.statistical import estimate_energies
from ..problems.network_problem import model_of
from ..problems.posing.downlink import Downlink, link_form
from .drops import Drops, stacked
from .library import padded_stack, root
from .terms import received, stacked_terms

_MOST_LINKS = 0.125  # of the APs, as one user's candidates


def downlink_sinr(drops: Drops, powers: Any, clusters: Any, weights: Any) -> Any:
    if weights is not None:
        raise InputError("combining_weights belong to the uplink")
    if clusters is not None:
        served = drops.library.convert(clusters, as_number=True)
        powers = powers * (served[:, :, None, :] if powers.ndim == 4 else served)
    if powers.ndim == 4:
        return _from_channels(drops, powers)
    structure = model_of(drops.first).structure
    if drops.of_all(_are_wide) and structure == INDEPENDENT_MR:
        return _from_gains(drops, powers)
    if drops.of_all(_are_wide) and structure == KNOWN_CHANNELS:
        return _from_channels(drops, powers)
    return _from_links(drops, powers)


def _are_wide(problems: Sequence[Downlink]) -> bool:
    ranks = max(model_of(problem).terms.aps.shape[1] for problem in problems)
    return bool(ranks > _MOST_LINKS * problems[0].aps)


def _from_channels(drops: Drops, answer: Any) -> Any:
    """Return the SINRs for precoders, or for the links' powers, from known channels.

    By reciprocity, the beams are the uplink's combiners with the weights √(P / v).
    """
    xp = drops.xp
    terms = drops.arrays(stacked_terms)
    if answer.ndim == 4:  # the precoders themselves
        w = answer * terms["candidates"][:, :, None, :]
    else:
        w = root(answer, xp) * drops.arrays(_beam_scales)["scales"]
    own, coupling, _ = received(terms, w, xp)
    return own / (xp.sum(coupling, axis=1) + 1)


def _beam_scales(problems: Sequence[Downlink]) -> dict[str, AnyArray]:
    norms = np.array([squared_norms(each.h) / each.noise_mw for each in problems])  # type: ignore[arg-type,operator]
    allowed = np.array([each.candidates for each in problems]) & (norms > 0)
    return {"scales": allowed / np.sqrt(np.where(allowed, norms, 1))}


def _from_gains(drops: Drops, powers: Any) -> Any:
    """Return the SINRs under independent fading, from the gains.

    Stream i reaches user n on its pilot with Σ_r √(P_ri a_rn).
    """
    xp = drops.xp
    terms = drops.arrays(_of_gains)
    if "candidates" in terms:
        powers = powers * terms["candidates"]
    amplitudes = xp.matrix_transpose(root(powers, xp)) @ terms["roots"]  # (drop, stream, user)
    own = xp.linalg.diagonal(amplitudes) ** 2
    coherent = xp.sum(amplitudes * amplitudes * terms["copilots"], axis=1)
    noncoherent = (xp.sum(powers, axis=2)[:, None, :] @ terms["gains"])[:, 0, :]
    return own / (coherent + noncoherent + 1)


def _of_gains(problems: Sequence[Downlink]) -> dict[str, AnyArray]:
    def of_one(problem: Downlink) -> dict[str, AnyArray]:
        known = model_of(problem).estimation
        assert known
        others = ~np.eye(problem.users, dtype=bool)
        return {
            "roots": np.sqrt(estimate_energies(known) * (problem.antennas or 1)),
            "gains": known.gains / known.noise_mw,
            "copilots": (known.pilots[:, None] == known.pilots) & others,
            "candidates": problem.candidates & (known.gains > 0),
        }

    terms = stacked(list(map(of_one, problems)))
    return {k: v for k, v in terms.items() if k != "candidates" or not v.all()}


def _from_links(drops: Drops, powers: Any) -> Any:
    xp = drops.xp
    terms = drops.arrays(_of_links)
    count, users, _ = terms["signal"].shape
    on_links = xp.take_along_axis(xp.reshape(powers, (count, -1)), terms["links"], axis=1)
    x = xp.reshape(root(on_links, xp), terms["signal"].shape)
    leaked = xp.reshape(xp.sum(terms["coherent_gains"] * x[:, :, None, :], axis=3), (count, -1))
    heard = xp.take_along_axis(leaked, terms["sources"], axis=1)
    interference = xp.sum(xp.reshape(heard * heard, (count, users, -1)), axis=2) + 1
    if "noncoherent" in terms:
        interference = interference + (on_links[:, None, :] @ terms["noncoherent"])[:, 0, :]
    return xp.sum(terms["signal"] * x, axis=2) ** 2 / interference


def _of_links(problems: Sequence[Downlink]) -> dict[str, AnyArray]:
    """Stack the problems' link forms.

    `links` are places in the flat powers, and `sources` the leaks that reach each user.
    """
    forms = list(map(link_form, problems))
    users = np.arange(problems[0].users)[:, None]
    signal = padded_stack(
        [f.signal * np.sqrt(p.weights)[:, None] for f, p in zip(forms, problems, strict=True)]
    )
    # Every user gets as many leaks as it gives. One that pads a drop goes to its own user.
    interfered_users = padded_stack([form.interfered_users - users for form in forms]) + users
    terms = {
        "signal": signal,
        "links": (padded_stack([form.aps for form in forms]) * len(users) + users),
        "coherent_gains": padded_stack([form.coherent_gains for form in forms]),
        "sources": np.argsort(interfered_users.reshape(len(forms), -1), axis=1, kind="stable"),
    }
    terms["links"] = terms["links"].reshape(len(forms), -1)
    if problems[0].h is None:
        noncoherent = padded_stack(
            [f.noncoherent[f.lines] * (f.signal > 0)[..., None] for f in forms]
        )
        terms["noncoherent"] = noncoherent.reshape(len(forms), -1, len(users))
    return terms
