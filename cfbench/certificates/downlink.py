"""Judge any downlink answer without trusting its solver, in plain NumPy.

For any q ≥ 0 and λ ≥ 0 with Σ q_n = Σ λ_r L_r, the optimum is at most max_n q_n / T_n(q, λ), where
T_n is the least of uᵀQu / (aᵀu)² over u ≥ 0, and Q = G Gᵀ + diag D is the uplink's at the powers q
and the noise λ. By Cauchy-Schwarz, every y gives

    1 / T_n  ≤  ‖y‖² + Σ_m (a − G y)₊² / D_m

and the best y gives equality. So the bound is valid however well y is found.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Bools, Floats, numbers, triangle
from ..forms.links import Links
from ..problems.downlink import Downlink, checked_link_powers, link_form
from .certificate import POWER_SLACK, Certificate

_TRIES = 3  # of flipping every wrong link without fewer being wrong, before flipping one at a time
_FLOOR = 1e-60  # of the largest multiplier; any value is valid, and this keeps every ratio finite
_BATCH_NUMBERS = 2**21


def certify(problem: Downlink, powers_mw: ArrayLike, multipliers: Any = None) -> Certificate:
    links, limits = link_form(problem), problem.ap_pmax_mw
    powers = checked_link_powers(problem, powers_mw)
    load = powers.sum(axis=1) / limits
    if load.max() > 1 + POWER_SLACK:
        ap = load.argmax()
        raise ValueError(
            f"AP {ap}'s powers add up to {powers[ap].sum():.10g} mW, which is over its limit of "
            f"{limits[ap]:.10g} mW"
        )
    amplitudes = np.sqrt(links.to_slots(powers))
    weighted = links.sinr(amplitudes)
    # No user does better than alone in the network.
    upper = float((links.signal * np.sqrt(limits)[links.aps]).sum(axis=1).min() ** 2)
    if multipliers is not None:
        q, prices = _normalised(problem, multipliers)
        bound = float((q * _strengths(links, q, prices, amplitudes > 0)).max())
        upper = min(upper, bound)  # NaN never wins as the second argument
    achieved = float(weighted.min())
    upper = max(upper, achieved)
    return Certificate(achieved, upper, 1 - achieved / upper, weighted * problem.weights)


def split(problem: Downlink, multipliers: Any) -> tuple[Floats, Floats]:
    """q and λ, from a pair of them or from one array with both."""
    is_pair = isinstance(multipliers, tuple | list) and len(multipliers) == 2
    parts = [
        numbers(each, "multipliers").ravel() for each in (multipliers if is_pair else [multipliers])
    ]
    sizes, (users, aps) = [len(part) for part in parts], (problem.users, problem.aps)
    if sizes not in ([users, aps], [users + aps]):
        raise ValueError(
            f"multipliers must hold one value for each of the {users} users, and then one for "
            f"each of the {aps} APs, not {' and '.join(map(str, sizes))}"
        )
    both = np.concatenate(parts).astype(np.float64)
    return both[:users], both[users:]


def _normalised(problem: Downlink, multipliers: Any) -> tuple[Floats, Floats]:
    """What is negative or no number counts as next to nothing."""

    def shares(values: Floats, unit: Any) -> Floats:
        values = np.where((values > 0) & (values < np.inf), values, 0.0)
        values = values / (values.max() or 1.0) * unit
        values = np.maximum(values / (values.max() or 1.0), _FLOOR)
        return np.asarray(values / values.sum() / unit)

    q, prices = split(problem, multipliers)
    return shares(q, 1.0), shares(prices, problem.ap_pmax_mw)


def _strengths(links: Links, q: Floats, prices: Floats, guess: Bools) -> Floats:
    """(user,): bounds on 1 / T_n. `guess` (user, slot) is where the best u may be positive."""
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
    users, slots, rank = g.shape
    least, left = (a * a).sum(axis=1), np.arange(users)
    fewest, tries = np.full(users, slots + 1), np.full(users, _TRIES)
    for _ in range(20 + 4 * slots if rank else 0):
        ridge = np.broadcast_to(np.eye(rank, rank + 1), (len(left), rank, rank + 1))
        rows = np.concatenate([g, a[..., None]], axis=2) * active[..., None]
        r = triangle(np.concatenate([rows, ridge], axis=1))
        y = np.linalg.solve(r[:, :rank, :rank], r[:, :rank, rank:])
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
