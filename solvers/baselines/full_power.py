"""Baseline: no power control."""

from cfbench import Problem
from cfbench.core.arrays import Floats
from cfbench.objectives.objective import KINDS
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.solvers import UNHEEDED, solves
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.uplink.problem import limits_of


@solves(Cases(("uplink",), KINDS, limits=("shares", *UNHEEDED, *LINK_LIMITS)))
def full_power(problem: Problem) -> Floats:
    """Heuristic: full power, with the best clusters for it.

    Under shared limits, all powers are scaled down alike.
    """
    return limits_of(problem).scaled_to_limit(problem.pmax_mw)
