"""Local searches for the sum of spectral efficiencies, where only the powers are left to choose."""

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.modes import either
from cfbench.problems.uplink.affine import Affine

WMMSE_TOLERANCE = 1e-9
_CHECK_EVERY = 8  # steps; the logarithms cost as much as a step
_MOST_WORK = 10**10  # multiplications in one climb
_SWITCH_WORK = 10**6  # in trying users on and off


def most_steps(model: Affine) -> int:
    return max(100, min(100_000, _MOST_WORK // model.z.size))


def sum_se(model: Affine, powers: Floats) -> float:
    return float(model.weights @ np.log1p(model.sinr(powers)) / np.log(2))


@either
def climb(
    model: Affine, start: Floats, by_wmmse: bool, tol: float, max_iter: int
) -> tuple[Floats, float, int]:
    """The best powers met, their sum SE, and the steps. It stops when they gain under `tol`.

    Each step maximises a lower bound on the sum that is exact at the present powers. That of WMMSE
    is quadratic in the amplitudes. The other is that of the tangents in log SINR, which is tighter.
    """
    z, sigma, pmax, shares, weights, _ = model
    p, best, record, prices = start.copy(), start.copy(), -1.0, np.zeros(len(shares))
    faint = 1e-14 * np.minimum(sigma, pmax)  # so that a user can come back, and none is subnormal
    for step in range(max_iter + 1):
        interference = np.dot(z, p) + sigma
        if step % _CHECK_EVERY == 0 or step == max_iter:
            value = np.dot(weights, np.log1p(p / interference)) / np.log(2.0)
            gained = value - record
            if gained > 0:
                best, record = p, value
            if not abs(gained) > tol * min(1.0, value):
                break
        harm = weights * p / ((p + interference) * interference)  # to the sum, of 1 mW more of it
        costs = np.dot(harm, z)
        if len(shares) and by_wmmse:
            wanted = weights * np.sqrt(p) / interference
            p = _within_shares(wanted, costs + harm, 2, model, prices)
        elif len(shares):
            p = _within_shares(harm * interference, costs, 1, model, prices)
        elif by_wmmse:
            p = np.maximum(
                np.minimum(p * (weights / (interference * (costs + harm))) ** 2, pmax), faint
            )
        else:
            p = np.maximum(np.minimum(harm * interference / costs, pmax), faint)
    return best, record, step


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _within_shares(wanted: Floats, costs: Floats, k: int, model: Affine, prices: Floats) -> Floats:
    """p = (wanted / (costs + prices @ shares))^k. Newton finds each price in turn."""
    shares, least = model.shares, wanted / (1e3 * model.pmax) ** (1 / k) + 1e-300
    for _ in range(3):
        for r in range(len(shares)):
            for _ in range(40):
                cost = np.maximum(costs + np.dot(prices, shares), least)
                p = (wanted / cost) ** k
                load = np.dot(shares[r], p)
                if abs(load - 1) < 1e-10 or (load < 1 and prices[r] == 0):
                    break
                change = load * (load ** (1 / k) - 1) / np.dot(shares[r] ** 2, p / cost)
                prices[r] = max(0.0, prices[r] + change)
    p = np.maximum(p, 1e-14 * np.minimum(model.sigma, model.pmax))
    return np.asarray(p / np.dot(shares, p).max())


def by_wmmse(model: Affine, start: Floats) -> Floats:
    return climb(model, start, True, WMMSE_TOLERANCE, most_steps(model))[0]


def polished(model: Affine, start: Floats) -> Floats:
    """The local optimum, with the users that it switches off at exactly 0."""
    powers, value, _ = climb(model, start, False, 1e-10, most_steps(model))
    cleared = np.where(model.weights * model.sinr(powers) > 1e-6 * value, powers, 0.0)
    return cleared if sum_se(model, cleared) >= value else powers


def best_of_starts(model: Affine) -> Floats:
    """WMMSE's answer is one start. Then it switches single users off or on, while that gains."""
    full, steps = model.limits.scaled_to_limit(model.pmax), most_steps(model)
    lone = np.where(
        np.arange(len(full)) == (model.weights * np.log1p(model.alone())).argmax(), 1, 1e-6
    )
    starts = (
        by_wmmse(model, full),
        full,
        model.limits.scaled_to_limit(model.sigma),
        model.limits.scaled_to_limit(lone * model.pmax),
    )
    climbs = (climb(model, start, False, 1e-4, steps) for start in starts)
    best, record, _ = max(climbs, key=lambda found: found[1])
    sinr, faint = model.sinr(best), 1e-9 * np.minimum(model.sigma, model.pmax)
    work, untried = _SWITCH_WORK, np.argsort(sinr).tolist()
    while untried and work > 0:
        user, start = untried.pop(0), best.copy()
        is_on = model.weights[user] * sinr[user] > 1e-3 * record
        start[user] = 0.0 if is_on and len(full) > 1 else model.pmax[user]
        start = model.limits.scaled_to_limit(np.maximum(start, faint))
        powers, value, taken = climb(model, start, False, 1e-4, steps)
        work -= (taken + 1) * (model.z.size + 500)
        if value > record * (1 + 1e-6):
            best, record, sinr = powers, value, model.sinr(powers)
            untried = np.argsort(sinr).tolist()
    return polished(model, best)
