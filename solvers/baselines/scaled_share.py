"""Baseline for the least power: a rule's powers, scaled down to the floors."""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.objectives.objective import FLOORED
from cfbench.problems.base import floors_of
from cfbench.problems.constraints.power_rule import fractional_powers, link_claims, shared_by
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.policy import best_choice
from cfbench.problems.network_problem import model_of, uplink_form
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..declaring import UNHEEDED, solves

_HALVINGS = 45
_RANGE = 60.0  # of the factor, in nepers


@solves(Cases(("uplink", "downlink"), FLOORED, ("shares", *UNHEEDED), needs=("floors",)))
def scaled_share(problem: EitherLink, *, exponent: float = 0.5) -> Floats:
    """Least-power heuristic: a share rule, scaled down until the first floor binds.

    The rule is proportional-share on the downlink, and fractional on the uplink. If it misses a
    floor at full power, that is an outage.

    exponent: that of the rule; 0 gives equal shares
    """
    if not -2 <= exponent <= 2:
        raise InputError(f"exponent must be from -2 to 2, not {exponent!r}")
    if not isinstance(problem, UserPowerProblem):
        full = shared_by(link_claims(model_of(problem), exponent), problem.ap_pmax_mw)
    else:
        full = fractional_powers(model_of(problem), limits_of(problem), exponent)

    def meets_floors(powers: Floats) -> bool:
        if not isinstance(problem, UserPowerProblem):
            sinr = problem.user_sinr(powers)
        else:
            sinr = powers / best_choice(uplink_form(problem), powers).interference * problem.weights
        return bool((sinr >= floors_of(problem)).all())

    low = -_RANGE
    high = 0.0
    for _ in range(_HALVINGS if meets_floors(full) else 0):
        middle = (low + high) / 2
        if meets_floors(full * np.exp(middle)):
            high = middle
        else:
            low = middle
    return np.asarray(full * np.exp(high))
