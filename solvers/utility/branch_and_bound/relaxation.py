"""The bound on one box of SINRs.

On the box, each user's SE lies under its chord in s = log SINR. The highest sum of the chords is a
convex problem. A user without a lower end sends nothing, and is credited with its upper end.
"""

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.log_newton import longest_step, newton_step, parts_of
from cfbench.kernels.modes import either
from cfbench.problems.uplink.affine import Affine

_EASED = 1 - 1e-8  # more than in the certificate, whose boxes are thus no larger
_FIRST_CUT = 0.3  # of the SE that a user without a lower end is credited with
_MOST_STEPS = 25


@either
def relax(
    model: Affine, box: Floats, ceiling: float
) -> tuple[float, Floats, int, float, Floats, float]:
    """Lower the box's upper ends in place, and bound it; any bound under `ceiling` is good enough.

    Returns the bound and its plane, the user and the SINR to split at, and some feasible powers
    with their sum SE.
    """
    z, sigma, pmax, shares, _, _ = model
    users = len(pmax)
    weights = model.weights / np.log(2.0)
    plane = np.zeros(2 * len(pmax) + len(shares))
    inside, powers = _tighten(model, box), np.zeros(len(pmax))
    if not (box[1] >= box[0]).all() or inside[0] < 0:
        return 0.0, plane, 0, 0.0, powers, 0.0
    tops = weights * np.log1p(box[1])
    bound, errors, cuts = tops.sum(), tops.copy(), np.expm1(_FIRST_CUT * np.log1p(box[1]))
    on = np.nonzero(box[0])[0]
    if bound <= ceiling or not len(on):
        return bound, plane, errors.argmax(), cuts[errors.argmax()], powers, 0.0

    count, used = len(on), np.nonzero(np.dot(shares, box[0]))[0] if len(shares) else on[:0]
    rows, noise = np.empty((count + len(used), count)), np.zeros(count + len(used))
    start, low, high, chords = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    fixed = bound  # the sum of the chords at s = 0, and of the credits
    for k in range(count):
        n = on[k]
        for i in range(count):
            rows[k, i] = z[n, on[i]]
        for r in range(len(used)):
            rows[count + r, k] = shares[used[r], n]
        noise[k], start[k] = sigma[n], inside[n]
        low[k], high[k] = np.log(box[0, n] * _EASED**2), np.log(box[1, n])
        chords[k] = (tops[n] - weights[n] * np.log1p(box[0, n] * _EASED**2)) / (high[k] - low[k])
        fixed -= chords[k] * high[k]
    found, p, duals, s = _maximise(rows, noise, pmax[on], chords, low, high, start, ceiling - fixed)
    for k in range(count):
        n, width = on[k], high[k] - low[k]
        plane[n], plane[users + n], powers[n] = p[k], duals[k], p[k]
        errors[n] = tops[n] - chords[k] * (high[k] - s[k]) - weights[n] * np.log1p(np.exp(s[k]))
        # The error at the middle counts too, or a wide side could stay unsplit for ever.
        middle = tops[n] - chords[k] * width / 2 - weights[n] * np.log1p(np.exp(low[k] + width / 2))
        errors[n] += 0.2 * middle
        cuts[n] = np.exp(min(max(s[k], low[k] + 0.2 * width), high[k] - 0.2 * width))
    load = (powers / pmax).max()
    for r in range(len(used)):
        plane[2 * users + used[r]] = duals[count + r]
        load = max(load, np.dot(shares[used[r]], powers))
    powers = np.minimum(powers / load, pmax)
    value = np.dot(weights, np.log1p(powers / (np.dot(z, powers) + sigma)))
    if fixed + found < bound:
        bound = fixed + found + 1e-7 * bound
    return bound, plane, errors.argmax(), cuts[errors.argmax()], powers, value


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _tighten(model: Affine, box: Floats) -> Floats:
    """As `reachable` in the certificate. Returns powers that exceed the lower ends, or else −1."""
    z, sigma, pmax, shares, _, _ = model
    users, target = len(pmax), box[0] * _EASED
    m = np.eye(users) - z * target.reshape(-1, 1)
    for k in range(users):
        pivot, m[k, k] = m[k, k], 1.0
        if not pivot > 0:
            return -pmax
        for i in range(users):
            m[k, i] /= pivot
        for n in range(users):
            if n != k and m[n, k] != 0:
                factor, m[n, k] = m[n, k], 0.0
                for i in range(users):
                    m[n, i] -= factor * m[k, i]
    least = np.dot(m, target * sigma)
    room, added, loads = 1 - np.dot(shares, least), np.dot(z, m), np.dot(shares, m)
    if not ((least < pmax).all() and (room > 0).all()):
        return -pmax
    interference = np.dot(z, least) + sigma
    for n in range(users):
        speed = 0.0
        for i in range(users):
            speed = max(speed, m[i, n] / (pmax[i] - least[i]))
        for r in range(len(room)):
            speed = max(speed, loads[r, n] / room[r])
        sinr = (least[n] * speed + m[n, n]) / (interference[n] * speed + added[n, n])
        box[1, n] = min(box[1, n], sinr / _EASED)
    direction = np.dot(m, least)
    speed = max((direction / (pmax - least)).max(), 1e-300)
    for r in range(len(room)):
        speed = max(speed, np.dot(shares[r], direction) / room[r])
    return np.asarray(least + 0.5 * direction / speed)


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _maximise(
    rows: Floats,
    noise: Floats,
    pmax: Floats,
    c: Floats,
    low: Floats,
    high: Floats,
    p: Floats,
    ceiling: float,
) -> tuple[float, Floats, Floats, Floats]:
    """Maximise c·s with low ≤ s ≤ high and s ≤ log SINR(p), by a primal-dual interior method.

    It starts from a `p` that is strictly feasible, and every iterate gives a plane. Returns the
    least bound of those, with its p, its α and μ, and its s.
    """
    users, size = len(p), len(rows)
    # The slacks and their multipliers: of s ≤ log SINR, the shared limits, the own ones, the ends.
    own, above, below = size, size + users, size + 2 * users
    slack, duals, moves = np.empty(below + users), np.empty(below + users), np.empty(below + users)
    totals, t = np.dot(rows, p) + noise, 0.1 * np.dot(c, high - low) / users
    for n in range(users):
        width, lead = high[n] - low[n], max(np.log(p[n] / totals[n]) - low[n], 1e-9)
        slack[above + n] = 0.5 * min(lead, width)
        slack[below + n], slack[n] = width - slack[above + n], lead - slack[above + n]
        slack[own + n] = np.log(pmax[n] / p[n])
    for k in range(users, size):
        slack[k] = -np.log(totals[k])
    duals = t / slack
    least, best = np.inf, (p, duals[:size], low)
    pull, stiffness, residual = np.empty(size), np.empty(size), np.empty(size)
    for _ in range(_MOST_STEPS):
        parts, logs, s = parts_of(rows, p, totals), np.log(totals), low + slack[above:below]
        harm, bound, infeasible = np.dot(duals[:size], parts), 0.0, 0.0
        for k in range(size):
            reached = np.log(p[k]) - logs[k] if k < users else -logs[k]
            residual[k] = reached - slack[k] - (s[k] if k < users else 0.0)
            bound, infeasible = bound + duals[k] * reached, infeasible + duals[k] * abs(residual[k])
        for n in range(users):
            r = duals[n] - harm[n]
            bound += r * slack[own + n] if r > 0 else -r * np.log(p[n] / noise[n])
            left = c[n] - duals[n] + min(r, 0.0)
            bound += max(left * low[n], left * high[n])
        if bound < least:
            least, best = bound, (p, duals[:size].copy(), s)
        lower = np.dot(c, s) - infeasible  # about the least that the optimum can be
        if least <= ceiling or least - lower < 0.15 * (least - ceiling):
            break
        t = 0.3 * np.dot(slack, duals) / len(slack)  # a bolder aim jams in thin boxes
        ends = duals[above:below] / slack[above:below] + duals[below:] / slack[below:]
        force = c + t / slack[above:below] - t / slack[below:]
        for k in range(size):  # s is eliminated, which softens the first constraints
            stiffness[k] = 1 / (slack[k] / duals[k] + (1 / ends[k] if k < users else 0.0))
            pull[k] = stiffness[k] * (
                t / duals[k] - residual[k] + (force[k] / ends[k] if k < users else 0.0)
            )
        gradient = pull[:users] - np.dot(pull, parts) - t / slack[own:above]
        dy = newton_step(
            parts, duals[:size], stiffness, gradient, duals[own:above] / slack[own:above]
        )
        rises = np.dot(parts, dy)
        for k in range(size):
            moves[k] = residual[k] - rises[k]
        for n in range(users):
            ds = (force[n] - pull[n] + stiffness[n] * (dy[n] - rises[n])) / ends[n]
            moves[n] += dy[n] - ds
            moves[own + n], moves[above + n], moves[below + n] = -dy[n], ds, -ds
        changes = (t - duals * moves) / slack - duals
        slack = slack + longest_step(slack, moves, 0.95) * moves
        duals = duals + longest_step(duals, changes, 0.95) * changes
        p = pmax * np.exp(-slack[own:above])
        totals = np.dot(rows, p) + noise
    return least, best[0], best[1], best[2]
