"""The fewest APs that can be awake, if user n needs b_n of its candidates: a set cover.

Let each user offer a price y_n ≥ 0 to every candidate, and let Y_r be what AP r is offered. The
awake APs are offered at least Σ_n b_n y_n, and each of them at most 1 + (Y_r − 1)₊. So their
number is at least

    Σ_n b_n y_n − Σ_r (Y_r − 1)₊

A linear program proposes the prices. The bound is valid whatever it returns.
"""

import math

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.programs import Undecided, solve_program

_ROUNDING = 1e-9


def fewest_covering(candidates: Bools, needs: Ints) -> int:
    """Bound the APs of a cover from below. `candidates` is (AP, user), and `needs` is (user,)."""
    return priced_cover(candidates, needs, _best_prices(candidates, needs)) if needs.any() else 0


def priced_cover(candidates: Bools, needs: Ints, prices: Floats) -> int:
    """Return the bound of this file's heading for these `prices` (user,), rounded up."""
    prices = np.where(prices > 0, np.minimum(prices, len(candidates)), 0.0)
    offered = float(needs @ prices)
    overpaid = float((candidates @ prices - 1).clip(0).sum())
    return max(math.ceil(offered * (1 - _ROUNDING) - overpaid), 0)


def _best_prices(candidates: Bools, needs: Ints) -> Floats:
    """Maximise the bound. The unknowns are the prices, and then each AP's (Y_r − 1)₊."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint

    aps, users = candidates.shape
    rows = sparse.hstack([sparse.csr_array(candidates, dtype=float), -sparse.eye_array(aps)])
    costs = np.append(-needs, np.ones(aps)).astype(np.float64)
    try:
        point = solve_program(costs, [LinearConstraint(rows, ub=1)], bounds=(0, aps))
    except Undecided:
        point = None
    return np.zeros(users) if point is None else point.x[:users]
