"""Baseline: no power control."""

from cfbench import Problem, Solution
from cfbench.problems.variant import solves

from ._shared.given_powers import with_best_clusters


@solves("uplink")
def full_power(problem: Problem) -> Solution:
    """Heuristic: full power, with the best clusters for it.

    It costs one search of each menu.
    """
    return with_best_clusters(problem, problem.pmax_mw.copy())
