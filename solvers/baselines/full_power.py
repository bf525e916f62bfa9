"""Baseline: no power control."""

from cfbench.core.arrays import Floats
from cfbench.models.model import FUNCTIONS, MODELS
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..declaring import UNHEEDED, solves


@solves(
    Cases(
        ("uplink",),
        ANY_KIND,
        limits=("shares", *UNHEEDED, *LINK_LIMITS),
        models=(*MODELS, *FUNCTIONS),
    )
)
def full_power(problem: UserPowerProblem) -> Floats:
    """Heuristic: full power, with the best clusters for it.

    Under shared limits, all powers are scaled down alike.
    """
    return limits_of(problem).scaled_to_limit(problem.pmax_mw)
