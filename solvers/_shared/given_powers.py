"""What the heuristics that set powers by a rule have in common."""

from cfbench import Problem, Solution
from cfbench.basics.arrays import Floats
from cfbench.forms.terms import SEARCH_BUDGET
from cfbench.problems.uplink import slot_form


def with_best_clusters(problem: Problem, powers_mw: Floats) -> Solution:
    from cfbench.forms.search import choose

    form = slot_form(problem)
    choice = choose(form, powers_mw, form.largest(), SEARCH_BUDGET)
    sinr, weights = choice.sinr_bounds(powers_mw)[0], form.to_weights(choice.weights)
    clusters = form.to_clusters(choice.slots)
    return Solution(sinr, powers_mw, clusters, "feasible", combining_weights=weights)
