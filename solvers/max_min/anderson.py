"""Max-min and the least power under an SINR function, with as few calls of it as can be."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from cfbench import Solution
from cfbench.certificates.bounds.under_floors import least_power_bound
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.models.model import STANDARD_FUNCTION
from cfbench.objectives.objective import Kind
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.problems.solution import amended

from ..claims import is_proven, max_min_status
from ..declaring import solves
from ..floors import infeasible_solution
from ..numerics.tangent import newton_least_powers

_STEP = 0.8
_MEMORY = 20
_PATIENCE = 25  # calls without a smaller gap, after which rounding has set the limit
_LONGEST = 30.0  # of a step, in nepers
_LEAST_LOG = -230.0
_MARGINS = (1e-9, 1e-12, 1e-4)  # over the floors, of which the last is for single precision

_Stage = Callable[[UserPowerProblem, Floats], tuple[Floats, int]]  # to lower powers, and the calls


class Accelerator:
    """Anderson's method: mix the last steps so that their residuals cancel as far as they can."""

    def __init__(self) -> None:
        self._history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY + 1)
        self._least_gap = np.inf

    def step(self, point: Floats, residual: Floats, gap: float) -> Floats:
        if gap > 2 * self._least_gap:  # the old steps mislead
            self._history.clear()
            self._least_gap = gap
        self._least_gap = min(self._least_gap, gap)
        self._history.append((point, residual))
        moves, changes = np.diff(self._history, axis=0).swapaxes(0, 1)
        mix = np.linalg.lstsq(changes.T, residual, rcond=1e-12)[0]
        step = residual - mix @ (moves + changes)
        return np.asarray(point + step / max(1.0, np.abs(step).max() / _LONGEST))


def balanced(problem: UserPowerProblem, tol: float = 5e-8, max_iter: int = 200) -> Solution:
    """Make the weighted SINRs equal. Its bound holds only if the function is standard."""
    limits = limits_of(problem)
    accelerator = Accelerator()
    powers = limits.scaled_to_limit(limits.pmax)
    best = powers, np.zeros(1)
    least_gap = np.inf
    last_gain = 0
    for calls in range(1, max_iter + 1):
        sinr = problem.user_sinr(powers, problem.candidates) / problem.weights
        logs = np.log(np.maximum(sinr, np.exp(_LEAST_LOG)))
        gap = float(np.ptp(logs))
        if sinr.min() >= best[1].min() or gap <= tol:
            best = powers, sinr
        if gap < least_gap:
            least_gap = gap
            last_gain = calls
        if gap <= tol or calls - last_gain > _PATIENCE:
            break
        # The powers' common factor is set by the limit, so only their ratios are iterated.
        point = np.log(powers) - np.log(powers).mean()
        point = accelerator.step(point, -_STEP * (logs - logs.mean()), gap)
        powers = limits.scaled_to_limit(np.exp(np.maximum(point - point.max(), _LEAST_LOG)))
    lowest, highest = float(best[1].min()), float(best[1].max())
    claim = max_min_status(True, lowest, highest)
    return Solution(lowest, best[0], problem.candidates, claim, calls, highest, value=lowest)


def lowered(
    problem: UserPowerProblem, start: Floats, margin: float, max_iter: int
) -> tuple[Floats, int]:
    """Lower powers that meet the floors to the least that exceed them by `margin`."""
    limits = limits_of(problem)
    floors = floors_of(problem)
    asks = floors > 0
    accelerator = Accelerator()
    best = powers = start * asks
    least_gap = np.inf
    calls = last_gain = 0
    while asks.any() and calls < min(max_iter, last_gain + _PATIENCE):
        calls += 1
        sinr = problem.user_sinr(powers, problem.candidates)[asks]
        leads = np.log(np.maximum(sinr / floors[asks], np.exp(_LEAST_LOG)))
        gap = float(np.abs(leads - margin).max())
        if leads.min() >= 0 and powers.sum() < best.sum():
            best = powers
        if gap < least_gap:
            least_gap = gap
            last_gain = calls
        if gap <= margin:
            break
        point = accelerator.step(np.log(powers[asks]), _STEP * (margin - leads), gap)
        powers = np.zeros(problem.users)
        powers[asks] = np.exp(np.maximum(point, _LEAST_LOG))
        powers /= max(1.0, limits.loads(powers).max())
    return best, calls


@solves(
    Cases(("uplink",), limits=("shares",), models=(STANDARD_FUNCTION,)),
    Cases(("uplink",), (Kind.LEAST_POWER,), ("shares", "floors"), models=(STANDARD_FUNCTION,)),
    default=True,
    drawn_as=("anderson",),
)
def anderson(problem: UserPowerProblem, *, tol: float = 5e-8, max_iter: int = 200) -> Solution:
    """Balance an SINR function's users, with Anderson's acceleration.

    The step is log p ← log p − 0.8 log SINR.

    It calls the function once in each step. For the least power, it goes down from the max-min
    answer until every user is on its floor, by Newton's method where its own steps stall.

    tol: stop at this certified gap
    max_iter: the most calls of the function, for each stage of the least power
    """
    tol = fraction(tol, "tol")
    max_iter = whole(max_iter, "max_iter")
    if objective_of(problem).kind == Kind.LOWEST_SINR:
        return balanced(problem, tol, max_iter)
    fair = max_min_answer(problem, partial(balanced, tol=tol, max_iter=max_iter))
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    powers = fair.powers_mw if fair else np.zeros(problem.users)
    calls = fair.iterations if fair else 0
    first, *others = (partial(lowered, margin=each, max_iter=max_iter) for each in _MARGINS)
    stages: tuple[_Stage, ...] = first, newton_least_powers, first, *others
    for stage in stages:
        powers, more = stage(problem, powers)
        calls += more
        bound = least_power_bound(problem, powers)
        if is_optimal := is_proven(problem, float(powers.sum()), bound):
            break
    lowest = float((problem.user_sinr(powers, problem.candidates) / problem.weights).min())
    claim = "optimal" if is_optimal else "limit"
    solution = Solution(lowest, powers, problem.candidates, claim, calls, value=float(powers.sum()))
    return amended(solution, bound=bound)
