"""Baseline: no power control on the downlink."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.solvers import UNHEEDED, solves
from cfbench.problems.downlink.problem import link_form

from ..downlink.link_powers import shared_out


@solves(Cases(("downlink",), ANY_KIND, limits=UNHEEDED))
def equal_share(problem: Downlink) -> Solution:
    """Downlink heuristic: each AP shares its power equally among its users."""
    return shared_out(problem, np.ones(link_form(problem).aps.shape))
