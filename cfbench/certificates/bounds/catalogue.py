"""The bounds of the problems in which no decision is left.

Those that use the answer come first, since they may leave no gap to close.
"""

import math
from functools import cache

import numpy as np

from ...core.arrays import mask
from ...core.errors import InputError
from ...problems.base import has_user_powers, objective_of, variant_of
from ...problems.declarations.variant import Variant
from ...problems.evaluated import Evaluated
from ...problems.network_problem import uplink_form
from ...problems.posing.downlink import EitherLink, checked_multipliers
from ...problems.posing.user_powers import checked_powers
from ...problems.proofs import Witness
from ...problems.solution import amended, bare
from .alone import ALONE, WORST_ALONE
from .bound import Bound
from .boxes import BOX_TREE
from .bracket import BRACKET
from .capacity import CAPACITY
from .efficiency import EFFICIENCY
from .least_power import LEAST_DOWNLINK_POWER, LEAST_UPLINK_POWER
from .local_multipliers import LOCAL_MULTIPLIERS
from .planes import TANGENT_PLANE
from .precoding_multipliers import PRECODING_MULTIPLIERS
from .relaxed_cap import RELAXED_CAP
from .shared_antennas import SHARED_ANTENNAS
from .under_floors import UNDER_FLOORS

BOUNDS = (
    BRACKET,
    RELAXED_CAP,
    TANGENT_PLANE,
    BOX_TREE,
    LOCAL_MULTIPLIERS,
    PRECODING_MULTIPLIERS,
    LEAST_UPLINK_POWER,
    LEAST_DOWNLINK_POWER,
    UNDER_FLOORS,
    ALONE,
    WORST_ALONE,
    SHARED_ANTENNAS,
    CAPACITY,
    EFFICIENCY,
)


@cache
def bounds_of(variant: Variant) -> tuple[Bound, ...]:
    return tuple(each for each in BOUNDS if each.holds(variant))


def prior_bound(problem: EitherLink) -> float:
    """Return the tightest of the bounds that need no answer."""
    return _tightest(problem, None)


def witnessed_bound(problem: EitherLink, witness: Witness, budget: int) -> float:
    """Return the tightest bound that a witness gives. A malformed one gives none."""
    try:
        answer = witnessed_answer(problem, witness, budget)
    except InputError:
        return objective_of(problem).no_bound
    return _tightest(problem, answer)


def witnessed_answer(problem: EitherLink, witness: Witness, budget: int) -> Evaluated:
    """Return a witness as the answer that a bound takes. Raise InputError if it is malformed."""
    if has_user_powers(problem):
        form = uplink_form(problem)
        powers = checked_powers(witness.powers_mw, problem.users)
        solution = bare(powers_mw=powers, clusters=form.to_clusters(form.largest()))
    else:  # where an AP has next to no price, rounding hides from a bound which links to use
        links = problem.candidates if witness.links is None else witness.links
        links = mask(links, "links", problem.gains.shape)
        multipliers = checked_multipliers(problem, witness.multipliers)
        solution = bare(powers_mw=links, multipliers=multipliers)
    return Evaluated(amended(solution, proof=witness.proof), np.zeros(problem.users), budget)


def _tightest(problem: EitherLink, answer: Evaluated | None) -> float:
    own = (b for b in bounds_of(variant_of(problem)) if b.uses_answer == (answer is not None))
    found = (each.of(problem, answer) for each in own)
    return objective_of(problem).tightest(bound for bound in found if not math.isnan(bound))
