"""The bound on one box of SINRs.

On the box, each user's SE lies under its chord in s = log SINR. The highest sum of the chords is a
convex problem. A user without a lower end sends nothing, and is credited with its upper end.
"""

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.switch import jit_if_enabled
from cfbench.problems.forms.affine import Affine

from ...numerics.log_newton import damping, longest_step, newton_step, parts_of

_EASED = 1 - 1e-8  # more than in the certificate, whose boxes are thus no larger
_FIRST_CUT = 0.3  # of the SE that a user without a lower end is credited with
_MOST_STEPS = 25


@jit_if_enabled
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
    inside = _tighten(model, box)
    powers = np.zeros(len(pmax))
    if not (box[1] >= box[0]).all() or inside[0] < 0:
        return 0.0, plane, 0, 0.0, powers, 0.0
    tops = weights * np.log1p(box[1])
    bound = tops.sum()
    errors = tops.copy()
    cuts = np.expm1(_FIRST_CUT * np.log1p(box[1]))
    on = np.nonzero(box[0])[0]
    if bound <= ceiling or not len(on):
        return bound, plane, errors.argmax(), cuts[errors.argmax()], powers, 0.0

    count = len(on)
    used = np.nonzero(np.dot(shares, box[0]))[0] if len(shares) else on[:0]
    rows = np.empty((count + len(used), count))
    noise = np.zeros(count + len(used))
    start = np.empty(count)
    low = np.empty(count)
    high = np.empty(count)
    chords = np.empty(count)
    fixed = bound  # the sum of the chords at s = 0, and of the credits
    for k in range(count):
        n = on[k]
        for i in range(count):
            rows[k, i] = z[n, on[i]]
        for r in range(len(used)):
            rows[count + r, k] = shares[used[r], n]
        noise[k] = sigma[n]
        start[k] = inside[n]
        low[k] = np.log(box[0, n] * _EASED**2)
        high[k] = np.log(box[1, n])
        chords[k] = (tops[n] - weights[n] * np.log1p(box[0, n] * _EASED**2)) / (high[k] - low[k])
        fixed -= chords[k] * high[k]
    found, p, duals, s = _maximise(rows, noise, pmax[on], chords, low, high, start, ceiling - fixed)
    for k in range(count):
        n = on[k]
        width = high[k] - low[k]
        plane[n] = p[k]
        plane[users + n] = duals[k]
        powers[n] = p[k]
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
    """Lower the box's upper ends in place, as `reachable` in the certificate does.

    Returns powers that exceed the lower ends, or negative ones if there are none.
    """
    z, sigma, pmax, shares, _, _ = model
    users = len(pmax)
    target = box[0] * _EASED
    m = np.eye(users) - z * target.reshape(-1, 1)
    for k in range(users):
        pivot = m[k, k]
        m[k, k] = 1.0
        if not pivot > 0:
            return -pmax
        for i in range(users):
            m[k, i] /= pivot
        for n in range(users):
            if n != k and m[n, k] != 0:
                factor = m[n, k]
                m[n, k] = 0.0
                for i in range(users):
                    m[n, i] -= factor * m[k, i]
    least = np.dot(m, target * sigma)
    spare_load = 1 - np.dot(shares, least)
    added = np.dot(z, m)
    loads = np.dot(shares, m)
    if not ((least < pmax).all() and (spare_load > 0).all()):
        return -pmax
    interference = np.dot(z, least) + sigma
    for n in range(users):
        speed = 0.0
        for i in range(users):
            speed = max(speed, m[i, n] / (pmax[i] - least[i]))
        for r in range(len(spare_load)):
            speed = max(speed, loads[r, n] / spare_load[r])
        sinr = (least[n] * speed + m[n, n]) / (interference[n] * speed + added[n, n])
        box[1, n] = min(box[1, n], sinr / _EASED)
    direction = np.dot(m, least)
    speed = max((direction / (pmax - least)).max(), 1e-300)
    for r in range(len(spare_load)):
        speed = max(speed, np.dot(shares[r], direction) / spare_load[r])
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
    users = len(p)
    size = len(rows)
    # The slacks and their multipliers: of s ≤ log SINR, the shared limits, the own ones, the ends.
    own = size
    above = size + users
    below = size + 2 * users
    slack = np.empty(below + users)
    duals = np.empty(below + users)
    moves = np.empty(below + users)
    totals = np.dot(rows, p) + noise
    t = 0.1 * np.dot(c, high - low) / users
    for n in range(users):
        width = high[n] - low[n]
        lead = max(np.log(p[n] / totals[n]) - low[n], 1e-9)
        slack[above + n] = 0.5 * min(lead, width)
        slack[below + n] = width - slack[above + n]
        slack[n] = lead - slack[above + n]
        slack[own + n] = np.log(pmax[n] / p[n])
    for k in range(users, size):
        slack[k] = -np.log(totals[k])
    duals = t / slack
    least = np.inf
    best = (p, duals[:size], low)
    gradient_weights = np.empty(size)
    hessian_weights = np.empty(size)
    residual = np.empty(size)
    for _ in range(_MOST_STEPS):
        parts = parts_of(rows, p, totals)
        logs = np.log(totals)
        s = low + slack[above:below]
        harm = np.dot(duals[:size], parts)
        bound = 0.0
        infeasible = 0.0
        for k in range(size):
            reached = np.log(p[k]) - logs[k] if k < users else -logs[k]
            residual[k] = reached - slack[k] - (s[k] if k < users else 0.0)
            bound = bound + duals[k] * reached
            infeasible = infeasible + duals[k] * abs(residual[k])
        for n in range(users):
            r = duals[n] - harm[n]
            bound += r * slack[own + n] if r > 0 else -r * np.log(p[n] / noise[n])
            left = c[n] - duals[n] + min(r, 0.0)
            bound += max(left * low[n], left * high[n])
        if bound < least:
            least = bound
            best = (p, duals[:size].copy(), s)
        lower = np.dot(c, s) - infeasible  # about the least that the optimum can be
        if least <= ceiling or least - lower < 0.15 * (least - ceiling):
            break
        t = 0.3 * np.dot(slack, duals) / len(slack)  # a bolder aim jams in thin boxes
        ends = duals[above:below] / slack[above:below] + duals[below:] / slack[below:]
        force = c + t / slack[above:below] - t / slack[below:]
        for k in range(size):  # s is eliminated, which softens the first constraints
            hessian_weights[k] = 1 / (slack[k] / duals[k] + (1 / ends[k] if k < users else 0.0))
            gradient_weights[k] = hessian_weights[k] * (
                t / duals[k] - residual[k] + (force[k] / ends[k] if k < users else 0.0)
            )
        gradient = gradient_weights[:users] - np.dot(gradient_weights, parts) - t / slack[own:above]
        diagonal = duals[own:above] / slack[own:above] + damping(gradient)
        dy = newton_step(parts, duals[:size], hessian_weights, gradient, diagonal)
        rises = np.dot(parts, dy)
        for k in range(size):
            moves[k] = residual[k] - rises[k]
        for n in range(users):
            ds = (force[n] - gradient_weights[n] + hessian_weights[n] * (dy[n] - rises[n])) / ends[
                n
            ]
            moves[n] += dy[n] - ds
            moves[own + n] = -dy[n]
            moves[above + n] = ds
            moves[below + n] = -ds
        changes = (t - duals * moves) / slack - duals
        slack = slack + longest_step(slack, moves, 0.95) * moves
        duals = duals + longest_step(duals, changes, 0.95) * changes
        p = pmax * np.exp(-slack[own:above])
        totals = np.dot(rows, p) + noise
    return least, best[0], best[1], best[2]
