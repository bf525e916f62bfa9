"""The default solver under a limit on each AP's users."""

from cfbench import Problem, Solution, solve
from cfbench.core.arrays import whole
from cfbench.problems.declarations.variant import solves


@solves("uplink", limits=("max_load",), needs=("max_load",), default=True)
def load_branching(
    problem: Problem, *, budget: int | None = None, compiled: bool = True
) -> Solution:
    """Limit on each AP's users: a good assignment, then branch and bound.

    Without the limit, the problem is the paper's, and its optimum is a bound. The tree takes users
    away from overloaded APs. When the budget runs out, the status is `limit`.

    budget: the most nodes; by default about ten seconds' worth
    compiled: false runs the plain NumPy version
    """
    budget = None if budget is None else whole(budget, "budget", least=0)
    free = solve(problem.replace(max_load=None))
    assert problem.max_load is not None
    if (free.clusters.sum(axis=1) <= problem.max_load).all():
        return free
    from .tree import search

    return search(problem, free, budget, compiled)
