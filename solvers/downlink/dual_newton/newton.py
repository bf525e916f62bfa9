"""Newton's equations for the path, in the relative change of every unknown, and the step."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.switch import jit_if_enabled

_REACH = 3.0  # no step raises an unknown by more than so many times its value


class Point(NamedTuple):
    y: Floats  # q, and then λ
    s: Floats
    slack: Floats  # ζ, and then w
    shares: Floats  # of y·slack that the path gives each
    tau: Floats  # one number


@jit_if_enabled
def settle(
    slopes: Floats, y: Floats, s: Floats, limits: Floats, slack: float, is_last: bool
) -> tuple[Floats, float]:
    """Find a strictly feasible starting point (q, λ, s), with the busiest AP at half its limit.

    Every call but the last also sets λ. Returns the slacks and τ.
    """
    users = len(s)
    slacks = np.empty(len(y))
    load = 0.0
    for _ in range(4):
        least = np.dot(slopes, y)
        total = 0.0
        for n in range(users):
            y[n] = np.sqrt(y[n] * least[n])
            total += y[n]
        for n in range(users):
            y[n] /= total
    least = np.dot(slopes, y)
    tau = 0.0
    for n in range(users):
        s[n] = s[n] if is_last else y[n] / least[n]
        tau = tau + least[n]
    for turn in range(5):
        received = np.dot(s, slopes)
        load = 0.0
        for r in range(len(limits)):
            load = max(load, 2 * received[users + r] / limits[r])
        for n in range(users):
            s[n] = np.sqrt(s[n] * (received[n] + load)) if turn < 4 else s[n] / load
    for n in range(users):
        slacks[n] = slack * tau * s[n]
    for r in range(len(limits)):
        slacks[users + r] = limits[r] - received[users + r] / load
        if not is_last:
            y[users + r] = (1 + slack * np.dot(s, least)) / (len(limits) * slacks[users + r])
    return slacks, tau


@jit_if_enabled
def bounds(
    least: Floats, gradient: Floats, y: Floats, s: Floats, limits: Floats
) -> tuple[float, float]:
    """Return the SINR that `s` reaches once it is scaled to the limits, and the bound from `y`."""
    users = len(s)
    received = _received(least, gradient, s, len(y))
    load = priced = total = most = 0.0
    for r in range(len(limits)):
        load = max(load, received[users + r] / (y[users + r] * limits[r]))
        priced += y[users + r] * limits[r]
    worst = 0.0
    for n in range(users):
        inverse = (received[n] / y[n] + load) / s[n]
        ratio = y[n] / least[n]
        if not (inverse > 0 and ratio > 0):
            return 0.0, np.inf
        worst = max(worst, inverse)
        most = max(most, ratio)
        total = total + y[n]
    # Scaling λ down until Σ λ L = Σ q lowers T by no more than that factor.
    return 1 / worst, most * max(1.0, priced / total)


@jit_if_enabled(is_looped=True)
def assemble(
    hessian: Floats,
    least: Floats,
    gradient: Floats,
    point: Point,
    limits: Floats,
    matrix: Floats,
    sides: Floats,
) -> float:
    """Write the equations in y, s and τ, and return how far the point is from the path's end.

    `sides[0]` aims at no slack at all, and `sides[1]` is what each y·slack of 1 adds to its row.
    """
    y = point.y
    s = point.s
    tau = point.tau[0]
    users = len(s)
    side = len(y)
    last = len(matrix) - 1
    received = _received(least, gradient, s, side)
    levels = np.empty(users)
    total = error = 0.0
    for n in range(users):
        levels[n] = s[n] * least[n]
        total += levels[n]
    for j in range(side):
        size = y[j] * (tau * s[j] if j < users else limits[j - users])
        scale = 1 / size
        product = y[j] * point.slack[j]
        row = matrix[j]
        for k in range(side):
            row[k] = 2 * scale * (hessian[j, k] if k < j else hessian[k, j])
        for n in range(users):
            row[side + n] = -scale * levels[n] * gradient[n, j]
        row[j] += scale * product
        row[last] = j < users
        residual = received[j] - size
        if j < users:
            row[side + j] += 1
            residual += y[j]
        sides[0, j] = scale * residual
        sides[1, j] = scale
        error += product + abs(residual + product)
    for k in range(last + 1):
        matrix[last, k] = levels[k] / total if k < users else 0.0
    for n in range(users):
        row = matrix[side + n]
        for k in range(side):
            row[k] = gradient[n, k]
        for k in range(side, last):
            row[k] = 0.0
        row[n] -= 1
        row[last] = -1.0
        sides[0, side + n] = np.log(tau * y[n] / least[n])
        sides[1, side + n] = 0.0
        error += abs(sides[0, side + n]) * levels[n]
    sides[0, last] = sides[1, last] = 0.0
    return float(error / total)


@jit_if_enabled
def targets(
    point: Point, step: Floats, kept: float, boundary: float, corrected: float, sides: Floats
) -> Floats:
    """Return what each y·slack should become, given the `step` that aims at no slack at all.

    By Mehrotra's rule, how far the slack could fall in that step tells how far to aim, and the
    step's own second-order error is `corrected` for. `sides[0]` is made to aim there.
    """
    y = point.y
    slack = point.slack
    wanted = np.zeros(len(point.y))
    length = _length(point, step, wanted, boundary)
    mu = 0.0
    reached = 0.0
    for j in range(len(y)):
        mu += y[j] * slack[j]
        reached += y[j] * slack[j] * (1 + length * step[j]) * (1 - length * (1 + step[j]))
    for j in range(len(y)):
        error = length**2 * y[j] * slack[j] * step[j] * (1 + step[j])
        wanted[j] = mu * max(kept, (reached / mu) ** 3) * point.shares[j] + corrected * error
        sides[0, j] += sides[1, j] * wanted[j]
    return wanted


@jit_if_enabled
def advance(point: Point, step: Floats, wanted: Floats, boundary: float) -> float:
    """Move `point` along the `step` towards the products `wanted`, and return its length."""
    y = point.y
    slack = point.slack
    side = len(point.y)
    length: float = _length(point, step, wanted, boundary)
    if not length > 0:
        return 0.0
    for j in range(side):
        slack[j] *= 1 + length * (wanted[j] / (y[j] * slack[j]) - 1 - step[j])
        y[j] *= 1 + length * step[j]
    for n in range(len(point.s)):
        point.s[n] *= 1 + length * step[side + n]
    point.tau[0] *= 1 + length * step[len(step) - 1]
    return length


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _length(point: Point, step: Floats, wanted: Floats, boundary: float) -> float:
    most = 1.0
    for j in range(len(step)):
        if not abs(step[j]) < np.inf:
            return 0.0
        most = max(most, max(-step[j] / boundary, step[j] / _REACH))
    for j in range(len(wanted)):
        most = max(most, (1 + step[j] - wanted[j] / (point.y[j] * point.slack[j])) / boundary)
    return 1 / most


@register_jitable  # type: ignore[untyped-decorator]
def _received(least: Floats, gradient: Floats, s: Floats, side: int) -> Floats:
    """Return y times Zᵀs and Yᵀs."""
    received = np.zeros(side)
    for n in range(len(s)):
        for j in range(side):
            received[j] += s[n] * least[n] * gradient[n, j]
    return received
