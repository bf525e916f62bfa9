"""The first-order method of Farooq, Ngo, Hong and Tran (2021)."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats, whole
from cfbench.problems.downlink.links import Links
from cfbench.problems.downlink.problem import link_form
from cfbench.problems.variant import solves

from ._shared.link_powers import answer, at_limits, balanced

_SHARPNESS = (5.0, 500.0)  # of the smoothed minimum, at the first step and at the last
_STAGES = 5
_HALVINGS = 60


@solves("downlink", drawn_as=("apg",))
def apg(problem: Downlink, *, max_iter: int = 500) -> Solution:
    """Downlink heuristic: accelerated projected gradient.

    It climbs a smoothed minimum of the SINRs' logarithms, which it sharpens in stages. A step costs
    a few passes over the links.

    max_iter: the steps
    """
    links, max_iter = link_form(problem), whole(max_iter, "max_iter")
    best = x = balanced(problem)
    record, length = links.sinr(x).min(), float((x * x).sum(axis=1).min())
    stages = np.array_split(np.arange(max_iter), _STAGES)
    for sharpness, steps in zip(np.geomspace(*_SHARPNESS, _STAGES), stages, strict=True):
        before, run, value = x, 0, _smoothed(links, x, sharpness)[0]
        for _ in steps:
            ahead = _projected(problem, x + run / (run + 3) * (x - before))
            base, slopes = _smoothed(links, ahead, sharpness)
            gradient, length = _gradient(links, ahead, slopes), length * 1.5
            for _ in range(_HALVINGS):
                trial = _projected(problem, ahead + length * gradient)
                moved, reached = trial - ahead, _smoothed(links, trial, sharpness)[0]
                if reached >= base + (gradient * moved).sum() - (moved**2).sum() / (2 * length):
                    break
                length /= 2
            if reached >= value:
                before, x, value, run = x, trial, reached, run + 1
            else:  # the momentum has overshot
                before, run = x, 0
        if (sinr := links.sinr(at_limits(problem, x)).min()) > record:
            best, record = at_limits(problem, x), sinr
    return answer(problem, best, max_iter)


def _smoothed(links: Links, x: Floats, sharpness: float) -> tuple[float, Floats]:
    """−log Σ SINR^−sharpness / sharpness, and its slope in each log SINR."""
    logs = np.log(np.maximum(links.sinr(x), 1e-300))
    shares = np.exp(sharpness * (logs.min() - logs))
    return float(logs.min() - np.log(shares.sum()) / sharpness), shares / shares.sum()


def _gradient(links: Links, x: Floats, slopes: Floats) -> Floats:
    costs = slopes / links.interference(x)
    gains = slopes / np.maximum((links.signal * x).sum(axis=1), 1e-150)
    coherent = ((costs[links.victims] * links.leaked(x))[:, None] @ links.leaks)[:, 0]
    spread = (links.spread @ costs)[links.lines] * x
    return np.asarray(2 * (gains[:, None] * links.signal - coherent - spread))


def _projected(problem: Downlink, x: Floats) -> Floats:
    links, x = link_form(problem), x.clip(0)
    loads = links.loads(x * x, problem.aps) / problem.ap_pmax_mw
    return np.asarray(x / np.sqrt(np.maximum(loads, 1))[links.aps])
