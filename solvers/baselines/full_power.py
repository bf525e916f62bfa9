"""Baseline: no power control."""

from cfbench import Problem
from cfbench.core.arrays import Floats
from cfbench.objectives.objective import Kind
from cfbench.problems.declarations.variant import solves
from cfbench.problems.uplink.problem import limits_of


@solves("uplink", kinds=tuple(Kind), limits=("shares",))
def full_power(problem: Problem) -> Floats:
    """Heuristic: full power, with the best clusters for it.

    Under shared limits, all powers are scaled down alike.
    """
    return limits_of(problem).scaled_to_limit(problem.pmax_mw)
