"""A primal-dual Newton method on the multipliers.

With τ = 1 / SINR, s for the users' signal levels, ζ and w for the slack of the users and of the
APs, and Z and Y for the gradients of T in q and in λ, it follows the path

    T = τ q        Zᵀs + 1 + ζ = τ s        Yᵀs + w = L        q ζ → 0        λ w → 0

Every iterate gives feasible powers, P = s u² scaled to the limits, and a valid bound. The products
with τ make the path non-convex, and a step can overshoot to an SINR that no powers reach. The steps
then shrink, and the iterate is moved back to where s is feasible.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import AnyArray, Floats
from cfbench.problems.solution import Multipliers, amended

from ...claims import max_min_status
from ...numerics.noda import equalised
from .dual import Dual
from .newton import Point, advance, assemble, bounds, settle, targets


class _Pace(NamedTuple):
    slack: float  # the users' at the start, relative
    kept: float  # the least share of the slack that a step aims to keep
    boundary: float  # the most of the way to 0 that an unknown goes in a step
    rounds: int


# A run that does not close the gap is followed by a more cautious one.
_PACES = (_Pace(0.3, 1e-4, 0.9, 60), _Pace(1.0, 0.2, 0.7, 120), _Pace(0.1, 0.4, 0.5, 300))
_CORRECTED = 2.0  # times Mehrotra's correction, which takes the fewest rounds on our networks
_MIN_STEP = 0.05  # the length of a step
_ROUNDING_GAP = 1e-7  # a gap below this that has stopped shrinking is as small as it gets
_MOST_POLISHES = 12


def solve(problem: Downlink, duals: Iterable[Dual], tol: float, max_iter: int) -> Solution:
    """Find the max-min optimum with the first of the `duals` that closes the gap."""
    answers = []
    rounds = 0
    for dual in duals:
        answers.append(_solve(problem, dual, tol, max_iter - rounds))
        rounds = rounds + answers[-1].iterations
        solution = answers[-1]
        if solution.sinr >= (solution.upper or math.inf) * (1 - 2 * tol) or rounds >= max_iter:
            break
    return amended(max(answers, key=lambda a: a.sinr / (a.upper or math.inf)), iterations=rounds)


def _solve(problem: Downlink, dual: Dual, tol: float, max_iter: int) -> Solution:
    record = _Record(dual, None, dual.even_multipliers())
    finished = False
    with np.errstate(all="ignore"):  # a run that overflows makes no progress, and is given up
        for pace in _PACES:
            if not finished and record.rounds < max_iter:
                finished = _follow(record, pace, tol, min(max_iter, record.rounds + pace.rounds))
    if record.beams is None:
        dual.evaluate(record.y, None)
        record.beams = dual.beams, 1 / dual.least
    solution = dual.answer(*record.beams)
    prices = np.zeros(problem.aps)
    prices[dual.aps] = record.y[dual.users :]
    upper = max(solution.sinr, record.upper)
    proof = Multipliers(record.y[: dual.users], prices)
    # At an extreme SNR, rounding can put the bound under what is reached, and then it is none.
    is_sound = record.upper >= solution.sinr * (1 - _ROUNDING_GAP)
    claim = max_min_status(
        is_sound and (finished or record.gap <= _ROUNDING_GAP), solution.sinr, upper
    )
    upper = upper if is_sound else math.inf
    return amended(solution, status=claim, iterations=record.rounds, upper=upper, multipliers=proof)


@dataclass
class _Record:
    """The best beams and the best multipliers so far, which need not be of the same round."""

    dual: Dual
    beams: tuple[AnyArray, Floats] | None  # with their signal levels
    y: Floats
    sinr: float = 0.0
    upper: float = math.inf
    rounds: int = 0

    @property
    def gap(self) -> float:
        return 1 - self.sinr / self.upper

    def note(self, y: Floats, s: Floats) -> None:
        """Keep the beams and the multipliers if they are the best yet.

        `y` is where the dual was last evaluated.
        """
        sinr, upper = bounds(self.dual.least, self.dual.gradient, y, s, self.dual.limits)
        if self.sinr < sinr < math.inf:
            self.sinr = sinr
            self.beams = (self.dual.beams.copy(), s.copy())
        if 0 < upper < self.upper:
            self.upper = upper
            self.y = y.copy()


def _follow(record: _Record, pace: _Pace, tol: float, last_round: int) -> bool:
    """Follow the path once, and tell whether the gap is closed."""
    dual = record.dual
    length = 1.0
    polishes = 0
    uses_corrector = pace is _PACES[0]
    point = _start(dual, pace.slack)
    while True:
        if length < _MIN_STEP:
            _recentre(dual, point)
        hessian = dual.evaluate(point.y, point.s * point.y[: dual.users] * point.tau[0])
        record.note(point.y, point.s)
        record.rounds += 1
        error = assemble(hessian, dual.least, dual.gradient, point, dual.limits, *dual.system)
        if record.gap > tol and error < max(tol / 100, 1e-13):
            _polish(record, point, tol)
            polishes += 1
        if record.gap <= tol or (record.gap <= _ROUNDING_GAP and polishes >= _MOST_POLISHES):
            return True
        if record.rounds >= last_round or not error < math.inf:
            return False
        boundary = 1 - (1 - pace.boundary) * (
            min(1, max(0.01, 100 * error)) if uses_corrector else 1
        )
        solved = dual.factored()
        sides = dual.system[1]
        corrected = _CORRECTED if uses_corrector else 0.0
        wanted = targets(point, solved(sides[0]), pace.kept, boundary, corrected, sides)
        length = advance(point, solved(sides[0]), wanted, boundary)
        if not length > 0:
            return False


def _start(dual: Dual, slack: float) -> Point:
    y = dual.even_multipliers()
    s = np.zeros(dual.users)
    for left in reversed(range(dual.first_turns)):
        slacks, tau = settle(dual.slopes(y), y, s, dual.limits, slack, not left)
    return Point(y, s, slacks, y * slacks / (y @ slacks), np.array([tau]))


def _feasible_levels(dual: Dual, slopes: Floats, s: Floats) -> Floats:
    """Return the best signal levels s for the present directions u."""
    users = dual.users
    return equalised(slopes[:, :users].T, np.ones(users), s, (slopes[:, users:] / dual.limits).T)


def _recentre(dual: Dual, point: Point) -> None:
    """Balance q, and make s and τ strictly feasible, by a margin as wide as τ was wrong."""
    users = dual.users
    slopes = dual.slopes(point.y)
    q = point.y[:users]
    noise = slopes[:, users:] @ point.y[users:]
    q[:] = equalised(slopes[:, :users], noise, q, np.full((1, users), 1 / q.sum()))
    slopes = dual.slopes(point.y)
    s = _feasible_levels(dual, slopes, point.s)
    tau = ((s @ slopes[:, :users] + 1) / s).max()
    margin = min(0.3, max(abs(tau / point.tau[0] - 1), 1e-12))
    point.tau[0] = tau * (1 + margin)
    point.s[:] = s * (1 - margin / 2)
    wanted = np.concatenate([point.tau * point.s - 1, dual.limits])
    point.slack[:] = np.maximum(wanted - point.s @ slopes, 1e-300)
    point.shares[:] = point.y * point.slack / (point.y @ point.slack)


def _polish(record: _Record, point: Point, tol: float) -> None:
    """Balance the SINRs of the users who matter too little for the path to have settled them."""
    dual = record.dual
    users = record.dual.users
    y = point.y.copy()
    slopes = dual.slopes(y)
    s = _feasible_levels(dual, slopes, point.s)
    record.note(y, s)
    y[users:] /= y[users:] @ dual.limits
    for _ in range(4):
        if record.gap > tol:
            noise = slopes[:, users:] @ y[users:]
            y[:users] = equalised(slopes[:, :users], noise, y[:users], np.ones((1, users)))
            slopes = dual.slopes(y)
            record.note(y, s)
