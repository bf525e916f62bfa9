"""The default solver of the downlink."""

from cfbench import Downlink, Solution
from cfbench.core.arrays import whole
from cfbench.problems.variant import solves

from .._shared.stopping import fraction


@solves("downlink", default=True, drawn_as=("dual-newton",))
def dual_newton(problem: Downlink, *, tol: float = 1e-9, max_iter: int = 500) -> Solution:
    """Downlink: Newton's method on the multipliers; the fastest.

    A round solves one non-negative least-squares problem for each user, and one linear system in
    2N + R + 1 unknowns for N users and R APs. About 14 rounds reach the optimum.

    tol: stop at this certified gap
    max_iter: the most rounds
    """
    from .path import solve

    return solve(problem, fraction(tol, "tol"), whole(max_iter, "max_iter"))
