"""What the heuristics that set powers by a rule have in common."""

from cfbench import Problem, Solution
from cfbench.basics.arrays import Floats


def with_best_clusters(problem: Problem, powers_mw: Floats) -> Solution:
    clusters = problem.best_clusters(powers_mw)
    z, sigma = problem.affine(clusters)
    sinr = float((powers_mw / (z @ powers_mw + sigma)).min())
    return Solution(sinr, powers_mw, clusters, "feasible")
