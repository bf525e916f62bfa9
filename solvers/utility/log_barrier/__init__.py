"""The default solver for a concave utility, such as the product of SINRs."""

from cfbench import Solution
from cfbench.certificates.bounds.planes import concave_bound
from cfbench.core.arrays import whole
from cfbench.objectives.objective import Kind
from cfbench.problems.base import utility_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.user_powers import UserPowerProblem

from ...declaring import solves
from ...floors import infeasible_solution
from ...numerics.rows import affine_model
from ..answers import bounded_answer
from ..inside import strictly_inside


@solves(
    Cases(("uplink",), (Kind.CONCAVE,), limits=("shares", "floors"), needs=("affine",)),
    default=True,
    drawn_as=("log-barrier",),
    has_kernels=True,
)
def log_barrier(problem: UserPowerProblem, *, max_iter: int = 300) -> Solution:
    """Product and proportional fairness: Newton's method in log p; the fastest.

    Both objectives are concave in the powers' logarithms. About 12 steps of a barrier method reach
    the optimum, and each costs O(N³) for N users.

    max_iter: the most Newton steps
    """
    from .barrier import Optimum, barrier_optimum

    utility = utility_of(problem)
    model = affine_model(problem)
    max_iter = whole(max_iter, "max_iter")
    if not (fair := max_min_answer(problem)):
        powers, steps, proof, upper = barrier_optimum(model, utility, max_iter=max_iter)
    elif fair.sinr < 1:
        return infeasible_solution(problem, fair)
    elif (start := strictly_inside(model, fair.powers_mw)) is None:
        powers, steps, proof, upper = Optimum(fair.powers_mw, 0)
    else:
        powers, steps, proof, upper = barrier_optimum(model, utility, start, max_iter=max_iter)
    if proof:
        upper = upper or concave_bound(model, utility, proof.powers_mw, (proof.mu, proof.nu))
        answer = bounded_answer(problem, model, powers, upper, steps, proof)
        if answer.status == "optimal":
            return answer
    # A path that has ended early may have better powers than multipliers.
    return bounded_answer(problem, model, powers, concave_bound(model, utility, powers), steps)
