"""How few APs can serve the users, and how high the lowest SINR can be with so many.

Under MR on estimates, SINR_n ≤ Σ_r κ_rn x_rn, and Σ_n x_rn ≤ 1 at each AP that is awake; see
`shared_antennas.py`. So the SINRs γ take at least Σ_n γ_n / max_r κ_rn APs.
"""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...models.model import CORRELATED_MR, INDEPENDENT_MR
from ...problems.base import floors_of, variant_of
from ...problems.forms.association import LinkLimits, users_apart
from ...problems.network_problem import model_of
from ...problems.posing.downlink import EitherLink
from .cover import fewest_covering
from .shared_antennas import antenna_gains


def aps_needed(problem: EitherLink, sinr: Floats) -> float:
    """Return a lower bound on the APs that these SINRs take. It is 0 for the other models."""
    model = model_of(problem)
    if model.structure not in (INDEPENDENT_MR, CORRELATED_MR):
        return 0.0
    kappa: Any = model.antennas if problem.choose_pilots else antenna_gains(model).max(axis=1)
    return float((sinr / kappa).sum())


def fewest_awake(problem: EitherLink, limits: LinkLimits, least: Ints) -> int:
    """Return a lower bound on the APs that are awake. `least` is the links that each user needs."""
    if variant_of(problem).traits.isdisjoint(("ap_sleep", "max_awake")):
        return 0
    places = np.sort(np.minimum(limits.max_load, len(least)))[::-1].cumsum()
    for_room = int(np.searchsorted(places, least.sum())) + bool(least.any())
    any_candidate = limits._replace(
        usable=np.arange(limits.aps.shape[1]) < model_of(problem).terms.counts[:, None]
    )
    for_reach = int(least[users_apart(any_candidate, np.flatnonzero(least))].sum())
    for_floors = math.ceil(aps_needed(problem, floors_of(problem)) * (1 - 1e-9))
    # Under max_awake alone, posing the problem has already found a cover.
    for_cover = fewest_covering(problem.candidates, least) if problem.ap_sleep else 0
    return max(for_room, for_reach, for_floors, for_cover)
