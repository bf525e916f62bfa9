"""Whether the floors can be met: if and only if the max-min optimum with them as weights is 1."""

import math
from typing import Any

import numpy as np

from ...core.arrays import MAX_WEIGHT
from ...core.errors import InputError
from ...objectives.max_min import MAX_MIN
from ..base import floors_of
from ..bounds.bracket import highest_sinr
from ..bounds.least_power import dual_strengths
from ..bounds.multipliers import normalised
from ..declarations.problem_type import Evaluated
from ..declarations.variant import by_default
from ..solution import Multipliers, Solution, amended
from .certification import examine

_NO_FLOOR = 1e-12  # the weight of a user without a floor, beside the lowest floor
_PROVEN = 1 - 1e-12


def fairest(problem: Any) -> Any:
    """The max-min problem whose weights are the floors."""
    floors = floors_of(problem)
    stand_in = max(_NO_FLOOR * floors[floors > 0].min(initial=1.0), 1 / MAX_WEIGHT)
    weights = np.where(floors > 0, floors, stand_in)
    return problem.replace(objective=MAX_MIN.name, weights=weights, min_se=None, min_sinr_db=None)


def without_answer(proof: Solution) -> Solution:
    """What a solver returns if `proof`, the answer to `fairest`, misses the floors."""
    is_proven = proof.upper is not None and proof.upper < _PROVEN
    return amended(proof, status="infeasible" if is_proven else "limit", value=math.nan)


def fairest_answer(problem: Any) -> Solution | None:
    """The default solver's. It meets the floors if its `sinr` is 1 or more. None without floors."""
    return by_default(fairest(problem)) if floors_of(problem).any() else None


def is_refuted(problem: Any, proof: Solution) -> bool:
    """Whether `proof`, as an answer to `fairest`, shows that the floors cannot be met."""
    if problem.min_sinr is None or not problem.min_sinr.any():
        return False
    # A user without a floor may stay silent, so the bound must hold without it.
    asks = problem.min_sinr > 0
    relaxed = fairest(problem)
    try:
        answer = examine(relaxed, proof)
    except InputError:
        return False
    if asks.all():
        return bool(answer.certificate.bound < _PROVEN)
    if problem.choose_pilots:
        return False
    solution = answer.solution
    with np.errstate(all="ignore"):
        if problem.link == "uplink":
            powers = solution.powers_mw * asks
            return bool(powers.any()) and highest_sinr(relaxed, powers) < _PROVEN
        if solution.multipliers is None:
            return False
        users, aps = solution.multipliers
        q, prices = normalised(Multipliers(users * asks, aps), problem.ap_pmax_mw)
        strengths = dual_strengths(
            relaxed, Evaluated(solution, answer.certificate.user_sinr, 0), q, prices
        )
        return bool((q * strengths)[asks].max() < _PROVEN)
