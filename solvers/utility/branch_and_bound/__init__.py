"""The default solver for the sum of spectral efficiencies, where there is a proof."""

from cfbench import Solution
from cfbench.core.arrays import fraction, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended

from ...declaring import solves
from ...floors import infeasible_solution
from ...numerics.rows import affine_model
from ..answers import bounded_answer

# The default budget is the boxes that so much work buys, by the most users that it is for. With
# more users, no tree of that size helps. A box costs about 4,000 + N² (N + 3 limits).
_WORK = {12: 3 * 10**8, 20: 2.4 * 10**8}


@solves(
    Cases(("uplink",), (Kind.SUM_RATE,), limits=("shares", "floors"), needs=("affine",)),
    default=True,
    quickly=(("budget", 0),),
    has_kernels=True,
)
def branch_and_bound(
    problem: UserPowerProblem, *, tol: float = 1e-3, budget: int | None = None
) -> Solution:
    """Sum SE: local searches, then a proof by branch and bound.

    It splits boxes of SINRs, and bounds each by a convex problem. The tree grows exponentially with
    the users. Without any budget, the status is `feasible`.

    tol: stop at this certified gap
    budget: the most boxes; by default a few seconds' worth up to 20 users, and none for more
    """
    from ..climbing import best_of_starts
    from .tree import prove

    if budget is None:
        work = next(
            (amount for max_users, amount in _WORK.items() if problem.users <= max_users), 0
        )
        limits = 0 if problem.shares is None else len(problem.shares)
        budget = int(work // (4000 + problem.users**2 * (problem.users + 3 * limits)))
    tol = fraction(tol, "tol")
    budget = whole(budget, "budget", least=0)
    model = affine_model(problem)
    fair = max_min_answer(problem)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    start = best_of_starts(model, fair.powers_mw if fair else None)
    powers, upper, nodes, proof = prove(model, start, tol, budget)
    answer = bounded_answer(problem, model, powers, upper, nodes, proof)
    return amended(answer, status="feasible") if answer.status == "limit" and not budget else answer
