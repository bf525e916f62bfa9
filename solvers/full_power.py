"""Baseline: no power control."""

from cfbench import Problem, Solution
from cfbench.problems.uplink.problem import limits_of
from cfbench.problems.variant import solves

from ._shared.completion import with_best_clusters


@solves("uplink", objectives=None, limits=("shares",))
def full_power(problem: Problem) -> Solution:
    """Heuristic: full power, with the best clusters for it.

    Under shared limits, all powers are scaled down alike. It costs one search of each menu.
    """
    return with_best_clusters(problem, limits_of(problem).touching(problem.pmax_mw))
