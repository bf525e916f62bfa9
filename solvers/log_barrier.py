"""The default solver for the product of SINRs and for proportional fairness."""

import math

from cfbench import Problem, Solution
from cfbench.core.arrays import whole
from cfbench.kernels.modes import plain
from cfbench.objectives import OBJECTIVES
from cfbench.problems.uplink.planes import concave_bound
from cfbench.problems.variant import solves

from ._shared.utilities import CONCAVE, bounded_answer, quick_affine


@solves(
    "uplink",
    objectives=CONCAVE,
    limits=("shares",),
    needs=("affine",),
    default=True,
    drawn_as=("log-barrier",),
)
def log_barrier(problem: Problem, *, max_iter: int = 300, compiled: bool = True) -> Solution:
    """Product and proportional fairness: Newton's method in log p; the fastest.

    Both objectives are concave in the powers' logarithms. About 12 steps of a barrier method reach
    the optimum, and each costs O(N³) for N users.

    max_iter: the most Newton steps
    compiled: false runs the plain NumPy version
    """
    from ._shared.barrier import concave_optimum

    utility, max_iter = OBJECTIVES[problem.objective].utility, whole(max_iter, "max_iter")
    assert utility
    with plain(not compiled):
        model = quick_affine(problem)
        powers, steps, upper = concave_optimum(model, problem.objective, max_iter)
    if upper == math.inf:
        upper = concave_bound(model, utility, powers)
    return bounded_answer(problem, model, powers, upper, steps)
