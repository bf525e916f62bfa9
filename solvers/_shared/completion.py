"""Complete a heuristic's answer: the best clusters for its powers, or the other way round."""

from cfbench import Problem, Solution, solve
from cfbench.core.arrays import Bools, Floats
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.problems.solution import amended
from cfbench.problems.uplink.choice import Choice
from cfbench.problems.uplink.problem import restated, uplink_form
from cfbench.problems.variant import default_solver, variant_of

from .iterates import Chooser
from .utilities import value_of


def with_best_clusters(problem: Problem, powers_mw: Floats) -> Solution:
    return answer_with(problem, powers_mw, Chooser(uplink_form(problem), SEARCH_BUDGET)(powers_mw))


def answer_with(problem: Problem, powers_mw: Floats, choice: Choice, steps: int = 0) -> Solution:
    form, sinr = uplink_form(problem), powers_mw / choice.interference
    arrays, weights = (powers_mw, form.to_clusters(choice.ranks)), form.to_weights(choice.weights)
    lowest, value = float(sinr.min()), value_of(problem, sinr)
    return Solution(lowest, *arrays, "feasible", steps, combining_weights=weights, value=value)


def with_best_powers(problem: Problem, ranks: Bools) -> Solution:
    """The default solver's powers and weights for the clusters `ranks` (user, rank)."""
    form = uplink_form(problem)
    narrow = restated(problem, problem.objective, form.within(ranks, "fixed", None))
    # A baseline has nothing to prove, so the sum's solver builds no tree.
    is_tree = default_solver(variant_of(narrow)) == "branch-and-bound"
    found = solve(narrow, budget=0) if is_tree else solve(narrow)
    return amended(found, status="feasible", upper=None, proof=None)
