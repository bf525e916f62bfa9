"""A primal-dual barrier method in y = log p, for any utility of the log SINRs."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from cfbench.core.arrays import Floats
from cfbench.kernels.modes import plain
from cfbench.kernels.switch import jit_if_enabled
from cfbench.objectives.objective import Utility
from cfbench.problems.forms.affine import Affine
from cfbench.problems.proofs import Tangent

from ...numerics.log_newton import damping, longest_step, newton_step, parts_of

_FIRST_STEPS = 8
_MOST_COMPILED_USERS = 150  # with more, LAPACK is faster than the loops
_MOST_CORRECTIONS = 2
_LAST_FLOORED_T = 2e-8  # below this, a floor with a large multiplier is too stiff for doubles
_NO_START = np.zeros(0)


class Optimum(NamedTuple):
    powers: Floats
    steps: int
    proof: Tangent | None = None  # if f is concave, and the path has not overflowed
    upper: float | None = None  # that proof's bound, where the path's last step has shown it


def barrier_optimum(
    model: Affine,
    f: Utility,
    start: Floats = _NO_START,
    is_concave: bool = True,
    max_iter: int = 300,
    last_t: float = 1e-9,
    price: float = 0.0,
) -> Optimum:
    """Maximise Σ w f − price · Σp. If f is not concave, this is a local optimum.

    A `start` must be strictly feasible, and floors need one.
    """
    rows = model.z
    noise = model.sigma
    if len(model.shares):
        rows = np.vstack([rows, model.shares])
        noise = np.append(noise, np.zeros(len(model.shares)))
    users = len(model.weights)
    total_weight = float(model.weights.sum())
    weights = model.weights * (users / total_weight)
    arrays = rows, noise, model.pmax, model.floors, weights, start, price * users / total_weight
    if model.floors.any():
        last_t = max(last_t, _LAST_FLOORED_T)
    with plain(users > _MOST_COMPILED_USERS):
        path = _path_for(f.derivatives)
        powers, steps, duals, ceiling = path(*arrays, is_concave, max_iter, last_t)
    proof = _tangent(model, powers, duals * (total_weight / users)) if is_concave else None
    upper = f.value(ceiling * total_weight / users, total_weight) if ceiling < np.inf else None
    return Optimum(powers if price else model.limits.scaled_to_limit(powers), steps, proof, upper)


def _tangent(model: Affine, powers: Floats, duals: Floats) -> Tangent | None:
    """Sort the slacks' multipliers into a proof. Return None if they have overflowed."""
    if not np.isfinite(duals).all():
        return None
    users = len(powers)
    first_floor = users + len(model.shares)
    nu = np.zeros(users)
    nu[model.floors > 0] = duals[first_floor:]
    return Tangent(powers, duals[users:first_floor], nu)


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _first_powers(rows: Floats, noise: Floats, pmax: Floats, weights: Floats) -> Floats:
    """Return powers inside the limits, near where each user's gain balances its harm."""
    users = len(pmax)
    shares = rows[users:]
    p = pmax.copy()
    prices = np.ones(len(rows))  # of the rows; a load over 1 raises a shared limit's price
    for _ in range(_FIRST_STEPS * (4 if len(shares) else 1)):
        totals = np.dot(rows, p) + noise
        for k in range(len(rows)):
            prices[k] = weights[k] / totals[k] if k < users else prices[k] * min(totals[k], 2.0)
        p = np.minimum(weights / np.dot(prices, rows), pmax)
    if not len(shares):
        return p * 0.97
    p = p * 0.997
    within = p.copy()
    for k in range(len(shares)):
        scale = min(1.0, 0.997 / np.dot(shares[k], p))
        within = np.minimum(within, np.where(shares[k] > 0, p * scale, p))
    return within


@cache
def _path_for(function: Any) -> Callable[..., tuple[Floats, int, Floats, float]]:
    """Make the method for one utility's derivatives, which are compiled into it."""
    derivatives = register_jitable(error_model="numpy")(function)

    @jit_if_enabled
    def follow_path(
        rows: Floats,
        noise: Floats,
        pmax: Floats,
        floors: Floats,
        weights: Floats,
        start: Floats,
        price: float,
        is_concave: bool,
        max_iter: int,
        last_t: float,
    ) -> tuple[Floats, int, Floats, float]:
        """Maximise Σ w f + t Σ b log(slack), for a t that falls to `last_t`.

        `rows` are those of Z and then the shared limits. The slacks are those of the users' own
        limits, log(pmax / p); of the shared ones, −log load; and of the floors, log(SINR / floor).
        Returns the powers, the steps, the multiplier of each slack, and a bound on Σ w f. That is
        inf unless the users' own limits are the only constraints, where it is the certificate's.
        """
        users = len(pmax)
        size = len(rows)
        floored = np.nonzero(floors)[0]
        log_floors = np.log(floors[floored])
        p = start.copy() if len(start) else _first_powers(rows, noise, pmax, weights)
        totals = np.dot(rows, p) + noise
        s = np.log(p / totals[:users])
        slack = np.concatenate((np.log(pmax / p), -np.log(totals[users:]), s[floored] - log_floors))
        # A floor holds back the other users, so its barrier must not be as light as its own user.
        b = np.concatenate((weights, np.ones(size - users + len(floored))))
        # Far from the path, steps creep along a curved floor. So t starts high, and falls only
        # once Newton's decrement shows that the path is near.
        t = 1.0 if len(floored) and is_concave else 0.003
        decrement = np.inf if len(floored) else 0.0
        steps = 0
        excess = np.inf
        duals = t * b / slack
        values, slopes, curvatures = derivatives(s)
        while steps < max_iter:
            # Each row's multiplier, its force in the barrier problem, and that force's derivative.
            multipliers = np.concatenate((weights * slopes, duals[users:size]))
            for k, n in enumerate(floored):
                multipliers[n] += duals[size + k]
            parts = parts_of(rows, p, totals)
            rest = multipliers[:users] - np.dot(multipliers, parts) - price * p
            units = multipliers[:users] if is_concave else multipliers[:users] + weights
            error = np.abs((rest - duals[:users]) / units).max()
            error = max(error, np.abs(duals * slack / b - t).max())
            if is_concave and t <= last_t and rest.min() >= 0:  # then this gap is exact
                excess = np.dot(rest, slack[:users]) + np.dot(duals[users:], slack[users:])
            if (error < last_t and t <= last_t) or excess < 3 * last_t * (users + len(floored)):
                break
            excess = np.inf
            if error < 30 * t and (decrement < t or not len(floored)):
                t = max(last_t, min(0.1 * t, t**1.6))
            steps += 1
            wanted = t * b / slack
            rates = duals / slack
            forces = np.concatenate((weights * slopes, wanted[users:size]))
            hessian_weights = np.concatenate((-weights * curvatures, rates[users:size]))
            for k, n in enumerate(floored):
                forces[n] += wanted[size + k]
                hessian_weights[n] += rates[size + k]
            gradient = forces[:users] - np.dot(forces, parts) - wanted[:users] - price * p
            # A floor's barrier pulls hard at any slack that is off the path, but is stiff too.
            force = np.abs(gradient)
            if len(floored):
                force = np.minimum(force, np.abs(rest - wanted[:users]))
            diagonal = rates[:users] + price * p + damping(force)
            dy = newton_step(parts, multipliers, hessian_weights, gradient, diagonal)
            if np.isnan(dy[-1]):  # a convex f has made the Hessian indefinite: take its tangent
                hessian_weights = np.maximum(hessian_weights, 0.0)
                dy = newton_step(parts, multipliers, hessian_weights, gradient, diagonal)
            rises = np.dot(parts, dy)
            moves = np.concatenate((-dy, -rises[users:], dy[floored] - rises[floored]))
            merit = np.dot(weights, values) + t * np.dot(b, np.log(slack))
            decrement = np.dot(gradient, dy)
            least_gain = 1e-3 * decrement
            boundary = max(0.99, 1 - t)
            length = longest_step(slack, moves, boundary)
            step = length * dy
            corrections = 0
            while length > 1e-12:
                own = slack[:users] - step
                trial = pmax * np.exp(-own)
                totals = np.dot(rows, trial) + noise
                s = np.log(trial / totals[:users])
                left = np.concatenate((own, -np.log(totals[users:]), s[floored] - log_floors))
                values, slopes, curvatures = derivatives(s)
                gained = np.dot(weights, values) + t * np.dot(b, np.log(left)) - merit
                gained -= price * (trial - p).sum()
                expected = slack + length * moves
                # A floor curves away from its tangent. A step that ended right on it would leave
                # the next ones no room, so it is bent back, by a second-order correction.
                has_room = (left[size:] > expected[size:] / 2).all()
                if has_room and gained >= length * least_gain - 1e-13 * (users + abs(merit)):
                    break
                if len(floored) and corrections < _MOST_CORRECTIONS:
                    pulls = rates * (expected - left)
                    on_rows = np.concatenate((np.zeros(users), pulls[users:size]))
                    for k, n in enumerate(floored):
                        on_rows[n] = pulls[size + k]
                    bend = on_rows[:users] - np.dot(on_rows, parts) - pulls[:users]
                    step = step + newton_step(parts, multipliers, hessian_weights, bend, diagonal)
                    corrections += 1
                else:
                    length /= 2
                    step = length * dy
                    corrections = 0
            if not length > 1e-12:
                break
            changes = wanted - duals - rates * moves
            duals = duals + longest_step(duals, changes, boundary) * changes
            p = trial
            slack = left
        has_only_own_limits = len(slack) == users and not price
        return p, steps, duals, np.dot(weights, values) + excess if has_only_own_limits else np.inf

    return follow_path
