"""Baseline: a cellular network."""

import numpy as np

from cfbench import Problem, Solution, Unsupported
from cfbench.core.arrays import Floats
from cfbench.problems.uplink.problem import uplink_form
from cfbench.problems.variant import solves

from ._shared.menus import at_limit

_STEPS = 200
_ROUNDS = 30


@solves("uplink")
def strongest_ap(problem: Problem) -> Solution:
    """Heuristic: each user's strongest AP alone, with optimal powers.

    It bisects on the SINR γ, solving p = γ(Zp + σ) at each of about 50 steps, for O(N³) each.
    Under the fixed scheme, one AP alone is on the menu only with one candidate.
    """
    form, pmax = uplink_form(problem), problem.pmax_mw
    if problem.scheme == "fixed" and form.terms.counts.max() > 1:
        raise Unsupported("one AP alone is not on the fixed scheme's menu")
    # The first AP that carries signal; under add-ap, the dead ones before it come along.
    first, ranks = form.heard_ranks().argmax(axis=1)[:, None], np.arange(form.terms.aps.shape[1])
    clusters = form.to_clusters(ranks == first if problem.scheme != "add-ap" else ranks <= first)
    powers, sinr, steps = pmax, 0.0, 0
    # One AP's antennas have weights of their own under MMSE, and those follow the powers.
    for _ in range(_ROUNDS if problem.combining == "mmse" else 1):
        before, (powers, taken) = sinr, _balanced(*problem.affine(clusters, powers), pmax)
        z, sigma = problem.affine(clusters, powers)
        sinr, steps = float((powers / (z @ powers + sigma)).min()), steps + taken
        if sinr <= before * (1 + 1e-10):
            break
    weights = problem.best_weights(clusters, powers)
    return Solution(sinr, powers, clusters, "feasible", steps, combining_weights=weights)


def _balanced(z: Floats, sigma: Floats, pmax: Floats) -> tuple[Floats, int]:
    powers = at_limit(sigma, pmax)
    reached = powers / (z @ powers + sigma)
    low, high, steps = reached.min(), reached.max(), 0
    while high - low > 1e-14 * high and steps < _STEPS:
        target, steps = np.sqrt(low * high), steps + 1
        scaled = np.eye(len(pmax)) - target * z * powers / powers[:, None]
        try:
            least = powers * np.linalg.solve(scaled, target * sigma / powers)
        except np.linalg.LinAlgError:  # γ is exactly where the powers diverge
            least = -powers
        if (least > 0).all() and (least <= pmax).all():
            low, powers = target, least
        else:
            high = target
    return at_limit(powers, pmax), steps
