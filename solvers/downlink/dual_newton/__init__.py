"""The default solver of both downlinks: `path.py` for max-min, and `least_power.py`."""

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import fraction, whole
from cfbench.kernels.switch import with_kernel
from cfbench.objectives.objective import Kind
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.precoding import Precoding, array_of

from ...declaring import solves
from ...floors import least_power_by
from ..least_power import answer_from_max_min

if TYPE_CHECKING:
    from .dual import Dual


@solves(
    Cases(("downlink", "precoding")),
    Cases(("downlink", "precoding"), (Kind.LEAST_POWER,), limits=("floors",)),
    default=True,
    drawn_as=("dual-newton",),
    has_kernels=True,
)
def dual_newton(problem: Downlink, *, tol: float = 1e-9, max_iter: int = 500) -> Solution:
    """Downlink: Newton's method on the multipliers; the fastest.

    A round solves one least-squares problem for each user, and one linear system in 2N + R + 1
    unknowns for N users and R APs. About 11 rounds reach the optimum. The least power takes
    about 5, and more where an AP is at its limit.

    tol: stop at this certified gap
    max_iter: the most rounds
    """
    from .path import solve

    tol = fraction(tol, "tol")
    max_iter = whole(max_iter, "max_iter")
    if objective_of(problem).kind == Kind.LEAST_POWER:
        method = partial(_least_power, tol=tol, max_iter=max_iter)
        return least_power_by(method, problem)
    return solve(problem, _duals(problem), tol, max_iter)


def _least_power(problem: Downlink, tol: float, max_iter: int) -> Solution:
    from .least_power import Search

    weighted = max_min_over_floors(problem)
    proof = None
    rounds = 0
    for dual in _duals(weighted) if floors_of(problem).any() else ():
        search = Search(problem, dual, tol, max_iter)
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, RuntimeError):
            if solution := search.at_no_price():
                return solution
            proof = proof or dual_newton(weighted)
            if proof.sinr < 1 or not proof.multipliers:
                break
            if solution := search.from_max_min(proof.multipliers):
                return solution
        rounds += search.rounds
    return answer_from_max_min(problem, proof or dual_newton(weighted), rounds)


@with_kernel(".kernel_duals")
def _duals(problem: Downlink) -> Iterator["Dual"]:
    """Yield the ways to evaluate the dual function. They differ only in their rounding."""
    if isinstance(problem, Precoding):
        from .precoding_dual import PrecodingDual

        yield PrecodingDual(problem, is_shared=array_of(problem).ways()[-1])
    else:
        from .link_dual import LinkDual

        yield LinkDual.of(problem)
