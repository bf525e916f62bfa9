"""What the heuristics that set powers by a rule have in common."""

from cfbench import Problem, Solution
from cfbench.core.arrays import Floats
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.problems.uplink.choice import Choice
from cfbench.problems.uplink.problem import uplink_form

from .iterates import Chooser
from .utilities import value_of


def with_best_clusters(problem: Problem, powers_mw: Floats) -> Solution:
    return answer_with(problem, powers_mw, Chooser(uplink_form(problem), SEARCH_BUDGET)(powers_mw))


def answer_with(problem: Problem, powers_mw: Floats, choice: Choice, steps: int = 0) -> Solution:
    form, sinr = uplink_form(problem), powers_mw / choice.interference
    arrays, weights = (powers_mw, form.to_clusters(choice.ranks)), form.to_weights(choice.weights)
    lowest, value = float(sinr.min()), value_of(problem, sinr)
    return Solution(lowest, *arrays, "feasible", steps, combining_weights=weights, value=value)
