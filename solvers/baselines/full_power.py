"""Baseline: no power control."""

from cfbench import Problem, Solution
from cfbench.objectives.objective import Kind
from cfbench.problems.completion import with_best_clusters
from cfbench.problems.uplink.problem import limits_of
from cfbench.problems.variant import solves


@solves("uplink", kinds=tuple(Kind), limits=("shares",))
def full_power(problem: Problem) -> Solution:
    """Heuristic: full power, with the best clusters for it.

    Under shared limits, all powers are scaled down alike. It costs one search of each menu.
    """
    return with_best_clusters(problem, limits_of(problem).scaled_to_limit(problem.pmax_mw))
