"""The default solver for the sum of spectral efficiencies, where there is a proof."""

from cfbench import Problem, Solution
from cfbench.core.arrays import fraction, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.solution import amended
from cfbench.problems.uplink.problem import affine_of
from cfbench.problems.variant import solves

from ..answers import bounded_answer

# The default budget, by the most users that it is for. With more, no tree of that size helps.
_BUDGETS = {12: 1_000_000, 20: 20_000}


@solves(
    "uplink",
    kinds=(Kind.SUM_RATE,),
    limits=("shares",),
    needs=("affine",),
    default=True,
    quickly=(("budget", 0),),
)
def branch_and_bound(
    problem: Problem, *, tol: float = 1e-3, budget: int | None = None, compiled: bool = True
) -> Solution:
    """Sum SE: local searches, then a proof by branch and bound.

    It splits boxes of SINRs, and bounds each by a convex problem. The tree grows exponentially with
    the users. Without any budget, the status is `feasible`.

    tol: stop at this certified gap
    budget: the most boxes; by default 10⁶ up to 12 users, 20,000 up to 20, and none for more
    compiled: false runs the plain NumPy version
    """
    from ..climbing import best_of_starts
    from .tree import prove

    if budget is None:
        budget = next((nodes for most, nodes in _BUDGETS.items() if problem.users <= most), 0)
    tol, budget = fraction(tol, "tol"), whole(budget, "budget", least=0)
    model = affine_of(problem, compiled)
    powers, upper, nodes, proof = prove(model, best_of_starts(model), tol, budget)
    answer = bounded_answer(problem, model, powers, upper, nodes, proof)
    return amended(answer, status="feasible") if answer.status == "limit" and not budget else answer
