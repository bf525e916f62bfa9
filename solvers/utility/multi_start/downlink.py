"""A local search over the downlink's amplitudes, by SciPy's L-BFGS-B."""

import numpy as np
from scipy.optimize import Bounds, minimize

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats
from cfbench.problems.downlink.problem import link_form

from ...downlink.link_powers import answer, at_limits, gradient_of, mean_utility

_RESTARTS = 3  # each in the units of the answer so far
_STEPS = 150


def ascend(problem: Downlink, powers_mw: Floats) -> Solution:
    """The answer is never worse than `powers_mw` (AP, user)."""
    best, steps = np.sqrt(link_form(problem).to_ranks(powers_mw)), 0
    for _ in range(_RESTARTS):
        x, taken = _search(problem, best)
        gained, steps = mean_utility(problem, x)[0] - mean_utility(problem, best)[0], steps + taken
        best = x if gained > 0 else best
        if not gained > 1e-7:
            break
    return answer(problem, best, steps)


def _search(problem: Downlink, start: Floats) -> tuple[Floats, int]:
    """An AP's amplitudes are a length, up to its limit, times a direction."""
    links, count, limits = link_form(problem), problem.aps, np.sqrt(problem.ap_pmax_mw)
    alive, aps = links.signal > 0, links.aps
    sizes = np.maximum(np.linalg.norm(start, axis=1, keepdims=True), 1e-3 * limits[aps].min())
    units = np.minimum(sizes, limits[aps]) * alive
    first = np.maximum(start / np.where(alive, units, np.inf), 1e-9)
    lengths = np.maximum(np.sqrt(links.loads((first * units) ** 2, count)), 1e-150)
    length_units = np.minimum(np.maximum(np.sqrt(links.loads(units**2, count)), 1e-150), limits)

    def amplitudes(point: Floats) -> tuple[Floats, Floats, Floats]:
        raw = point[count:].reshape(start.shape) * units
        norms = np.maximum(np.sqrt(links.loads(raw * raw, count)), 1e-150)[aps]
        return raw / norms, (point[:count] * length_units)[aps], norms

    def loss(point: Floats) -> tuple[float, Floats]:
        direction, length, norms = amplitudes(point)
        value, slopes = mean_utility(problem, direction * length)
        gradient = gradient_of(links, direction * length, slopes)
        along = links.loads(gradient * direction, count)
        across = (gradient - along[aps] * direction) * length / norms * units
        return -value * problem.users, -problem.users * np.append(along * length_units, across)

    point = np.append(np.minimum(lengths, limits) / length_units, first)
    bounds = Bounds(1e-9, np.append(limits / length_units, np.full(start.size, np.inf)))
    options = {"maxiter": _STEPS, "ftol": 1e-10}
    found = minimize(loss, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    direction, length, _ = amplitudes(found.x)
    return at_limits(problem, direction * length), int(found.nit)
