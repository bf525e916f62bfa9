"""Baseline: fractional power allocation on the downlink."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..declaring import UNHEEDED, solves
from ..downlink.link_powers import shared_out
from .centralised import WITH_MMSE_PRECODERS, fractional_allocation


@solves(Cases(("downlink",), ANY_KIND, limits=UNHEEDED), WITH_MMSE_PRECODERS)
def proportional_share(problem: EitherLink, *, exponent: float = 0.5) -> Solution | Floats:
    """Downlink heuristic: each AP shares its power by a power of the gains.

    With MMSE precoding it is the textbook's fractional allocation, with υ = exponent.

    exponent: P is in proportion to β^exponent; from −2 to 2
    """
    if not -2 <= exponent <= 2:
        raise InputError(f"exponent must be from -2 to 2, not {exponent!r}")
    if isinstance(problem, UserPowerProblem):
        return fractional_allocation(problem, exponent)
    gains = link_form(problem).to_ranks(problem.gains) / (problem.gains.max() or 1.0)
    return shared_out(problem, np.maximum(gains, 1e-100) ** exponent)
