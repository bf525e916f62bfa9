"""Bounds on the least power that meets the floors γ, in plain NumPy.

On the uplink, any p ≤ γ T(p) lies below the optimum, and T is concave. So any p gives the bound
t Σp, with the largest t ≤ 1 for which t (p − γ T(p) + γ T(0)) ≤ γ T(0).

The downlink has the T of its dual uplink, with the noise 1 + λ_r at AP r. For any q and λ ≥ 0, and
with t from q as above, its least power is at least t Σq − Σ_r λ_r L_r.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...objectives.objective import Kind
from ...problems.base import floors_of
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.policy import best_choice
from ...problems.network_problem import uplink_form
from ...problems.posing.downlink import Downlink, EitherLink, link_form
from ...problems.posing.precoding import Precoding, array_of
from ...problems.posing.user_powers import UserPowerProblem
from .bound import ORDINARY, Bound
from .local_multipliers import link_strengths
from .precoding_multipliers import antenna_strengths

_ROUNDING = 1e-15  # of γ T(p)


def _safe_fraction(p: Floats, needed: Floats, needed_alone: Floats) -> float:
    """Return the t of this file's heading, from lower bounds on γ T(p) and γ T(0)."""
    excess = p - needed * (1 - _ROUNDING)
    over = ~(excess <= 0)
    return float((needed_alone[over] / (excess[over] + needed_alone[over])).min(initial=1.0))


def _on_uplink(problem: UserPowerProblem, answer: Evaluated) -> float:
    form = uplink_form(problem)
    targets = floors_of(problem) / problem.weights  # the form's T is weighted
    p = answer.solution.powers_mw * (targets > 0)
    best = answer.best
    if best is None or (p != answer.solution.powers_mw).any():
        best = best_choice(form, p, form.to_ranks(answer.solution.clusters, p == 0), answer.budget)
    alone = best_choice(form, 0 * p, None, answer.budget)
    return uplink_power_bound(p, targets * best.bound, targets * alone.bound)


def uplink_power_bound(p: Floats, needed: Floats, needed_alone: Floats) -> float:
    return max(_safe_fraction(p, needed, needed_alone) * float(p.sum()), float(needed_alone.sum()))


def _on_downlink(problem: EitherLink, answer: Evaluated) -> float:
    given = answer.solution.multipliers or (np.zeros(problem.users), np.zeros(problem.aps))
    return downlink_power_bound(problem, given, partial(dual_strengths, problem, answer))


def downlink_power_bound(
    problem: EitherLink, given: tuple[Floats, Floats], strengths: Callable[[Floats, Floats], Floats]
) -> float:
    """Return the bound of the `given` q and λ. `strengths` bounds 1 / T at any q and noise."""
    targets = floors_of(problem) / problem.weights
    q, prices = (np.where((each > 0) & (each < np.inf), each, 0.0) for each in given)
    q = q * (targets > 0)
    with np.errstate(all="ignore"):
        needed, alone, unpriced = (
            targets / strengths(powers, noise)
            for powers, noise in ((q, 1 + prices), (0 * q, 1 + prices), (0 * q, 1 + 0 * prices))
        )
        priced = float(prices @ problem.ap_pmax_mw) * (1 + _ROUNDING)
        bound = _safe_fraction(q, needed, alone) * float(q.sum()) - priced
    return float(np.fmax(bound, unpriced.sum()))


def dual_strengths(problem: EitherLink, answer: Evaluated, q: Floats, noise: Floats) -> Floats:
    """Bound each user's 1 / T_n in a downlink's dual uplink, with that `noise` (AP,)."""
    if isinstance(problem, Precoding):
        found = antenna_strengths(array_of(problem), np.maximum(q, 1e-100), noise)
        return np.asarray(np.fmin.reduce(list(found)))
    assert isinstance(problem, Downlink)
    links = link_form(problem)
    return link_strengths(links, q, noise, links.to_ranks(answer.solution.powers_mw) > 0)


LEAST_UPLINK_POWER = Bound(
    "the bound from T", _on_uplink, Cases(("uplink",), (Kind.LEAST_POWER,), ORDINARY)
)
LEAST_DOWNLINK_POWER = Bound(
    "the bound of the multipliers",
    _on_downlink,
    Cases(("downlink", "precoding"), (Kind.LEAST_POWER,), ("floors",)),
)
