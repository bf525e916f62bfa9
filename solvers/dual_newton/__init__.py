"""The default max-min solver of both downlinks."""

from cfbench import Downlink, Solution
from cfbench.core.arrays import whole
from cfbench.problems.precoding.problem import Precoding, array_of
from cfbench.problems.variant import solves

from .._shared.stopping import fraction


@solves("downlink", "precoding", default=True, drawn_as=("dual-newton",))
def dual_newton(problem: Downlink, *, tol: float = 1e-9, max_iter: int = 500) -> Solution:
    """Downlink: Newton's method on the multipliers; the fastest.

    A round solves one least-squares problem for each user, and one linear system in 2N + R + 1
    unknowns for N users and R APs. About 11 rounds reach the optimum.

    tol: stop at this certified gap
    max_iter: the most rounds
    """
    from .path import solve

    stopping = fraction(tol, "tol"), whole(max_iter, "max_iter")
    if isinstance(problem, Precoding):
        from .precoding_dual import PrecodingDual

        duals = (PrecodingDual(problem, is_shared) for is_shared in array_of(problem).ways())
        return solve(problem, duals, *stopping)
    from .link_dual import LinkDual

    return solve(problem, [LinkDual(problem)], *stopping)
