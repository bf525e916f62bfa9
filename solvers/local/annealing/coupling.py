"""From a problem's model to the annealer's `Coupling`."""

import numpy as np

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.core.terms import Factored, Structure
from cfbench.models.estimates import Estimates
from cfbench.problems.base import constraint_of
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..dual_view import View
from .arrays import Coupling

_FAINT = 1e-6  # of its limit: the least power of a user where a tangent is taken


def coupling_of(posed: EitherLink, links: Bools, view: View) -> Coupling:
    """Return the coupling around an answer with these `links`.

    A model without terms gets a stand-in, so a caller must evaluate what the annealer returns.
    """
    form = uplink_form(posed)
    is_uplink = isinstance(posed, UserPowerProblem)
    has_free_weights = is_uplink and form.has_free_weights
    if isinstance(posed, UserPowerProblem):
        model = _uplink_terms(posed, links, view.powers)
        terms = LinkForm.of(model)
    else:
        terms = link_form(posed)
    signal = terms.signal * np.sqrt(posed.weights)[:, None]
    coherent = terms.coherent_gains.swapaxes(1, 2)
    leak_users = terms.interfered_users[:, : coherent.shape[2]]  # a model may have no leaks
    lines = terms.lines if terms.lines.shape == signal.shape else np.zeros(signal.shape, np.int64)
    rows_per_rank = signal.shape[1] // links.shape[1]
    disturbance = view.noise[form.aps].repeat(rows_per_rank, axis=1) + 1e-300
    disturbance += (terms.noncoherent @ view.powers)[lines]
    disturbance += np.einsum("nrl,nl->nr", coherent**2, view.powers[leak_users])
    strength = (signal**2 / disturbance).reshape(*links.shape, -1).sum(axis=2)
    if is_uplink:
        usual = np.sqrt(model.noise)  # equal weights, since a `LinkForm` is in units of the noise
    elif posed.power_rule:
        usual = np.sqrt(terms.to_ranks(constraint_of(posed, "power_rule")))
    else:
        usual = signal / disturbance
        usual /= usual.max(axis=1, keepdims=True) + 1e-300
    if has_free_weights and _is_complex(model):
        signal, coherent, lines, usual = _with_imaginary_rows(signal, coherent, lines, usual)
    arrays = signal, coherent, leak_users, terms.noncoherent, lines, usual, strength
    return Coupling(not is_uplink, has_free_weights, *(np.array(a, order="C") for a in arrays))


def _uplink_terms(posed: UserPowerProblem, links: Bools, powers: Floats) -> Structure:
    form = uplink_form(posed)
    model = form.uncapped if form.scheme == "exhaustive" else form.model
    pmax = limits_of(posed).pmax
    powers = np.maximum(powers, _FAINT * pmax)
    if isinstance(model, Estimates):
        return _without_leaks(model, *_link_by_link(model, links, form.all_ranks(), powers))
    return model


def _link_by_link(
    model: Estimates, links: Bools, usable: Bools, powers: Floats
) -> tuple[Floats, Floats]:
    """Return Z (user, rank, interferer) and σ (user, rank) of each link by itself.

    They are scaled so that the SINRs of the `links` add up to that of their cluster.
    """
    alone = [model.best_rows(powers, _only(rank, usable)) for rank in range(links.shape[1])]
    z = np.stack([rows[0] for rows in alone], axis=1)
    sigma = np.where(usable, np.stack([rows[1] for rows in alone], axis=1), np.inf)
    links = np.where(links.any(axis=1, keepdims=True), links, _only(0, usable))
    whole_z, whole_sigma, _ = model.best_rows(powers, links)
    factors = (whole_z @ powers + whole_sigma) * (links / (z @ powers + sigma)).sum(axis=1)
    factors = np.where(np.isfinite(factors) & (factors > 0), factors, 1.0)
    return z * factors[:, None, None], sigma * factors[:, None]


def _only(rank: int, usable: Bools) -> Bools:
    """Give each user that rank alone, or its last if it has fewer."""
    return np.asarray(np.arange(usable.shape[1]) == np.minimum(rank, usable.sum(1) - 1)[:, None])


def _without_leaks(model: Structure, z: Floats, sigma: Floats) -> Factored:
    """Return the terms in which each link by itself has I = Z p + σ."""
    users, ranks = sigma.shape
    return Factored(
        model.aps,
        model.counts,
        signal=1 / np.sqrt(sigma),
        noise=np.ones(sigma.shape),
        copilot_users=np.zeros((users, 0), np.int64),
        coherent=np.zeros((users, 0, ranks)),
        noncoherent=(z / sigma[..., None]).reshape(-1, users),
        lines=np.arange(sigma.size).reshape(sigma.shape),
    )


def _is_complex(model: Structure) -> bool:
    """Tell whether the model's `LinkForm` has the imaginary parts as its second half of leaks."""
    return np.iscomplexobj(model.coherent) if isinstance(model, Factored) else True


def _with_imaginary_rows(
    signal: Floats, coherent: Floats, lines: Ints, usual: Floats
) -> tuple[Floats, Floats, Ints, Floats]:
    """Put a row for the imaginary part of each weight after that of its real part."""
    real, imaginary = np.split(coherent, 2, axis=2)
    turned = np.concatenate([imaginary, -real], axis=2)
    users, rows, leaks = coherent.shape
    return (
        np.stack([signal, 0 * signal], axis=2).reshape(users, -1),
        np.stack([coherent, turned], axis=2).reshape(users, 2 * rows, leaks),
        lines.repeat(2, axis=1),
        usual.repeat(2, axis=1),
    )
