"""What the heuristics that set powers by a rule have in common."""

from cfbench import Problem, Solution
from cfbench.core.arrays import Floats
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.problems.uplink.problem import uplink_form


def with_best_clusters(problem: Problem, powers_mw: Floats) -> Solution:
    from cfbench.problems.uplink.search import choose

    form = uplink_form(problem)
    choice = choose(form, powers_mw, form.largest(), SEARCH_BUDGET)
    sinr, weights = choice.sinr_bounds(powers_mw)[0], form.to_weights(choice.weights)
    clusters = form.to_clusters(choice.ranks)
    return Solution(sinr, powers_mw, clusters, "feasible", combining_weights=weights)
