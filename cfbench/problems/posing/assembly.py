"""From a network and its settings to the fields of its uplink problem."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import MAX_WEIGHT, Floats, frozen, per_user, require, whole
from ...core.errors import InputError, Unheard
from ...core.keywords import unknown
from ...core.terms import COMBININGS, SCHEMES
from ...kernels.modes import run_in_best_mode
from ...models.catalogue import DataKind
from ...models.model import NONLINEAR, Model
from ...models.network import Network
from ...models.ranges import MAX_RATIO
from ...models.settings import SETTINGS
from ...objectives import objective_for
from ...objectives.objective import CONSUMING
from ..constraints.catalogue import pose_constraints
from ..constraints.link_limits import has_capped_menus
from ..constraints.power_limits import limits_for
from ..forms.association import why_no_links
from ..forms.uplink import UplinkForm
from ..power_model import check_consumption, check_power_settings
from .keywords import own_record


def assembled(
    kind: DataKind, network: Network, scheme: str, model: Model | None = None
) -> dict[str, Any]:
    """Check a network's settings, and return the fields of its uplink problem.

    `network` becomes the problem's own record. `model` is its model, if that is at hand.
    """
    cap = _checked_settings(network, scheme)
    is_new = model is None
    model = model or run_in_best_mode(kind, lambda: kind.build(network))
    terms = model.terms
    cap = cap if has_capped_menus(network, model) else None
    if cap is not None and scheme != "exhaustive":
        heard = terms.signal.reshape(*terms.aps.shape, -1)[:, :cap].max(axis=(1, 2))
        if not heard.min() > MAX_RATIO**-1.5:
            raise Unheard(f"none of user {heard.argmin()}'s {cap} strongest APs hears it")
    users = len(terms.counts)
    weights = _ones(users)
    if network.weights is not None:
        weights = checked_weights(network.weights, users)
        terms = terms.weighted(weights)
    form = UplinkForm(terms, scheme, len(model.gains), network.combining, cap, model.phases)
    limits = limits_for(network, users)
    # A rule such as "within:3" may leave one candidate in one drop and more in the next.
    is_single = form.model.rows == 1 and not isinstance(network.candidates, str)
    has_policy = form.has_choice or form.has_free_weights
    is_affine = model.structure not in NONLINEAR and (is_single or not has_policy)
    if is_new and kind.probe:
        kind.probe(terms, limits.scaled_to_limit(limits.pmax))
    features = (scheme, "affine") if is_affine else (scheme,)
    constraints, variant = pose_constraints(network, model, "uplink", *features)
    if variant.kind in CONSUMING:
        check_consumption(network, model)
    return {
        "gains": frozen(model.gains),
        "weights": weights,
        "objective": objective_for(network.objective).label,
        "pilots": None if model.pilots is None else frozen(model.pilots),
        "scheme": scheme,
        "pmax_mw": limits.pmax,
        "_constraints": constraints,
        "_network": own_record(network, model),
        "_model": model,
        "_variant": variant,
        "_form": form,
        "_limits": limits,
        "_obstacle": why_no_links(form, constraints) if "links" in variant.traits else "",
    }


def reusable(model: Model, names: Collection[str], network: Network) -> Model | None:
    """Return the model after the settings `names` have changed, or None if it must be rebuilt."""
    deep = [n for n in names if n not in SETTINGS or SETTINGS[n].metadata["changes_model"]]
    deep = [name for name in deep if name != "scheme"]
    if not deep:
        return model
    mask = network.candidates
    is_mask = isinstance(mask, np.ndarray) and mask.dtype == bool
    if deep != ["candidates"] or not is_mask or np.shape(mask) != model.gains.shape:  # type: ignore[arg-type]
        return None
    terms = model.terms
    ranks = np.asarray(mask)[terms.aps, np.arange(len(terms.aps))[:, None]]
    ranks &= np.arange(ranks.shape[1]) < terms.counts[:, None]
    is_heard = (ranks & terms.signal.reshape(*ranks.shape, -1).any(axis=2)).any(axis=1).all()
    return model.within(ranks) if is_heard and ranks.sum() == np.sum(mask) else None  # type: ignore[arg-type]


def _checked_settings(network: Network, scheme: str) -> int | None:
    """Check the settings that no constraint owns, and return the cap on a cluster's size."""
    if scheme not in SCHEMES:
        raise InputError(f"unknown scheme {scheme!r}; choose from {', '.join(SCHEMES)}")
    objective_for(network.objective)  # it refuses an unknown name
    if network.combining not in COMBININGS:
        raise unknown("combining", network.combining, COMBININGS)
    whole(network.coherence, "coherence")
    check_power_settings(network)
    if network.max_cluster is None:
        return None
    return whole(network.max_cluster, "the cap max_cluster")


@lru_cache(16)
def _ones(users: int) -> Floats:
    return frozen(np.ones(users))


def checked_weights(given: ArrayLike, users: int) -> Floats:
    weights = frozen(per_user(given, "weights", users))
    require(weights > 0, weights, "weights", "a weight must be positive")
    within = (weights >= 1 / MAX_WEIGHT) & (weights <= MAX_WEIGHT)
    require(within, weights, "weights", f"a weight is within a factor {MAX_WEIGHT:g} of 1")
    return weights
