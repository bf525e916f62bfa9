"""A primal-dual Newton method on the multipliers.

With τ = 1 / SINR, s for the users' signal levels, ζ and w for the slack of the users and of the
APs, and Z and Y for the gradients of T in q and in λ, it follows the path

    T = τ q        Zᵀs + 1 + ζ = τ s        Yᵀs + w = L        q ζ → 0        λ w → 0

Every iterate gives feasible powers, P = s u² scaled to the limits, and a valid bound. The products
with τ make the path non-convex, and a step can overshoot to an SINR that no powers reach. The steps
then shrink, and the iterate is moved back to where s is feasible.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats
from cfbench.problems.solution import Multipliers

from .._shared.stopping import status
from .balancing import balanced
from .dual import Dual
from .newton import Point, advance, assemble, bounds


class _Pace(NamedTuple):
    slack: float  # the users' at the start, relative
    kept: float  # the least share of the slack that a step aims to keep
    boundary: float  # the most of the way to 0 that an unknown goes in a step
    rounds: int


# A run that does not close the gap is followed by a more cautious one.
_PACES = (_Pace(0.3, 1e-4, 0.9, 60), _Pace(1.0, 0.2, 0.7, 120), _Pace(0.1, 0.4, 0.5, 300))
_JAMMED = 0.15  # the length of a step
_ROUNDING_GAP = 1e-7  # a gap below this that has stopped shrinking is as small as it gets
_MOST_POLISHES = 12


def solve(problem: Downlink, tol: float, max_iter: int) -> Solution:
    dual = Dual(problem)
    record, finished = _Record(dual, dual.links.signal**2, dual.even_multipliers()), False
    with np.errstate(all="ignore"):  # a run that overflows makes no progress, and is given up
        for pace in _PACES:
            if not finished and record.rounds < max_iter:
                finished = _follow(record, pace, tol, min(max_iter, record.rounds + pace.rounds))
    prices = np.zeros(problem.aps)
    prices[dual.aps] = record.y[dual.users :]
    powers = (
        record.powers / (dual.links.loads(record.powers, problem.aps) / problem.ap_pmax_mw).max()
    )
    sinr = float(dual.links.sinr(np.sqrt(powers)).min())
    upper, proof = max(sinr, record.upper), Multipliers(record.y[: dual.users], prices)
    claim = status(finished or record.gap <= _ROUNDING_GAP, sinr, upper)
    powers = dual.links.to_powers(powers, problem.aps)
    return Solution(sinr, powers, powers > 0, claim, record.rounds, upper, multipliers=proof)


@dataclass
class _Record:
    """The best powers and the best multipliers so far, which need not be of the same round."""

    dual: Dual
    powers: Floats
    y: Floats
    sinr: float = 0.0
    upper: float = math.inf
    rounds: int = 0

    @property
    def gap(self) -> float:
        return 1 - self.sinr / self.upper

    def note(self, y: Floats, s: Floats) -> None:
        """`y` is where the dual was last evaluated."""
        found = self.dual.found
        sinr, upper = bounds(found.least, found.gradient, y, s, self.dual.limits)
        if self.sinr < sinr < math.inf:
            self.sinr, self.powers = sinr, s[:, None] * found.squares
        if 0 < upper < self.upper:
            self.upper, self.y = upper, y.copy()


def _follow(record: _Record, pace: _Pace, tol: float, last_round: int) -> bool:
    """One run along the path. True if the gap is closed."""
    dual, length, polishes, is_bold = record.dual, 1.0, 0, pace is _PACES[0]
    point, found = _start(dual, pace.slack), dual.found
    while True:
        if length < _JAMMED:
            _recentre(dual, point)
            is_bold = False
        hessian = dual.evaluate(point.y, point.s * point.y[: dual.users] * point.tau[0])
        record.note(point.y, point.s)
        record.rounds += 1
        error = assemble(found.least, found.gradient, hessian, point, dual.limits, *dual.system)
        if record.gap > tol and error < max(tol / 100, 1e-13):
            _polish(record, point, tol)
            polishes += 1
        if record.gap <= tol or (record.gap <= _ROUNDING_GAP and polishes >= _MOST_POLISHES):
            return True
        if record.rounds >= last_round or not error < math.inf:
            return False
        boundary = 1 - (1 - pace.boundary) * (min(1, max(0.01, 1e4 * error)) if is_bold else 1)
        length = advance(point, dual.steps(), pace.kept, boundary)
        if not length > 0:
            return False


def _start(dual: Dual, slack: float) -> Point:
    """Damped steps on q and on s, with the busiest AP at half its limit."""
    users, limits, y = dual.users, dual.limits, dual.even_multipliers()
    q, s = y[:users], np.ones(users)
    for turn in range(2):
        slopes = dual.slopes(y)
        for _ in range(4):
            np.sqrt(q * (slopes @ y), out=q)
            q /= q.sum()
        least = slopes @ y
        s = s if turn else q / least
        for _ in range(4):
            received = s @ slopes
            s = np.sqrt(s * (received[:users] + 2 * (received[users:] / limits).max()))
        load = s @ slopes[:, users:] / limits
        s, room = s / (2 * load.max()), limits * (1 - load / (2 * load.max()))
        if not turn:
            y[users:] = (1 + slack * (s @ least)) / (len(limits) * room)
    tau = least.sum()
    slacks = np.concatenate([slack * tau * s, room])
    return Point(y, s, slacks, y * slacks / (y @ slacks), np.array([tau]))


def _feasible_levels(dual: Dual, slopes: Floats, s: Floats) -> Floats:
    """The best s for the present directions u."""
    users = dual.users
    return balanced(slopes[:, :users].T, np.ones(users), s, (slopes[:, users:] / dual.limits).T)


def _recentre(dual: Dual, point: Point) -> None:
    """Balance q, and make s and τ strictly feasible, by a margin as wide as τ was wrong."""
    users, slopes = dual.users, dual.slopes(point.y)
    q, noise = point.y[:users], slopes[:, users:] @ point.y[users:]
    q[:] = balanced(slopes[:, :users], noise, q, np.full((1, users), 1 / q.sum()))
    slopes = dual.slopes(point.y)
    s = _feasible_levels(dual, slopes, point.s)
    tau = ((s @ slopes[:, :users] + 1) / s).max()
    margin = min(0.3, max(abs(tau / point.tau[0] - 1), 1e-12))
    point.tau[0], point.s[:] = tau * (1 + margin), s * (1 - margin / 2)
    wanted = np.concatenate([point.tau * point.s - 1, dual.limits])
    point.slack[:] = np.maximum(wanted - point.s @ slopes, 1e-300)
    point.shares[:] = point.y * point.slack / (point.y @ point.slack)


def _polish(record: _Record, point: Point, tol: float) -> None:
    """Balance the SINRs of the users who matter too little for the path to have settled them."""
    dual, users, y = record.dual, record.dual.users, point.y.copy()
    slopes = dual.slopes(y)
    s = _feasible_levels(dual, slopes, point.s)
    record.note(y, s)
    y[users:] /= y[users:] @ dual.limits
    for _ in range(4):
        if record.gap > tol:
            noise = slopes[:, users:] @ y[users:]
            y[:users] = balanced(slopes[:, :users], noise, y[:users], np.ones((1, users)))
            slopes = dual.slopes(y)
            record.note(y, s)
