"""Baseline: no power control on the downlink."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..declaring import UNHEEDED, solves
from ..downlink.link_powers import shared_out
from .centralised import WITH_MMSE_PRECODERS


@solves(Cases(("downlink",), ANY_KIND, limits=UNHEEDED), WITH_MMSE_PRECODERS)
def equal_share(problem: EitherLink) -> Solution | Floats:
    """Downlink heuristic: each AP shares its power equally among its users.

    With MMSE precoding, all users get the same power, up to the first AP's limit.
    """
    if isinstance(problem, UserPowerProblem):
        return np.full(problem.users, 1 / limits_of(problem).loads(np.ones(problem.users)).max())
    return shared_out(problem, np.ones(link_form(problem).aps.shape))
