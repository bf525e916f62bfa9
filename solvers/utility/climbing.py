"""Local searches for the sum of spectral efficiencies, where only the powers are left to choose."""

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.switch import jit_if_enabled
from cfbench.objectives.sum_se import SUM_RATE
from cfbench.problems.forms.affine import Affine

from .inside import strictly_inside

WMMSE_TOLERANCE = 1e-9
_CHECK_EVERY = 8  # steps; the logarithms cost as much as a step
_MOST_WORK = 10**10  # multiplications in one climb
_FIRST_STEPS = 2000  # of WMMSE, as a start
_SWITCH_WORK = 10**6  # in trying users on and off


def most_steps(model: Affine) -> int:
    return max(100, min(100_000, _MOST_WORK // (model.z.size + 100 * model.shares.size)))


def sum_se(model: Affine, powers: Floats) -> float:
    return float(model.weights @ np.log1p(model.sinr(powers)) / np.log(2))


@jit_if_enabled
def climb(
    model: Affine, start: Floats, by_wmmse: bool, tol: float, max_iter: int
) -> tuple[Floats, float, int]:
    """Climb until the steps gain under `tol`; return the best powers, their sum SE and the steps.

    Each step maximises a lower bound on the sum that is exact at the present powers. That of WMMSE
    is quadratic in the amplitudes. The other is that of the tangents in log SINR, which is tighter.
    """
    z, sigma, pmax, shares, weights, _ = model
    p = start.copy()
    best = start.copy()
    record = -1.0
    prices = np.zeros(len(shares))
    faint = 1e-14 * np.minimum(sigma, pmax)  # so that a user can come back, and none is subnormal
    for step in range(max_iter + 1):
        interference = np.dot(z, p) + sigma
        if step % _CHECK_EVERY == 0 or step == max_iter:
            value = np.dot(weights, np.log1p(p / interference)) / np.log(2.0)
            gained = value - record
            if gained > 0:
                best = p
                record = value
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
    """Return p = (wanted / (costs + prices @ shares))^k, at prices that keep the shared limits.

    Newton's method finds each price in turn.
    """
    shares = model.shares
    least = wanted / (1e3 * model.pmax) ** (1 / k) + 1e-300
    priced = costs + np.dot(prices, shares)
    p = (wanted / np.maximum(priced, least)) ** k
    for _ in range(3):
        for r in range(len(shares)):
            for _ in range(40):
                load = np.dot(shares[r], p)
                if abs(load - 1) < 1e-10 or (load < 1 and prices[r] == 0):
                    break
                slope = np.dot(shares[r] ** 2, p / np.maximum(priced, least))
                change = max(-prices[r], load * (load ** (1 / k) - 1) / slope)
                prices[r] += change
                priced += change * shares[r]
                p = (wanted / np.maximum(priced, least)) ** k
    p = np.maximum(p, 1e-14 * np.minimum(model.sigma, model.pmax))
    return np.asarray(p / np.dot(shares, p).max())


def _climbed(model: Affine, start: Floats, tol: float) -> tuple[Floats | None, int]:
    """Return the local optimum near `start`, or None if there is no room, and the work taken."""
    if not (len(model.shares) or model.floors.any()):
        powers, _, steps = climb(model, start, False, tol, most_steps(model))
        return powers, (steps + 1) * (model.z.size + 500)
    # Constraints that tie the users together take Newton's method.
    from .log_barrier.barrier import barrier_optimum

    inside = strictly_inside(model, start)
    if inside is None:
        return None, model.z.size
    found = barrier_optimum(model, SUM_RATE, inside, False, last_t=max(tol / 10, 1e-9))
    return found.powers, found.steps * (model.z.size + model.shares.size + 500)


def polished(model: Affine, start: Floats) -> Floats | None:
    """Return the local optimum near `start`, with the users that it switches off at exactly 0."""
    powers, _ = _climbed(model, start, 1e-10)
    if powers is None:
        return None
    value = sum_se(model, powers)
    is_on = (model.weights * model.sinr(powers) > 1e-6 * value) | (model.floors > 0)
    cleared = np.where(is_on, powers, 0.0)
    return cleared if sum_se(model, cleared) >= value else powers


def best_of_starts(model: Affine, fair: Floats | None = None) -> Floats:
    """Return the best powers that climbs from several starts reach, WMMSE's answer among them.

    It then switches single users off or on, while that gains.

    With floors, `fair` are powers that meet them.
    """
    to_limit = model.limits.scaled_to_limit
    full = to_limit(model.pmax)
    strongest = (model.weights * np.log1p(model.alone())).argmax()
    lone = np.where(np.arange(len(full)) == strongest, 1, 1e-6)
    steps = most_steps(model) if not len(model.shares) else min(most_steps(model), _FIRST_STEPS)
    by_wmmse = climb(model, full, True, WMMSE_TOLERANCE, steps)[0]
    best = by_wmmse if fair is None else fair
    record = sum_se(model, best)

    def attempt(start: Floats, gain: float) -> tuple[bool, int]:
        nonlocal best, record
        powers, work = _climbed(model, start, 1e-4)
        if powers is None or not sum_se(model, powers) > record * (1 + gain):
            return False, work
        best = powers
        record = sum_se(model, powers)
        return True, work

    for start in (by_wmmse, full, to_limit(model.sigma), to_limit(lone * model.pmax)):
        attempt(start, 0.0)
    faint = 1e-9 * np.minimum(model.sigma, model.pmax)
    work = _SWITCH_WORK
    untried = np.argsort(model.sinr(best)).tolist()
    while untried and work > 0:
        user = untried.pop(0)
        start = best.copy()
        sinr = model.sinr(best)[user]
        is_on = model.weights[user] * sinr > 1e-3 * record and sinr > 1.1 * model.floors[user]
        start[user] = 0.0 if is_on and len(full) > 1 else model.pmax[user]
        has_gained, spent = attempt(to_limit(np.maximum(start, faint)), 1e-6)
        work -= spent
        if has_gained:
            untried = np.argsort(model.sinr(best)).tolist()
    found = polished(model, best)
    return best if found is None or sum_se(model, found) < record else found
