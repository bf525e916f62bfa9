"""The downlink with a cap on each user's APs: bounds on the lowest SINR and on the least power.

The bounds of `local_multipliers.py` and `least_power.py` hold for any q and λ, with the T_n of the
dual uplink. Under a cap, they hold with the least T_n of any cluster that keeps it. A further AP
never raises T_n, so it is enough to list the clusters of exactly that size.
"""

import itertools
import math

import numpy as np

from ...core.arrays import Floats, finite
from ...objectives.objective import Kind
from ...problems.base import objective_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import LINK_LIMITS
from ...problems.posing.downlink import Downlink, link_form
from ...problems.proofs import DualUplink
from ...problems.solution import Multipliers
from ..bounds.least_power import downlink_power_bound
from ..bounds.local_multipliers import link_strengths
from ..bounds.multipliers import normalised
from .tight_bound import TightBound

_MOST_CLUSTERS = 256  # for one user; the prover lists the smaller ones too, in each step


def cluster_size(problem: Downlink) -> int:
    assert problem.max_cluster
    return min(problem.max_cluster, link_form(problem).aps.shape[1])


def capped_strengths(problem: Downlink, q: Floats, noise: Floats) -> Floats:
    """Bound each user's 1 / T_n on any cluster that keeps the cap, with that `noise` (AP,)."""
    links = link_form(problem)
    strengths = np.zeros(problem.users)
    for ranks in itertools.combinations(range(links.aps.shape[1]), cluster_size(problem)):
        cluster = links.on_ranks(ranks)
        strengths = np.maximum(strengths, link_strengths(cluster, q, noise, cluster.signal > 0))
    return strengths


def _bound(problem: Downlink, proof: DualUplink) -> float:
    multipliers = Multipliers(
        finite(proof.powers, "q", (problem.users,)), finite(proof.prices, "λ", (problem.aps,))
    )
    if objective_of(problem).is_minimised:
        return downlink_power_bound(
            problem, multipliers, lambda q, noise: capped_strengths(problem, q, noise)
        )
    q, prices = normalised(multipliers, problem.ap_pmax_mw)
    return float((q * capped_strengths(problem, q, prices)).max())


def _obstacle(problem: Downlink) -> str:
    ranks = link_form(problem).aps.shape[1]
    cap = cluster_size(problem)
    if cap == ranks:
        return "max_cluster leaves no choice among the candidates"
    if sum(math.comb(ranks, size + 1) for size in range(cap)) > _MOST_CLUSTERS:
        return f"it takes up to {_MOST_CLUSTERS} clusters for a user, so give fewer candidates"
    return ""


CAPPED_DUAL = TightBound(
    "the bound of the dual uplink under max_cluster",
    "capped-dual",
    DualUplink,
    _bound,
    Cases(
        ("downlink",),
        (Kind.LOWEST_SINR, Kind.LEAST_POWER),
        ("floors", "constraints", *LINK_LIMITS),
        needs=("max_cluster",),
    ),
    _obstacle,
)
