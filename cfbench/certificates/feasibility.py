"""Whether the floors can be met: if and only if the max-min optimum with them as weights is 1."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Bools
from ..core.errors import InputError
from ..core.terms import SEARCH_BUDGET
from ..models.model import FUNCTION
from ..problems.base import floors_of, has_user_powers, variant_of
from ..problems.constraints.floors import max_min_over_floors
from ..problems.posing.downlink import EitherLink
from ..problems.proofs import Witness
from ..problems.solution import Solution
from .bounds.alone import alone_sinr
from .bounds.bracket import highest_sinr
from .bounds.catalogue import witnessed_answer, witnessed_bound
from .bounds.least_power import dual_strengths
from .bounds.multipliers import normalised

OUT_OF_REACH = 1 - 1e-12  # a margin over the floors that is under this is no rounding


def witness_of(solution: Solution) -> Witness:
    """Keep what the certificate needs of a solver's answer to an ordinary problem."""
    is_refutation = solution.status == "infeasible"
    if np.ndim(solution.powers_mw) < 2:
        return Witness(solution.powers_mw, solution.multipliers, solution.proof, is_refutation)
    links = np.greater(solution.powers_mw, 0)
    return Witness(None, solution.multipliers, solution.proof, is_refutation, links)


def is_out_of_reach(problem: EitherLink, witness: Witness, budget: int = SEARCH_BUDGET) -> bool:
    """Tell whether a witness for `max_min_over_floors` shows that the floors cannot be met."""
    return highest_margin(problem, witness, budget) < OUT_OF_REACH


def highest_margin(problem: EitherLink, witness: Witness, budget: int) -> float:
    """Bound the factor by which every floor could be raised. Those without one may be silent."""
    asks = floors_of(problem) > 0
    # These bounds take the pilots as given, and none holds for a function that is not standard.
    if not asks.any() or problem.choose_pilots or FUNCTION in variant_of(problem).traits:
        return math.inf
    relaxed = max_min_over_floors(problem)
    with np.errstate(all="ignore"):
        if asks.all():
            margin = witnessed_bound(relaxed, witness, budget)
        else:
            margin = _bound_among(relaxed, asks, witness, budget)
        if margin < OUT_OF_REACH or has_user_powers(problem):
            return margin
        return float((alone_sinr(relaxed) / relaxed.weights)[asks].min())


def _bound_among(relaxed: Any, asks: Bools, witness: Witness, budget: int) -> float:
    """Bound the lowest weighted SINR of the users who ask, while the others are silent."""
    try:
        answer = witnessed_answer(relaxed, witness, budget)
    except InputError:
        return math.inf
    if has_user_powers(relaxed):
        powers = answer.solution.powers_mw * asks
        return highest_sinr(relaxed, powers, None, budget) if powers.any() else math.inf
    if (multipliers := answer.solution.multipliers) is None:
        return math.inf
    q, prices = normalised(multipliers._replace(users=multipliers.users * asks), relaxed.ap_pmax_mw)
    return float((q * dual_strengths(relaxed, answer, q, prices))[asks].max())
