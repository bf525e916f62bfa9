"""What the heuristics that set clusters by a rule have in common."""

from cfbench import Problem, Solution, solve
from cfbench.core.arrays import Bools
from cfbench.problems.solution import amended
from cfbench.problems.uplink.problem import restated, uplink_form
from cfbench.problems.variant import default_solver, variant_of


def with_best_powers(problem: Problem, ranks: Bools) -> Solution:
    """The default solver's powers and weights for the clusters `ranks` (user, rank)."""
    form = uplink_form(problem)
    narrow = restated(problem, problem.objective, form.within(ranks, "fixed", None))
    # A baseline has nothing to prove, so the sum's solver builds no tree.
    is_tree = default_solver(variant_of(narrow)) == "branch-and-bound"
    found = solve(narrow, budget=0) if is_tree else solve(narrow)
    return amended(found, status="feasible", upper=None, proof=None)
