"""Baseline: fractional power control."""

from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.constraints.power_rule import fractional_powers
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..declaring import UNHEEDED, solves
from .centralised import fractional_allocation


@solves(Cases(("uplink",), ANY_KIND, limits=("shares", *UNHEEDED, *LINK_LIMITS)))
def fractional(problem: UserPowerProblem, *, exponent: float = 0.5) -> Floats:
    """Heuristic: fractional power control, with the best clusters for it.

    p_n ∝ (Σ_r β_rn)^−exponent over n's candidates, scaled until the first user is at its limit.
    With MMSE precoding it is the textbook's fractional allocation, with υ = −exponent.

    exponent: 0 gives equal powers, and 1 inverts the gains
    """
    if not 0 <= exponent <= 2:
        raise InputError(f"exponent must be from 0 to 2, not {exponent!r}")
    if problem.link == "downlink":
        return fractional_allocation(problem, -exponent)
    return fractional_powers(model_of(problem), limits_of(problem), exponent)
