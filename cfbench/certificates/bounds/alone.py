"""No user does better than alone in the network, where only its own interference d_nn is left."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.terms import Terms, blank
from ...models.estimates import Estimates
from ...models.function import SinrFunction
from ...models.model import MODELS, STANDARD_FUNCTION
from ...objectives.objective import UTILITIES
from ...problems.base import value_of, variant_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import PROBLEMS
from ...problems.forms.policy import best_choice
from ...problems.forms.uplink import UplinkForm
from ...problems.network_problem import uplink_form
from ...problems.posing.downlink import Downlink, EitherLink, link_form
from ...problems.posing.precoding import Precoding, array_of, link_powers
from ...problems.posing.user_powers import UserPowerProblem
from .bound import ORDINARY, Bound


def alone_sinr(problem: EitherLink) -> Floats:
    """Bound each user's SINR while all others are silent, (user,), not weighted."""
    own: dict[str, Any] = {
        "uplink": _on_uplink,
        "downlink": _on_downlink,
        "precoding": _with_precoders,
    }
    return np.asarray(own[variant_of(problem).problem](problem) * problem.weights)


def _on_uplink(problem: UserPowerProblem) -> Floats:
    form = uplink_form(problem)
    model = form.model
    if isinstance(model, Estimates | SinrFunction):
        return model.alone(problem.pmax_mw)
    noise = model.noise + model.own_interference() * problem.pmax_mw[:, None]
    if form.has_free_weights:  # Σ a² / v over the best APs, by Cauchy-Schwarz
        of_rows = model.signal**2 / np.where(noise > 0, noise, np.inf)
        of_aps = np.sort(of_rows.reshape(*model.aps.shape, -1).sum(axis=2), axis=1)[:, ::-1]
        return np.asarray(problem.pmax_mw * of_aps[:, : form.size_limit].sum(axis=1))
    nobody = blank(model.aps, parts=0)
    lone = Terms(model.aps, model.counts, model.signal, nobody, nobody, noise)
    lone_form = UplinkForm(lone, form.scheme, form.ap_count, cap=form.cap)
    return np.asarray(problem.pmax_mw / best_choice(lone_form, problem.pmax_mw).bound)


def _on_downlink(problem: Downlink) -> Floats:
    """Bound the SINR by Σ a² L / (d L + θ), for the best split θ of the noise over the links."""
    links = link_form(problem)
    limits = problem.ap_pmax_mw[links.aps]
    heard = links.signal**2 * limits
    own = links.noncoherent[links.lines, np.arange(problem.users)[:, None]] * limits
    return np.asarray((heard / np.maximum(own + noise_split(heard, own), 1e-300)).sum(axis=1))


def noise_split(heard: Floats, own: Floats) -> Floats:
    """Find the θ (user, rank) with Σ θ ≤ 1 that minimises Σ heard / (own + θ), by water-filling."""
    roots = np.sqrt(heard)
    thresholds = np.where(roots > 0, own / np.where(roots > 0, roots, 1), np.inf)
    order = np.argsort(thresholds, axis=1)
    owns, sorted_roots = (np.take_along_axis(each, order, 1) for each in (own, roots))
    levels = (1 + owns.cumsum(axis=1)) / np.maximum(sorted_roots.cumsum(axis=1), 1e-300)
    split = np.maximum(levels.min(axis=1, keepdims=True) * roots - own, 0)
    return np.asarray(split / np.maximum(split.sum(axis=1, keepdims=True), 1))


def _with_precoders(problem: Precoding) -> Floats:
    array = array_of(problem)
    gains = link_powers((array.h * array.serves).reshape(len(array.aps), array.antennas, -1))
    amplitudes = np.sqrt(problem.ap_pmax_mw[array.aps]) @ np.sqrt(gains)
    return np.asarray(amplitudes**2 / array.weights)


ALONE = Bound(
    "the value of each user alone",
    lambda problem, _: value_of(problem, alone_sinr(problem), np.zeros(1)),
    Cases(tuple(PROBLEMS), UTILITIES, ORDINARY, models=(*MODELS, STANDARD_FUNCTION)),
    uses_answer=False,
)
# On the uplink, any powers give a bound on the lowest SINR. A downlink's answer may bring none.
WORST_ALONE = ALONE._replace(cases=Cases(("downlink", "precoding")))
