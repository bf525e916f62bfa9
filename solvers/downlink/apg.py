"""The first-order method of Farooq, Ngo, Hong and Tran (2021)."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats, whole
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.base import objective_of
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.downlink import link_form

from ..declaring import UNHEEDED, solves
from .link_powers import answer, at_limits, balanced, gradient_of, mean_utility

_SHARPNESS = (5.0, 500.0)  # of the smoothed minimum, at the first step and at the last
_STAGES = 5
_HALVINGS = 60


@solves(Cases(("downlink",), (Kind.LOWEST_SINR, *UTILITIES), limits=UNHEEDED), drawn_as=("apg",))
def apg(problem: Downlink, *, max_iter: int = 500) -> Solution:
    """Downlink heuristic: accelerated projected gradient.

    It climbs the objective. For max-min, that is a smoothed minimum of the SINRs' logarithms, which
    it sharpens in stages. A step costs a few passes over the links.

    max_iter: the steps
    """
    links = link_form(problem)
    max_iter = whole(max_iter, "max_iter")
    best = x = balanced(problem)
    record = answer(problem, x).value or 0.0
    length = float((x * x).sum(axis=1).min())
    stages = np.array_split(np.arange(max_iter), _STAGES)
    for sharpness, steps in zip(np.geomspace(*_SHARPNESS, _STAGES), stages, strict=True):
        before = x
        run = 0
        value = _smoothed(problem, x, sharpness)[0]
        for _ in steps:
            ahead = _projected(problem, x + run / (run + 3) * (x - before))
            base, slopes = _smoothed(problem, ahead, sharpness)
            gradient = gradient_of(links, ahead, slopes)
            length = length * 1.5
            for _ in range(_HALVINGS):
                trial = _projected(problem, ahead + length * gradient)
                moved = trial - ahead
                reached = _smoothed(problem, trial, sharpness)[0]
                if reached >= base + (gradient * moved).sum() - (moved**2).sum() / (2 * length):
                    break
                length /= 2
            if reached >= value:
                before = x
                x = trial
                value = reached
                run = run + 1
            else:  # the momentum has overshot
                before = x
                run = 0
        if (reached := answer(problem, at_limits(problem, x)).value or 0.0) > record:
            best = at_limits(problem, x)
            record = reached
    return answer(problem, best, max_iter)


def _smoothed(problem: Downlink, x: Floats, sharpness: float) -> tuple[float, Floats]:
    """Return the function that is climbed, and its slope in each log SINR.

    For max-min, that is −log Σ SINR^−sharpness / sharpness.
    """
    if objective_of(problem).utility:
        return mean_utility(problem, x)
    logs = np.log(np.maximum(link_form(problem).sinr(x), 1e-300))
    shares = np.exp(sharpness * (logs.min() - logs))
    return float(logs.min() - np.log(shares.sum()) / sharpness), shares / shares.sum()


def _projected(problem: Downlink, x: Floats) -> Floats:
    links = link_form(problem)
    x = x.clip(0)
    loads = links.loads(x * x, problem.aps) / problem.ap_pmax_mw
    return np.asarray(x / np.sqrt(np.maximum(loads, 1))[links.aps])
