"""The field's method for the sum of spectral efficiencies (Shi, Razaviyayn, Luo and He, 2011)."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.affine import Affine
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.precoding import Precoding
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.problems.solution import amended

from ...declaring import UNHEEDED, solves
from ...downlink.link_powers import answer, at_limits, links_by_ap, shared_out
from . import precoders
from .alternation import alternate
from .downlink import descend

_MOST_DOWNLINK_WORK = 3 * 10**8  # multiplications


@solves(
    Cases(("uplink", "downlink", "precoding"), (Kind.SUM_RATE,), limits=("shares", *UNHEEDED)),
    has_kernels=True,
)
def wmmse(problem: EitherLink, *, tol: float = 1e-9, max_iter: int | None = None) -> Solution:
    """Sum SE heuristic: weighted MMSE from full power.

    It ends at a local optimum. On the uplink, it takes turns with the best clusters and weights. On
    the downlink, it updates one AP's powers or precoders at a time.

    tol: stop when the sum gains less than this, in bit/s/Hz
    max_iter: the most steps; by default a few seconds' worth, and at most 100,000
    """
    tol = fraction(tol, "tol")
    steps = 0
    max_steps = None if max_iter is None else whole(max_iter, "max_iter")
    if isinstance(problem, Precoding):
        return precoders.descend(problem, tol, max_steps)
    if not isinstance(problem, UserPowerProblem):
        return _on_downlink(problem, tol, max_steps)
    from ..climbing import climb, most_steps

    def improve(model: Affine, start: Floats) -> Floats:
        nonlocal steps
        powers, _, taken = climb(
            model, start, True, tol, max_steps - steps if max_steps else most_steps(model)
        )
        steps += taken
        return powers

    solution = alternate(problem, improve, limits_of(problem).scaled_to_limit(problem.pmax_mw))
    return amended(solution, iterations=steps)


def _on_downlink(problem: Downlink, tol: float, max_iter: int | None) -> Solution:
    links = link_form(problem)
    weights = problem.weights.copy()
    x = np.sqrt(links.to_ranks(shared_out(problem, np.ones(links.aps.shape)).powers_mw))
    work = 3 * links.coherent_gains.size + links.noncoherent.size + 30 * x.size
    max_steps = max_iter or max(100, min(100_000, _MOST_DOWNLINK_WORK // work))
    signal = links.signal * np.sqrt(weights)[:, None]
    by_ap = *links_by_ap(links, problem.aps), problem.ap_pmax_mw.copy()
    steps = descend(links, signal, weights, *by_ap, x, tol, max_steps)
    return answer(problem, at_limits(problem, x), steps)
