"""The default solver under a limit on each AP's users."""

from cfbench import Problem, Solution, solve
from cfbench.core.arrays import whole
from cfbench.problems.uplink.problem import restated
from cfbench.problems.variant import solves


@solves("uplink", limits=("max_load",), needs=("max_load",), default=True)
def load_branching(problem: Problem, *, budget: int | None = None) -> Solution:
    """Limit on each AP's users: a good assignment, then branch and bound.

    Without the limit, the problem is the paper's, and its optimum is a bound. The tree takes users
    away from overloaded APs. When the budget runs out, the status is `limit`.

    budget: the most nodes; by default about ten seconds' worth
    """
    budget = None if budget is None else whole(budget, "budget", least=0)
    free = solve(restated(problem, "max-min"))
    assert problem.max_load is not None
    if (free.clusters.sum(axis=1) <= problem.max_load).all():
        return free
    from .tree import search

    return search(problem, free, budget)
