"""Judge any downlink answer without trusting its solver, in plain NumPy.

For any q ≥ 0 and λ ≥ 0 with Σ q_n = Σ λ_r L_r, the optimum is at most max_n q_n / T_n(q, λ), where
T_n is the least of uᵀQu / (aᵀu)² over u ≥ 0, and Q = G Gᵀ + diag D is the uplink's at the powers q
and the noise λ. By Cauchy-Schwarz, every y gives

    1 / T_n  ≤  ‖y‖² + Σ_m (a − G y)₊² / D_m

and the best y gives equality. So the bound is valid however well y is found.
"""

import numpy as np

from ...core.arrays import Bools, Floats, triangle
from ...objectives import OBJECTIVES
from ..certificate import Certificate, certificate_of
from ..multipliers import check_ap_limits, checked_multipliers, normalised
from ..solution import Solution, refuse_precoders
from .links import Links
from .problem import Downlink, checked_link_powers, link_form

_TRIES = 3  # of flipping every wrong link without fewer being wrong, before flipping one at a time

_BATCH_NUMBERS = 2**21


def certify(problem: Downlink, solution: Solution, _budget: int) -> Certificate:
    links, limits = link_form(problem), problem.ap_pmax_mw
    refuse_precoders(solution)
    powers = checked_link_powers(problem, solution.powers_mw)
    check_ap_limits(powers, limits, solution.clusters)
    amplitudes = np.sqrt(links.to_ranks(powers))
    user_sinr, value = links.sinr(amplitudes) * problem.weights, OBJECTIVES[problem.objective].value

    upper = lone_bound(problem)
    multipliers = checked_multipliers(problem, solution.multipliers)
    if multipliers is not None and problem.objective == "max-min":
        q, prices = normalised(multipliers, limits)
        bound = float((q * _strengths(links, q, prices, amplitudes > 0)).max())
        upper = min(upper, bound)  # NaN never wins as the second argument
    return certificate_of(float(value(user_sinr, problem.weights, np)), upper, user_sinr)


def lone_bound(problem: Downlink) -> float:
    """No user does better than alone in the network."""
    links, weights = link_form(problem), problem.weights
    alone = (links.signal * np.sqrt(problem.ap_pmax_mw)[links.aps]).sum(axis=1) ** 2 * weights
    return float(OBJECTIVES[problem.objective].value(alone, weights, np))


def _strengths(links: Links, q: Floats, prices: Floats, guess: Bools) -> Floats:
    """(user,): bounds on 1 / T_n. `guess` (user, rank) is where the best u may be positive."""
    diagonal = np.sqrt(prices[links.aps] + (links.spread @ q)[links.lines])
    step, found = _BATCH_NUMBERS // (links.leaks[0].size + 1) + 1, []
    for some in (slice(start, start + step) for start in range(0, len(q), step)):
        g = links.leaks[some] * np.sqrt(q)[links.victims[some], None] / diagonal[some, None]
        if g.shape[1] > g.shape[2]:
            g = triangle(g)  # the same G Gᵀ, from fewer columns
        found.append(_least(g.swapaxes(1, 2), links.signal[some] / diagonal[some], guess[some]))
    return np.concatenate(found)


def _least(g: Floats, a: Floats, active: Bools) -> Floats:
    """Minimise ‖y‖² + ‖(a − G y)₊‖² for each user, by pivoting on the terms that are `active`."""
    users, links, leaks = g.shape
    least, left = (a * a).sum(axis=1), np.arange(users)
    fewest, tries = np.full(users, links + 1), np.full(users, _TRIES)
    for _ in range(20 + 4 * links if leaks else 0):
        ridge = np.broadcast_to(np.eye(leaks, leaks + 1), (len(left), leaks, leaks + 1))
        rows = np.concatenate([g, a[..., None]], axis=2) * active[..., None]
        r = triangle(np.concatenate([rows, ridge], axis=1))
        y = np.linalg.solve(r[:, :leaks, :leaks], r[:, :leaks, leaks:])
        rest = a - (g @ y)[..., 0]
        value = (y * y).sum(axis=(1, 2)) + (rest.clip(0) ** 2).sum(axis=1)
        least[left] = np.fmin(least[left], value)
        wrong = np.where(active, -rest, rest) > 1e-14 * a
        count = wrong.sum(axis=1)
        fewest, tries = np.minimum(fewest, count), np.where(count < fewest, _TRIES, tries - 1)
        wrong &= (tries > 0)[:, None] | (wrong.cumsum(axis=1) == count[:, None])
        left, g, a, active, fewest, tries = (
            each[count > 0] for each in (left, g, a, active ^ wrong, fewest, tries)
        )
        if not len(left):
            break
    return np.asarray(least)
