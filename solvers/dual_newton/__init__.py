"""The default max-min solver of both downlinks. `path.py` is the method."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cfbench import Downlink, Solution
from cfbench.core.arrays import whole
from cfbench.kernels.modes import is_plain, plain
from cfbench.problems.precoding.problem import Precoding, array_of
from cfbench.problems.variant import solves

from .._shared.stopping import fraction

if TYPE_CHECKING:
    from .dual import Dual


@solves("downlink", "precoding", default=True, drawn_as=("dual-newton",))
def dual_newton(
    problem: Downlink, *, tol: float = 1e-9, max_iter: int = 500, compiled: bool = True
) -> Solution:
    """Downlink: Newton's method on the multipliers; the fastest.

    A round solves one least-squares problem for each user, and one linear system in 2N + R + 1
    unknowns for N users and R APs. About 11 rounds reach the optimum.

    tol: stop at this certified gap
    max_iter: the most rounds
    compiled: false tries the plain NumPy version first
    """
    from .path import solve

    with plain(not compiled):
        return solve(problem, _duals(problem), fraction(tol, "tol"), whole(max_iter, "max_iter"))


def _duals(problem: Downlink) -> Iterator["Dual"]:
    """The ways to evaluate its dual function, in the order to try."""
    if isinstance(problem, Precoding):
        from .precoding_dual import PrecodingDual

        for is_shared in sorted(array_of(problem).ways(), reverse=not is_plain()):
            yield PrecodingDual(problem, is_shared)
        return
    if is_plain():
        from .link_dual import LinkDual

        yield LinkDual(problem)
    from .compiled_dual import CompiledLinkDual

    yield CompiledLinkDual(problem)
