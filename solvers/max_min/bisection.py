"""The field's standard method: bisection over a feasibility LP, for each assignment."""

import contextlib
import math

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats, Ints, fraction
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.limits import Limits
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..declaring import solves
from .assignments import MAX_ASSIGNMENTS, OutOfSteps, Steps, cheapest, listed_menus, walk
from .linear_programs import UNIT, Unreliable, is_feasible
from .menus import Menus

_MARGIN = 1e-8  # powers are read this far below the SINR, where the LP is clear of singular
_RESOLUTION = 1e-11  # an LP cannot tell a smaller margin from none


@solves(Cases(("uplink",), limits=("shares", "max_load")), exact=3)
def bisection(
    problem: UserPowerProblem,
    *,
    tol: float = 1e-9,
    prune: bool = True,
    max_assignments: int = MAX_ASSIGNMENTS,
    max_iter: int | None = None,
) -> Solution:
    """Bisect each assignment's SINR with a cvxpy feasibility LP.

    One LP at the best SINR so far rejects an assignment, or a subtree of them. The cost is that
    LP times the assignments visited.

    tol: the relative width at which a bisection stops
    prune: false tries every assignment
    max_assignments: skip a problem that has more
    max_iter: the most LPs
    """
    tol = max(fraction(tol, "tol"), _RESOLUTION)
    menus = listed_menus(problem, max_assignments)
    steps = Steps(max_iter)
    finished = False
    search = _Search(menus, tol, steps)
    with contextlib.suppress(OutOfSteps, Unreliable):
        search.bisect(search.best)
        if len(menus.rows) > problem.users:
            search.raise_sinr(prune)
            search.lower_powers(prune)
        search.settle()
        finished = True
    return menus.solution(search.best, search.powers, finished, steps.taken)


class _Feasibility:
    """Find 0 ≤ p ≤ pmax with p = γ(Zp + σ) + t·s, and the largest margin t in a given range.

    γ is reachable if some t ≥ 0 is. The equality makes p the least powers with that margin. s is an
    estimate of p and scales the LP: in physical units the back ends return nonsense.
    """

    def __init__(self, limits: Limits, steps: Steps) -> None:
        import cvxpy as cp

        self.steps = steps
        self.shares = limits.shares
        users = len(limits.pmax)
        self.x = cp.Variable(users, nonneg=True)
        self.t = cp.Variable()
        self.matrix = cp.Parameter((users, users))
        self.range = cp.Parameter(2)
        self.noise = cp.Parameter(users)
        self.limit = cp.Parameter(users)
        constraints = [self.matrix @ self.x == self.noise + self.t, self.x <= self.limit]
        constraints += [self.t >= self.range[0], self.t <= self.range[1]]
        if self.shares is not None:
            self.loads = cp.Parameter(self.shares.shape)
            constraints.append(self.loads @ self.x <= UNIT)
        self.program = cp.Problem(cp.Maximize(self.t), constraints)

    def __call__(
        self, z: Floats, sigma: Floats, sinr: float, s: Floats, pmax: Floats, t: float | None = None
    ) -> tuple[Floats, float] | None:
        """Return the powers and their margin, which is `t` if given, or None if there are none."""
        self.steps.take()
        self.matrix.value = np.eye(len(s)) - sinr * z * s / s[:, None]
        self.noise.value = UNIT * sinr * sigma / s
        self.limit.value = UNIT * pmax / s
        if self.shares is not None:
            self.loads.value = self.shares * s
        max_margin = self.limit.value.min()  # no margin can pass this, so it binds nothing
        self.range.value = np.array([0, max_margin] if t is None else [UNIT * t] * 2)
        if not is_feasible(self.program) or self.t.value < UNIT * _RESOLUTION:
            return None
        return np.maximum(self.x.value * s / UNIT, sinr * sigma), float(self.t.value / UNIT)


class _Search:
    """Holds the best assignment so far, with powers that touch the limit and reach `sinr`."""

    def __init__(self, menus: Menus, tol: float, steps: Steps) -> None:
        self.menus = menus
        self.tol = tol
        self.pmax = menus.problem.pmax_mw
        self.limits = limits_of(menus.problem)
        self.lp = _Feasibility(self.limits, steps)
        self.powers = self.limits.scaled_to_limit(menus.noise[menus.starts[1:] - 1])
        self.best = menus.first(self.powers)
        least = menus.rows[self.best] @ self.powers + menus.noise[self.best]
        self.sinr = float((self.powers / least).min())

    def bisect(self, assignment: Ints) -> None:
        """Find the SINR of `assignment`, and adopt it as soon as it is the best."""
        z = self.menus.rows[assignment]
        sigma = self.menus.noise[assignment]
        high = float((self.powers / (z @ self.powers + sigma)).max())
        low = self.sinr
        target = self.sinr * (1 + self.tol)
        while target < high:
            found = self.lp(z, sigma, target, self.powers, self.pmax)
            if found is None:
                high = target
            else:
                # The powers' own SINRs narrow the interval further than the LP's yes.
                powers = self.limits.scaled_to_limit(found[0])
                reached = powers / (z @ powers + sigma)
                low = max(target, reached.min())
                high = min(high, reached.max())
                if reached.min() > self.sinr:
                    self.best = assignment
                    self.powers = powers
                    self.sinr = float(reached.min())
            target = max(math.sqrt(low * high), low * (1 + self.tol))

    def raise_sinr(self, prune: bool) -> None:
        def shortfall(z: Floats, sigma: Floats) -> Floats:
            target = self.sinr * (1 + self.tol)
            found = (self.lp(*pair, target, self.powers, self.pmax) for pair in _pairs(z, sigma))
            return np.array([np.inf if each is None else -each[1] for each in found])

        self.settle()
        for assignment, _ in walk(self.menus, shortfall, lambda: 0.0, prune, self.powers):
            self.bisect(assignment)

    def lower_powers(self, prune: bool) -> None:
        """Take the assignment with the least powers, among those whose SINRs tie."""
        self.settle()
        if self.menus.is_best(self.best, self.powers):
            return
        s = self.powers
        target = self.sinr * (1 - _MARGIN)

        def total_power(z: Floats, sigma: Floats) -> Floats:
            found = (self.lp(*pair, target, s, 1.001 * s, _MARGIN) for pair in _pairs(z, sigma))
            return np.array([np.inf if each is None else (each[0] / s).sum() for each in found])

        self.best = cheapest(self.menus, total_power, self.best, prune, s)

    def settle(self) -> None:
        """Equalise the SINRs: the margin t·s is a fair share only once s is close to p."""
        z = self.menus.rows[self.best]
        sigma = self.menus.noise[self.best]
        for _ in range(5):
            found = self.lp(z, sigma, self.sinr * (1 - 2 * _MARGIN), self.powers, self.pmax)
            if found is None:
                return
            self.powers = self.limits.scaled_to_limit(found[0])
            reached = self.powers / (z @ self.powers + sigma)
            self.sinr = float(reached.min())
            if reached.max() < self.sinr * (1 + _RESOLUTION):
                return


def _pairs(z: Floats, sigma: Floats) -> list[tuple[Floats, Floats]]:
    return list(zip(z, sigma, strict=True))
