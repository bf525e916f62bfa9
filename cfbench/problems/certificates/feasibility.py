"""Whether the floors can be met: if and only if the max-min optimum with them as weights is 1."""

import contextlib
import math
from typing import Any

import numpy as np

from ...core.arrays import MAX_WEIGHT
from ...core.errors import InputError
from ...core.terms import SEARCH_BUDGET
from ...models.model import FUNCTION
from ...objectives.max_min import MAX_MIN
from ..base import floors_of, has_user_powers
from ..bounds.bracket import highest_sinr
from ..bounds.catalogue import prior_bound, witnessed_bound
from ..bounds.least_power import dual_strengths
from ..bounds.multipliers import checked_multipliers, normalised
from ..declarations.problem_type import Evaluated
from ..declarations.solvers import by_default
from ..declarations.variant import variant_of
from ..solution import Solution, amended, bare
from ..uplink.assembly import checked_powers
from .proofs import Witness

_NO_FLOOR = 1e-12  # the weight of a user without a floor, beside the lowest floor
_PROVEN = 1 - 1e-12


def fairest(problem: Any) -> Any:
    """The max-min problem whose weights are the floors."""
    floors = floors_of(problem)
    stand_in = max(_NO_FLOOR * floors[floors > 0].min(initial=1.0), 1 / MAX_WEIGHT)
    weights = np.where(floors > 0, floors, stand_in)
    dropped = dict.fromkeys(("min_se", "min_sinr_db", "constraints"))
    return problem.replace(objective=MAX_MIN.name, weights=weights, **dropped)


def without_answer(proof: Solution) -> Solution:
    """What a solver returns if `proof`, the answer to `fairest`, misses the floors."""
    is_proven = proof.upper is not None and proof.upper < _PROVEN
    return amended(proof, status="infeasible" if is_proven else "limit", value=math.nan)


def fairest_answer(problem: Any) -> Solution | None:
    """The default solver's. It meets the floors if its `sinr` is 1 or more. None without floors."""
    return by_default(fairest(problem)) if floors_of(problem).any() else None


def witness_of(solution: Solution) -> Witness:
    """Keep what the certificate needs of a solver's answer to an ordinary problem."""
    powers = solution.powers_mw if np.ndim(solution.powers_mw) == 1 else None
    return Witness(powers, solution.multipliers, solution.proof, solution.status == "infeasible")


def is_out_of_reach(problem: Any, witness: Witness, budget: int = SEARCH_BUDGET) -> bool:
    """Whether a witness for `fairest` shows that an ordinary problem's floors cannot be met."""
    asks = floors_of(problem) > 0
    if not asks.any() or FUNCTION in variant_of(problem).traits:
        return False
    relaxed = fairest(problem)
    if asks.all():
        return witnessed_bound(relaxed, witness, budget) < _PROVEN or prior_bound(relaxed) < _PROVEN
    # A user without a floor may stay silent, so the bound must hold without it.
    with np.errstate(all="ignore"), contextlib.suppress(InputError):
        if has_user_powers(problem):
            powers = checked_powers(witness.powers_mw, problem.users) * asks
            return bool(powers.any()) and highest_sinr(relaxed, powers, None, budget) < _PROVEN
        if multipliers := checked_multipliers(problem, witness.multipliers):
            asked = multipliers._replace(users=multipliers.users * asks)
            q, prices = normalised(asked, problem.ap_pmax_mw)
            answer = Evaluated(bare(powers_mw=problem.candidates), np.zeros(problem.users), budget)
            return bool((q * dual_strengths(relaxed, answer, q, prices))[asks].max() < _PROVEN)
    return False
