"""What the heuristics that set clusters by a rule have in common."""

from cfbench import Problem, Solution, solve
from cfbench.core.arrays import Bools
from cfbench.problems.solution import amended
from cfbench.problems.uplink.problem import restated, uplink_form
from cfbench.problems.variant import variant_of


def with_best_powers(problem: Problem, ranks: Bools) -> Solution:
    """The default solver's powers and weights for the clusters `ranks` (user, rank)."""
    form = uplink_form(problem)
    narrow = restated(problem, problem.objective, form.fixed_on(ranks))
    has_tree = problem.objective == "sum-se" and "affine" in variant_of(narrow).traits
    found = solve(narrow, **({"budget": 0} if has_tree else {}))  # type: ignore[arg-type]
    return amended(found, status="feasible", upper=None, proof=None)
