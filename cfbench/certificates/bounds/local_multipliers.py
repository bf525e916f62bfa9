"""The bound on the lowest SINR with local precoding, in plain NumPy.

For any q ≥ 0 and λ ≥ 0 with Σ q_n = Σ λ_r L_r, the optimum is at most max_n q_n / T_n(q, λ), where
T_n is the least of uᵀQu / (aᵀu)² over u ≥ 0, and Q = G Gᵀ + diag D is the uplink's at the powers q
and the noise λ. By Cauchy-Schwarz, every y gives

    1 / T_n  ≤  ‖y‖² + Σ_m (a − G y)₊² / D_m

and the best y gives equality. So the bound is valid however well y is found.
"""

import numpy as np

from ...core.arrays import Bools, Floats, triangle
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.downlink import LinkForm
from ...problems.posing.downlink import Downlink, link_form
from .bound import Bound
from .multipliers import normalised

_TRIES = 3  # of flipping every wrong link without fewer being wrong, before flipping one at a time

_BATCH_NUMBERS = 2**21


def local_bound(problem: Downlink, answer: Evaluated) -> float:
    solution = answer.solution
    if solution.multipliers is None:
        return np.inf
    links = link_form(problem)
    q, prices = normalised(solution.multipliers, problem.ap_pmax_mw)
    return float(
        (q * link_strengths(links, q, prices, links.to_ranks(solution.powers_mw) > 0)).max()
    )


LOCAL_MULTIPLIERS = Bound("the bound of the multipliers", local_bound, Cases(("downlink",)))


def link_strengths(links: LinkForm, q: Floats, prices: Floats, guess: Bools) -> Floats:
    """Bound each user's 1 / T_n. `guess` (user, rank) is where the best u may be positive."""
    diagonal = np.sqrt(prices[links.aps] + (links.noncoherent @ q)[links.lines])
    step = _BATCH_NUMBERS // (links.coherent_gains[0].size + 1) + 1
    found = []
    for some in (slice(start, start + step) for start in range(0, len(q), step)):
        g = (
            links.coherent_gains[some]
            * np.sqrt(q)[links.interfered_users[some], None]
            / diagonal[some, None]
        )
        if g.shape[1] > g.shape[2]:
            g = triangle(g)  # the same G Gᵀ, from fewer columns
        found.append(_least(g.swapaxes(1, 2), links.signal[some] / diagonal[some], guess[some]))
    return np.concatenate(found)


def _least(g: Floats, a: Floats, active: Bools) -> Floats:
    """Minimise ‖y‖² + ‖(a − G y)₊‖² for each user, by pivoting on the terms that are `active`."""
    user_count, link_count, leak_count = g.shape
    least = (a * a).sum(axis=1)
    left = np.arange(user_count)
    fewest = np.full(user_count, link_count + 1)
    tries = np.full(user_count, _TRIES)
    for _ in range(20 + 4 * link_count if leak_count else 0):
        ridge = np.broadcast_to(
            np.eye(leak_count, leak_count + 1),
            (len(left), leak_count, leak_count + 1),
        )
        rows = np.concatenate([g, a[..., None]], axis=2) * active[..., None]
        r = triangle(np.concatenate([rows, ridge], axis=1))
        y = np.linalg.solve(r[:, :leak_count, :leak_count], r[:, :leak_count, leak_count:])
        rest = a - (g @ y)[..., 0]
        value = (y * y).sum(axis=(1, 2)) + (rest.clip(0) ** 2).sum(axis=1)
        least[left] = np.fmin(least[left], value)
        wrong = np.where(active, -rest, rest) > 1e-14 * a
        count = wrong.sum(axis=1)
        tries = np.where(count < fewest, _TRIES, tries - 1)
        fewest = np.minimum(fewest, count)
        wrong &= (tries > 0)[:, None] | (wrong.cumsum(axis=1) == count[:, None])
        left, g, a, active, fewest, tries = (
            each[count > 0] for each in (left, g, a, active ^ wrong, fewest, tries)
        )
        if not len(left):
            break
    return np.asarray(least)
