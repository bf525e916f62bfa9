"""Baseline: the textbook's way to set the powers under MMSE or LSFD."""

from typing import Any

import numpy as np

from cfbench import Problem
from cfbench.core.arrays import Floats, decibels
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.default_solvers import by_default
from cfbench.problems.forms.policy import best_rows
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..declaring import UNHEEDED, solves


@solves(Cases(("uplink",), ANY_KIND, limits=(*UNHEEDED, *LINK_LIMITS)))
def fixed_combiners(problem: UserPowerProblem) -> Floats:
    """Heuristic: clusters and combiners set at full power, then the best powers for them.

    Its answer is those powers. Like any other, it is judged with the combiners that are best for
    its own powers, so it scores higher than the textbook's method would.
    """
    z, sigma = best_rows(uplink_form(problem))(problem.pmax_mw)
    settings: dict[str, Any] = {"objective": problem.objective, "weights": problem.weights}
    settings |= {"pmax_dbm": decibels(problem.pmax_mw), "min_sinr_db": problem.min_sinr_db}
    if model := problem.power_model:  # all of it, as that of one AP
        settings |= {
            "bandwidth_mhz": model.data_mhz,
            "ap_w": model.fixed_w,
            "antenna_w": 0.0,
            "amplifier_efficiency": min(1e-3 / model.w_per_mw, 1.0),
        }
    fixed = Problem.from_coefficients(problem.weights, z.T, sigma, **settings)
    powers = by_default(fixed, quickly=True).powers_mw
    return np.minimum(powers, problem.pmax_mw)
