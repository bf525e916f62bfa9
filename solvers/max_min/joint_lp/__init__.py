"""Bisection with one LP for all assignments at once."""

import contextlib
import math

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.objectives.objective import Kind
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.constraints.floors import least_powers, max_min_over_floors
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.limits import Limits
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ...claims import max_min_status
from ...declaring import solves
from ...floors import least_power_by
from ..least_power import from_max_min, least_power_answer
from ..linear_programs import UNIT, Unreliable, is_feasible
from .cuts import Cuts

_VIOLATION = 1e-9  # an LP solution that breaks its own rows by more than this share is solved again
_RESCALINGS = 6
_MOST_LPS = 200  # at one SINR
_FAINT = 1e-9


@solves(
    Cases(("uplink",), limits=("shares",)),
    Cases(("uplink",), (Kind.LEAST_POWER,), limits=("shares", "floors")),
    exact=4,
    drawn_as=("joint-lp",),
)
def joint_lp(problem: UserPowerProblem, *, tol: float = 1e-10, max_iter: int = 200) -> Solution:
    """Bisect the SINR with one cvxpy LP that covers every assignment.

    Maximise Σp subject to p_n ≤ γ I_n(p, S) for every cluster S on n's menu, and p ≤ 2 pmax. The
    SINR γ is reachable if the result is within pmax. The LP takes in only the rows that it breaks:
    with free weights, it is a cutting-plane method. The cost is 30 to 150 LPs in N unknowns. The
    least power is that LP's result at the floors.

    tol: stop at this certified gap
    max_iter: the most bisection steps
    """
    tol = fraction(tol, "tol")
    max_iter = whole(max_iter, "max_iter")
    if objective_of(problem).kind == Kind.LEAST_POWER:
        return least_power_by(_least_power, problem)
    cuts = Cuts(problem)
    form = cuts.form
    pmax = cuts.pmax
    limits = limits_of(problem)
    best = scale = limits.scaled_to_limit(cuts.best(np.zeros(len(pmax))).noise)
    policy = cuts.best(best)
    cuts.add(policy, best, np.ones(len(pmax), dtype=bool))
    least = policy.least
    low = float((best / least).min())
    high = float((best / least).max())
    sinr = low
    gap = 1 - low / high
    steps = 0
    finished = False
    # The LP's results at `low` and at `high`. The first bound may be the optimum itself, so `high`
    # starts past it: some LP must fail, or `above` would stay a guess.
    below = np.zeros(problem.users)
    above = 2 * pmax
    high = 2 * high
    with contextlib.suppress(Unreliable):
        while not (finished := gap <= tol or high - low <= 1e-15 * high) and steps < max_iter:
            steps += 1
            target = math.sqrt(low * high)
            powers = _greatest_powers(cuts, target, scale)
            if limits.loads(powers).max() <= 1:
                low = target
                below = powers
            else:
                high = target
                above = powers
                scale = powers
            powers = _between(below, above, limits)
            reached = powers / cuts.best(powers).least
            spread = 1 - reached.min() / reached.max()
            if spread < gap and reached.min() > sinr * (1 - _VIOLATION):
                best = powers
                sinr = max(sinr, reached.min())
                gap = spread
            elif reached.min() > sinr * (1 + _VIOLATION):
                best = powers
                sinr = reached.min()
                gap = spread
    policy = cuts.best(best)
    sinr = float((best / policy.least).min())
    upper = float((best / policy.bound).max())
    claim = max_min_status(finished, sinr, upper)
    clusters = form.to_clusters(policy.ranks)
    weights = form.to_weights(policy.weights)
    return Solution(sinr, best, clusters, claim, steps, max(sinr, upper), weights)


def _least_power(problem: UserPowerProblem) -> Solution:
    cuts = Cuts(max_min_over_floors(problem))
    asks = floors_of(problem) > 0
    alone = cuts.best(np.zeros(problem.users))
    cuts.add(alone, alone.noise, np.ones(problem.users, dtype=bool))
    with contextlib.suppress(Unreliable):
        powers = _greatest_powers(cuts, 1.0, np.minimum(alone.noise, cuts.pmax)) * asks
        rows = cuts.best(powers)
        exact = least_powers(
            rows.rows, rows.noise, np.where(asks, 1.0, 0.0), powers
        )  # the LP's last digits
        if exact is not None and limits_of(problem).loads(exact).max() <= 1:
            return least_power_answer(problem, exact, 1, SEARCH_BUDGET)
    return from_max_min(problem, joint_lp, 1, SEARCH_BUDGET)


def _greatest_powers(cuts: Cuts, sinr: float, scale: Floats) -> Floats:
    """Solve the LP at γ = `sinr`, in units of the estimated powers `scale`."""
    import cvxpy as cp

    pmax = cuts.pmax
    x = cp.Variable(len(pmax), nonneg=True)
    rescalings = 0
    for _ in range(_MOST_LPS):
        users = cuts.owners
        coupling = sinr * cuts.rows * scale / scale[users, None]
        # Faint entries can upset the back end's own scaling, so every other try counts them as
        # noise, at the estimate.
        faint = coupling * (coupling < _FAINT * (rescalings % 2))
        matrix = np.eye(len(pmax))[users] - (coupling - faint)
        noise = UNIT * (sinr * cuts.noise / scale[users] + faint.sum(axis=1))
        constraints = [matrix @ x <= noise, x <= 2 * UNIT * pmax / scale]
        if not is_feasible(cp.Problem(cp.Maximize(cp.sum(x)), constraints)):
            break  # p = 0 is feasible, so the back end is at fault
        powers = np.maximum(x.value, 0) * scale / UNIT
        policy = cuts.best(powers)
        if cuts.add(policy, powers, powers > sinr * policy.least):
            continue
        # The greatest solution meets p = min(γ T(p), 2 pmax). Trust no answer that does not.
        expected = np.minimum(sinr * policy.least, 2 * pmax)
        if np.allclose(powers, expected, rtol=_VIOLATION, atol=0):
            cuts.thin_out(powers)
            return np.asarray(powers)
        scale = expected
        rescalings = rescalings + 1
        if rescalings == _RESCALINGS:
            break
    raise Unreliable


def _between(below: Floats, above: Floats, limits: Limits) -> Floats:
    """Return the point between two LP results that touches the power limit.

    Its SINRs lie between theirs. Scaling either one up or down would not keep them equal.
    """
    first = limits.loads(below)
    last = limits.loads(above)
    share = ((1 - first)[last > first] / (last - first)[last > first]).min(initial=1.0)
    return limits.scaled_to_limit(below + share * (above - below))
