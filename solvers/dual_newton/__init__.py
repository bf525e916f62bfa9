"""The default solver of the downlink: a primal-dual Newton method on the multipliers.

With τ = 1 / SINR, s for the users' signal levels, w for the APs' slack, and Z and Y for the
gradients of T in q and in λ, it follows the path

    T = τ q        Zᵀs + 1 = τ s        Yᵀs + w = L        λ w = μ → 0        Σ q = 1

Every iterate gives feasible powers, P = s u² scaled to the limits, and a valid bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from cfbench import Downlink, Solution
from cfbench.basics.arrays import Floats, whole
from cfbench.problems.solution import Multipliers

from .._shared.stopping import fraction, status
from .dual import Dual, System

# Each run starts afresh, more cautiously: the least share of μ that a step keeps, the most that it
# may change a logarithm, and the rounds without progress after which the run is given up.
_CAUTIONS = ((0.0, 2.0, 12), (0.2, 0.7, 25), (0.5, 0.25, 60))
_ROUNDING_GAP = 1e-7  # a gap below this that has stopped shrinking is as small as it gets


def dual_newton(problem: Downlink, *, tol: float = 1e-9, max_iter: int = 1000) -> Solution:
    """Downlink: Newton's method on the multipliers; the fastest.

    A round solves one non-negative least-squares problem for each user, and one linear system in
    2N + R + 1 unknowns for N users and R APs. About 15 rounds reach the optimum.

    tol: stop at this certified gap
    max_iter: the most rounds
    """
    dual, tol, max_iter = Dual(problem), fraction(tol, "tol"), whole(max_iter, "max_iter")
    record, finished = _Record(np.zeros(dual.links.aps.shape), np.empty(0)), False
    with np.errstate(all="ignore"):  # a run that overflows makes no progress, and is given up
        for caution in _CAUTIONS:
            if not finished and record.rounds < max_iter:
                finished = _follow(dual, record, tol, max_iter, *caution)
    prices = np.zeros(problem.aps)
    prices[dual.aps] = record.y[dual.users :]
    powers = dual.links.to_powers(record.powers, problem.aps)
    powers /= (powers.sum(axis=1) / problem.ap_pmax_mw).max()
    sinr = float(dual.links.sinr(np.sqrt(dual.links.to_slots(powers))).min())
    upper, proof = max(sinr, record.upper), Multipliers(record.y[: dual.users], prices)
    claim = status(finished, sinr, upper)
    return Solution(sinr, powers, powers > 0, claim, record.rounds, upper, multipliers=proof)


@dataclass
class _Record:
    """The best powers and the best multipliers so far, which need not be of the same round."""

    powers: Floats
    y: Floats
    sinr: float = 0.0
    upper: float = math.inf
    rounds: int = 0

    def note(self, dual: Dual, y: Floats, least: Floats, s: Floats, received: Floats) -> float:
        """Return this iterate's own gap, as a logarithm. `received` is Zᵀs and then Yᵀs."""
        q, prices = y[: dual.users], y[dual.users :]
        load = (received[dual.users :] / dual.limits).max()
        sinr = (s / (received[: dual.users] + load)).min()
        # On the path, Σ λ L is more than Σ q. Scaling λ down lowers T by no more than that factor.
        upper = (q / least).max() * max(1.0, prices @ dual.limits / q.sum())
        if sinr > self.sinr:
            self.sinr, self.powers = sinr, s[:, None] * dual.found.squares
        if upper < self.upper:
            self.upper, self.y = upper, np.concatenate([q, prices])
        self.rounds += 1
        return float(np.log(upper / sinr))


def _follow(
    dual: Dual, record: _Record, tol: float, max_iter: int, kept: float, reach: float, patience: int
) -> bool:
    """One run along the path. True if the gap is closed."""
    users, limits = dual.users, dual.limits
    y, s, w, tau, least = _start(dual)
    best, waited = math.inf, 0
    while True:
        weights = s * least  # T has hardly moved since it was last known
        least, gradient, hessian = dual.evaluate(y, weights)
        levels = s * least
        received = levels @ gradient
        gap = record.note(dual, y, least, s, received / y)
        best, waited = (gap, 0) if gap < 0.9 * best else (best, waited + 1)
        closed = 1 - record.sinr / record.upper
        if closed <= tol or (closed <= _ROUNDING_GAP and waited > 3):
            return True
        if waited > patience or record.rounds >= max_iter:
            return False
        q, prices = y[:users], y[users:]
        own = np.concatenate([tau * s * q, prices * w])
        sizes = np.concatenate([own[:users], prices * limits])
        system = System(gradient, hessian, levels, own, y, sizes)
        stationary, balanced = received - sizes, np.log(tau * q / least)
        stationary[:users] += q
        # Mehrotra's rule: how far μ could fall in one step tells how far to aim.
        step = system.solve(stationary, balanced)
        change = step[users : len(y)]
        length = _length(step, change, -1 - change, reach)
        mu = own[users:].mean()
        reached = (own[users:] * (1 + length * change) * (1 - length * (1 + change))).mean()
        aim = mu * max(kept, (reached / mu) ** 3, 1e-4)
        aim = aim + own[users:] * change * (1 + change) * length**2
        stationary[users:] += aim
        step = system.solve(stationary, balanced)
        change = step[users : len(y)]
        slack = aim / own[users:] - 1 - change
        length = _length(step, change, slack, reach)
        if not length > 0:
            return False
        factors = np.exp(length * step)
        factors[users : len(y)] = 1 + length * change
        y, s, tau = y * factors[: len(y)], s * factors[len(y) : -1], tau * factors[-1]
        w = w * (1 + length * slack)
        y /= y[:users].sum()
        least = tau * y[:users]


def _length(step: Floats, change: Floats, slack: Floats, reach: float) -> float:
    """Of a step that keeps λ and w positive, and changes no logarithm by more than `reach`."""
    return float(1 / max(1.0, -min(change.min(), slack.min()) / 0.99, np.abs(step).max() / reach))


def _start(dual: Dual) -> tuple[Floats, Floats, Floats, float, Floats]:
    """Equal prices for all of an AP's power, and damped steps on q and on s."""
    users, limits = dual.users, dual.limits
    y = np.concatenate([np.full(users, 1 / users), 1 / (len(limits) * limits)])
    for _ in range(3):
        least, gradient, _ = dual.evaluate(y)
        slopes = gradient * least[:, None] / y
        for _ in range(4):
            y[:users] = np.sqrt(y[:users] * (slopes @ y))
            y[:users] /= y[:users].sum()
    s, least = y[:users] / least, slopes @ y
    for _ in range(8):
        received = s @ slopes
        s = np.sqrt(s * (received[:users] + (received[users:] / limits).max()))
    load = s @ slopes[:, users:] / limits
    s /= load.max()
    return y, s, limits * 0.5, float(least.sum()), least
