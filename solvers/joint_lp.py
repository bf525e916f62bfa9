"""Bisection with one LP for all assignments at once."""

import contextlib
import math

import cvxpy as cp
import numpy as np

from cfbench import Problem, Solution
from cfbench.basics.arrays import Bools, Floats, whole

from ._shared.linear_programs import UNIT, Unreliable, is_feasible
from ._shared.menus import Menus, at_limit
from ._shared.stopping import fraction

_VIOLATION = 1e-9  # an LP solution that breaks its own rows by more than this share is solved again
_RESCALINGS = 6
_FAINT = 1e-9


def joint_lp(problem: Problem, *, tol: float = 1e-10, max_iter: int = 200) -> Solution:
    """Bisect the SINR with one cvxpy LP that covers every assignment.

    Maximise Σp subject to p_n ≤ γ I_n(p, S) for every cluster S on n's menu, and p ≤ 2 pmax. The
    SINR γ is reachable if the result is within pmax. The cost is about 30 LPs in N unknowns, and a
    pass over all the clusters' rows for each.

    tol: stop at this certified gap
    max_iter: the most bisection steps
    """
    tol, max_iter = fraction(tol, "tol"), whole(max_iter, "max_iter")
    menus, pmax = Menus.of(problem), problem.pmax_mw
    best = scale = at_limit(menus.noise[menus.starts[1:] - 1], pmax)
    assignment, least = menus.best(best)
    active = np.zeros(len(menus.rows), dtype=bool)
    active[assignment] = True
    low, high = float((best / least).min()), float((best / least).max())
    sinr, gap, steps, finished = low, 1 - low / high, 0, False
    # The LP's results at `low` and at `high`. The first bound may be the optimum itself, so `high`
    # starts past it: some LP must fail, or `above` would stay a guess.
    below, above, high = np.zeros(problem.users), 2 * pmax, 2 * high
    with contextlib.suppress(Unreliable):
        while not (finished := gap <= tol or high - low <= 1e-15 * high) and steps < max_iter:
            steps += 1
            target = math.sqrt(low * high)
            powers = _greatest_powers(menus, active, target, scale)
            if (powers <= pmax).all():
                low, below = target, powers
            else:
                high, above, scale = target, powers, powers
            powers = _between(below, above, pmax)
            reached = powers / menus.best(powers)[1]
            spread = 1 - reached.min() / reached.max()
            if spread < gap and reached.min() > sinr * (1 - _VIOLATION):
                best, sinr, gap = powers, max(sinr, reached.min()), spread
            elif reached.min() > sinr * (1 + _VIOLATION):
                best, sinr, gap = powers, reached.min(), spread
    return menus.solution(menus.best(best)[0], best, finished, steps)


def _greatest_powers(menus: Menus, active: Bools, sinr: float, scale: Floats) -> Floats:
    """Solve the LP at γ = `sinr`, in units of the estimated powers `scale`.

    Few of its rows ever bind, so it holds only the `active` ones, and takes in those it breaks.
    """
    pmax = menus.problem.pmax_mw
    owners = np.repeat(np.arange(len(pmax)), np.diff(menus.starts))
    x, rescalings = cp.Variable(len(pmax), nonneg=True), 0
    while rescalings < _RESCALINGS:
        users = owners[active]
        coupling = sinr * menus.rows[active] * scale / scale[users, None]
        # Faint entries can upset the back end's own scaling, so every other try counts them as
        # noise, at the estimate.
        faint = coupling * (coupling < _FAINT * (rescalings % 2))
        matrix = np.eye(len(pmax))[users] - (coupling - faint)
        noise = UNIT * (sinr * menus.noise[active] / scale[users] + faint.sum(axis=1))
        constraints = [matrix @ x <= noise, x <= 2 * UNIT * pmax / scale]
        if not is_feasible(cp.Problem(cp.Maximize(cp.sum(x)), constraints)):
            break  # p = 0 is feasible, so the back end is at fault
        powers = np.maximum(x.value, 0) * scale / UNIT
        assignment, least = menus.best(powers)
        missing = assignment[(powers > sinr * least) & ~active[assignment]]
        if len(missing):
            active[missing] = True
            continue
        # The greatest solution meets p = min(γ T(p), 2 pmax). Trust no answer that does not.
        expected = np.minimum(sinr * least, 2 * pmax)
        if np.allclose(powers, expected, rtol=_VIOLATION, atol=0):
            return np.asarray(powers)
        scale, rescalings = expected, rescalings + 1
    raise Unreliable


def _between(below: Floats, above: Floats, pmax: Floats) -> Floats:
    """The point between two LP results that touches the power limit.

    Its SINRs lie between theirs. Scaling either one up or down would not keep them equal.
    """
    rising = above > below
    share = ((pmax - below)[rising] / (above - below)[rising]).min(initial=1.0)
    return at_limit(below + share * (above - below), pmax)
