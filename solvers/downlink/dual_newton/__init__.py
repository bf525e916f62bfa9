"""The default max-min solver of both downlinks. `path.py` is the method."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cfbench import Downlink, Solution
from cfbench.core.arrays import fraction, whole
from cfbench.problems.precoding.problem import Precoding, array_of
from cfbench.problems.variant import solves

if TYPE_CHECKING:
    from .dual import Dual

_MOST_LINKED_ANTENNAS = 48  # of one user; with more, LAPACK is quicker than the kernel
_MOST_LINK_TERMS = 2**23  # user × antenna × user; as links, they take 80 bytes each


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

    duals = _duals(problem, compiled)
    return solve(problem, duals, fraction(tol, "tol"), whole(max_iter, "max_iter"))


def _duals(problem: Downlink, compiled: bool) -> Iterator["Dual"]:
    """The ways to evaluate its dual function, in the order to try."""
    if isinstance(problem, Precoding):
        yield from _precoding_duals(problem, compiled)
        return
    if not compiled:
        from .link_dual import LinkDual

        yield LinkDual.of(problem)
    from .compiled_dual import CompiledLinkDual

    yield CompiledLinkDual.of(problem)


def _precoding_duals(problem: Precoding, compiled: bool) -> Iterator["Dual"]:
    from .precoding_dual import PrecodingDual

    array = array_of(problem)
    antennas = array.serves.sum(axis=0).max()
    is_small = antennas <= _MOST_LINKED_ANTENNAS and problem.users**2 * antennas <= _MOST_LINK_TERMS
    if is_small and compiled and not array.serves.all():
        from .antenna_links import AntennaLinkDual

        yield AntennaLinkDual(problem)
    for is_shared in sorted(array.ways(), reverse=compiled):
        yield PrecodingDual(problem, is_shared)
