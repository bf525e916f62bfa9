"""The field's standard method for the product of SINRs: a geometric program."""

import warnings

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.certificates.bounds.planes import concave_bound, multipliers_at
from cfbench.core.arrays import Floats, whole
from cfbench.objectives.objective import Kind, Utility
from cfbench.problems.base import objective_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import meeting_floors
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.affine import Affine
from cfbench.problems.posing.user_powers import UserPowerProblem, affine_of

from ..declaring import solves
from ..floors import infeasible_solution
from .answers import bounded_answer
from .inside import strictly_inside

_MOST_USERS = 300  # the program has a cone for every pair of users
_SETTLED = 1e-7  # a program that gains less than this for each user is the last
_SHARES = np.linspace(0, 1, 21)[:, None]  # of the way to a program's answer
_GAP = 1e-7
_LAST_STEPS = 20_000


@solves(
    Cases(("uplink",), (Kind.CONCAVE,), limits=("shares", "floors"), needs=("affine",)), exact=1
)
def geometric_program(problem: UserPowerProblem, *, max_iter: int = 30) -> Solution:
    """Product and proportional fairness: a geometric program in cvxpy.

    One program maximises a weighted product of SINRs. For proportional fairness, the weights are
    set anew from each answer. The back end leaves the powers about 10⁻⁵ off, which costs no value
    but loosens the bound, so a fixed-point iteration finds their last digits.

    max_iter: the most programs
    """
    max_iter = whole(max_iter, "max_iter")
    f = objective_of(problem).utility
    if problem.users > _MOST_USERS:
        raise Unsupported(f"it takes at most {_MOST_USERS} users")
    assert f
    model = affine_of(problem)
    powers = model.limits.scaled_to_limit(model.pmax)
    steps = 0
    solved = None
    if fair := max_min_answer(problem):
        if fair.sinr < 1:
            return infeasible_solution(problem, fair)
        inside = strictly_inside(model, fair.powers_mw)  # there, every user has some power
        powers = fair.powers_mw if inside is None else inside
    program = Program(model)
    while steps < max_iter and powers.all():  # floors at the edge leave the others no power
        slopes = model.weights * f.slope(np.log(model.sinr(powers)))
        if np.array_equal(slopes, solved) or (found := program.solve(slopes)) is None:  # type: ignore[arg-type]
            break
        if (found := meeting_floors(model, model.limits.scaled_to_limit(found))) is None:
            break
        # The best point on the way there, in log p, where the objective is concave.
        way = model.limits.scaled_to_limit(found) ** _SHARES * powers ** (1 - _SHARES)
        totals = f.of(np.log(model.sinr(way))) @ model.weights
        powers = model.limits.scaled_to_limit(way[totals.argmax()])
        steps = steps + 1
        solved = slopes
        if totals.max() - totals[0] <= _SETTLED * model.weights.sum():
            break
    powers = _last_digits(model, f, powers) if steps else powers
    return bounded_answer(problem, model, powers, concave_bound(model, f, powers), steps)


class Program:
    """Maximise Σ α_n log SINR_n over y = log(p / pmax). It is compiled once for all α."""

    def __init__(self, model: Affine) -> None:
        import cvxpy as cp
        from scipy import sparse

        users = len(model.pmax)
        self.pmax = model.pmax
        self.y = cp.Variable(users)
        self.alpha = cp.Parameter(users)
        s = cp.Variable(users)
        # SINR_n · (Σ_i Z_ni p_i + σ_n) / p_n ≤ 1, with a term for each entry that is not 0.
        n, i = model.z.nonzero()
        terms = cp.exp(
            np.log(model.z[n, i] * model.pmax[i] / model.pmax[n]) + s[n] + self.y[i] - self.y[n]
        )
        total = cp.exp(np.log(model.sigma / model.pmax) + s - self.y)
        if len(n):
            total += (
                sparse.csr_array((np.ones(len(n)), (n, np.arange(len(n)))), (users, len(n))) @ terms
            )
        constraints = [total <= 1, self.y <= 0]
        if len(floored := np.flatnonzero(model.floors)):
            constraints.append(s[floored] >= np.log(model.floors[floored]))
        if len(model.shares):
            constraints.append((model.shares * model.pmax) @ cp.exp(self.y) <= 1)
        self.program = cp.Problem(cp.Maximize(self.alpha @ s), constraints)

    def solve(self, alpha: Floats) -> Floats | None:
        import cvxpy as cp

        self.alpha.value = alpha / alpha.mean()
        for reach in (0.99, 0.8, 0.5):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # the bound judges an inaccurate solution
                    self.program.solve(solver="CLARABEL", max_step_fraction=reach, warm_start=False)
            except (cp.SolverError, ValueError):
                continue
            if self.y.value is not None:
                return np.asarray(self.pmax * np.exp(self.y.value))
        return None


def _last_digits(model: Affine, f: Utility, p: Floats) -> Floats:
    """Refine the powers until each user's gain α / p equals its harm and the limits' price."""
    prices, nu = multipliers_at(model, p, model.weights * f.slope(np.log(model.sinr(p))))
    best = p
    least = np.inf
    for step in range(_LAST_STEPS):
        interference = model.z @ p + model.sigma
        s = np.log(p / interference)
        trial = None if step % 50 else meeting_floors(model, model.limits.scaled_to_limit(p))
        if trial is not None:
            total = float(model.weights @ f.of(np.log(model.sinr(trial))))
            value = f.value(total, model.weights.sum())
            if (gap := 1 - value / concave_bound(model, f, trial)) < least:
                best = trial
                least = gap
            if gap <= _GAP:
                break
        nu = nu * (model.floors * interference / p) ** 0.5
        alpha = model.weights * f.slope(s) + nu
        with np.errstate(divide="ignore"):
            p = np.sqrt(p * alpha / ((alpha / interference) @ model.z + prices @ model.shares))
        p = np.minimum(p, model.pmax * (2 if len(prices) else 1))
        prices = prices * (model.shares @ p)
    return best
