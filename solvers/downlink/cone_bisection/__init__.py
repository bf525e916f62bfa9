"""The field's standard method for the downlink: bisection over a second-order cone program."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import fraction, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.solution import DOWNLINK_TOLERANCE

from ...claims import max_min_status
from ...declaring import solves
from ...floors import least_power_by
from ..least_power import answer_from_max_min
from .amplitudes import amplitudes_of
from .least_power import by_cone_program

_RESOLUTION = 2e-7  # a margin this close to 0 says neither yes nor no
_DRIFT = 10.0  # the program is scaled anew when a user's interference has changed by this factor
_MOST_DOUBTS = 4


@solves(
    Cases(("downlink", "precoding")),
    Cases(("downlink", "precoding"), (Kind.LEAST_POWER,), limits=("floors",)),
    exact=1,
    drawn_as=("cone-bisection",),
)
def cone_bisection(problem: Downlink, *, tol: float = 1e-4, max_iter: int = 100) -> Solution:
    """Downlink: bisect the SINR with a cvxpy cone program.

    The program is compiled once, and solved about 17 times by Clarabel. It maximises the least
    margin of the users' cones, so it is always feasible, and only a margin that is clearly negative
    rules an SINR out. The least power takes one program.

    tol: the relative width at which the bisection stops
    max_iter: the most programs
    """
    tol = fraction(tol, "tol")
    max_iter = whole(max_iter, "max_iter")
    if objective_of(problem).kind == Kind.LEAST_POWER:
        return least_power_by(partial(_least_power, tol=tol), problem)
    form = amplitudes_of(problem)
    from .program import Program

    links = form.links
    best = form.start
    program = Program(problem, form, best)
    low = float(links.sinr(best).min())
    alone = (np.abs(links.signal) * np.sqrt(problem.ap_pmax_mw)[links.aps]).sum(axis=1)
    high = ceiling = float(alone.min() ** 2)  # only `high` is proven
    steps = 0
    doubts = 0
    proof = None
    while high > low * (1 + tol) and steps < max_iter and doubts < _MOST_DOUBTS:
        target = math.sqrt(low * ceiling)
        steps = steps + 1
        if ceiling <= low * (1 + tol):  # only doubtful answers have come this close
            target = low * (1 + 0.9 * tol)
            doubts = doubts + 1
        x, margin = program.solve(target)
        reached = 0.0 if x is None else float(links.sinr(x).min())
        if margin < -_RESOLUTION:
            high = target
            proof = program.multipliers()
        if reached < target * (1 - tol / 10):
            ceiling = target
        if x is not None and reached > low:
            best = x
            low = reached
            ceiling = high if low > ceiling else min(ceiling, high)
            if np.abs(np.log(links.interference(x) / program.interference)).max() > np.log(_DRIFT):
                program = Program(problem, form, x)
    is_narrow = high <= low * (1 + min(tol, DOWNLINK_TOLERANCE))
    claim = max_min_status(is_narrow, low, high, DOWNLINK_TOLERANCE)
    return replace(form.answer(best, steps), status=claim, upper=max(low, high), multipliers=proof)


def _least_power(problem: Downlink, tol: float) -> Solution:
    solution = by_cone_program(problem) if floors_of(problem).any() else None
    return solution or answer_from_max_min(
        problem, cone_bisection(max_min_over_floors(problem), tol=tol), 1
    )
