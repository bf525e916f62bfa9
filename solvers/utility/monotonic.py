"""Monotonic optimisation: a simple exact method for the sum of spectral efficiencies."""

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.certificates.bounds.boxes import reachable
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.affine import Affine
from cfbench.problems.posing.user_powers import UserPowerProblem, affine_of
from cfbench.problems.proofs import Boxes

from ..declaring import solves
from ..floors import infeasible_solution
from .answers import bounded_answer

_AT_A_TIME = 4096  # boxes


@solves(
    Cases(("uplink",), (Kind.SUM_RATE,), limits=("shares", "floors"), needs=("affine",)), exact=1
)
def monotonic(
    problem: UserPowerProblem, *, tol: float = 1e-3, budget: int = 1_000_000, max_users: int = 4
) -> Solution:
    """Sum SE: branch, reduce and bound, for a few users.

    It uses only that the sum grows with every SINR. A box of SINRs is worth at most its upper
    corner, and the least powers that reach its lower corner are an answer.

    tol: stop at this certified gap
    budget: the most boxes
    max_users: skip a problem that has more
    """
    tol = fraction(tol, "tol")
    budget = whole(budget, "budget")
    users = problem.users
    if users > whole(max_users, "max_users"):
        raise Unsupported(f"{users} users are too many for it (max_users={max_users})")
    model = affine_of(problem)

    def rates(sinr: Floats) -> Floats:
        return np.asarray(model.weights * np.log1p(sinr) / np.log(2))

    best = model.limits.scaled_to_limit(model.pmax)
    closed = 0.0
    count = 1
    splits = [np.empty((3, 0))]
    nodes = np.zeros(1, int)
    low = np.zeros((1, users))
    high = model.alone()[None]
    if fair := max_min_answer(problem):
        if fair.sinr < 1:
            return infeasible_solution(problem, fair)
        best = fair.powers_mw
        low = model.floors[None]
        high = np.fmin(high, reachable(model, low))
    while True:
        bounds = rates(high).sum(axis=1)
        record = rates(model.sinr(best)).sum()
        is_open = bounds > record / (1 - 0.99 * tol)
        closed = bounds[~is_open].max(initial=closed)
        order = np.flatnonzero(is_open)[np.argsort(-bounds[is_open])]
        now = order[:_AT_A_TIME]
        later = order[_AT_A_TIME:]
        if not len(now) or count + 2 * len(now) > budget:
            break
        # Halve the longest side, in spectral efficiency.
        each = np.arange(len(now))
        user = (rates(high[now]) - rates(low[now])).argmax(axis=1)
        cuts = np.expm1((np.log1p(low[now, user]) + np.log1p(high[now, user])) / 2)
        splits.append(np.array([nodes[now], user, cuts]))
        lows = low[now].repeat(2, axis=0)
        highs = high[now].repeat(2, axis=0)
        highs[2 * each, user] = lows[2 * each + 1, user] = cuts
        with np.errstate(all="ignore"):
            highs = np.fmin(highs, reachable(model, lows))
        kept = (highs >= lows).all(axis=1)
        new = count + np.arange(len(lows))
        tried = np.vstack([best, _least_powers(model, lows[kept & lows.any(axis=1)])])
        best = tried[np.nanargmax(rates(model.sinr(tried)).sum(axis=1))]
        count = count + len(lows)
        nodes = np.concatenate([nodes[later], new[kept]])
        low = np.vstack([low[later], lows[kept]])
        high = np.vstack([high[later], highs[kept]])
    parents, cut_users, cuts = np.hstack(splits)
    no_planes = (np.zeros((len(cuts) + 1, width)) for width in (users, users, len(model.shares)))
    proof = Boxes(parents.astype(int), cut_users.astype(int), cuts, *no_planes)
    return bounded_answer(problem, model, best, float(bounds.max(initial=closed)), count, proof)


def _least_powers(model: Affine, sinr: Floats) -> Floats:
    """Return the least powers for each box's `sinr`, scaled up to the limits, as (box, user)."""
    target = np.maximum(sinr * (1 - 1e-8), model.floors)
    matrices = np.eye(len(model.z)) - target[..., None] * model.z
    powers = np.abs(np.linalg.solve(matrices, (target * model.sigma)[..., None])[..., 0]) * (
        sinr > 0
    )
    loads = np.hstack([powers / model.pmax, powers @ model.shares.T]).max(axis=1, keepdims=True)
    scaled = np.minimum(powers / loads, model.pmax)
    return np.asarray(scaled[(model.sinr(scaled) >= model.floors).all(axis=1)])
