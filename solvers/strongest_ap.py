"""Baseline: a cellular network."""

import numpy as np

from cfbench import Problem, Solution, Unsupported
from cfbench.problems.uplink import slot_form

from ._shared.menus import at_limit

_STEPS = 200


def strongest_ap(problem: Problem) -> Solution:
    """Heuristic: each user's strongest AP alone, with optimal powers.

    It bisects on the SINR γ, solving p = γ(Zp + σ) at each of about 50 steps, for O(N³) each.
    Under the fixed scheme, one AP alone is on the menu only with one candidate.
    """
    terms, pmax = slot_form(problem).terms, problem.pmax_mw
    if problem.scheme == "fixed" and terms.counts.max() > 1:
        raise Unsupported("one AP alone is not on the fixed scheme's menu")
    # The first AP that carries signal; under add-ap, the dead ones before it come along.
    first = (terms.signal > 0).argmax(axis=1)[:, None]
    slots = np.arange(terms.signal.shape[1])
    clusters = slot_form(problem).to_clusters(
        slots == first if problem.scheme != "add-ap" else slots <= first
    )
    z, sigma = problem.affine(clusters)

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
    powers = at_limit(powers, pmax)
    sinr = float((powers / (z @ powers + sigma)).min())
    return Solution(sinr, powers, clusters, "feasible", steps)
