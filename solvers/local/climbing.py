"""The one climb under constraints: quasi-Newton steps on a `Lagrangian`, and its updates."""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from cfbench.core.arrays import Floats

from .lagrangian import Lagrangian

T = TypeVar("T")

PROBE_WORK = 150.0  # about the microseconds that SciPy and a chart take for one probe
EASY_STIFFNESS = 80.0  # up to which a penalty hardly slows an ascent
_MOST_STIFFNESS = 1e7


class Probe(NamedTuple, Generic[T]):
    """An answer with its results, as `lagrangian.py` defines them."""

    answer: T
    results: Floats
    gradient: Callable[[Floats], Floats]  # from the slopes in the results to those in the unknowns


class Patch(NamedTuple, Generic[T]):
    """The answers around one, as a function of unknowns with simple bounds."""

    start: Floats
    low: Floats | float
    high: Floats | float
    probe: Callable[[Floats], Probe[T]]


class Ascended(NamedTuple, Generic[T]):
    end: Probe[T]
    has_converged: bool = False  # whether it is known that another ascent would gain nothing


Ascent = Callable[[Patch[T], Lagrangian], Ascended[T]]


def smooth_ascent(
    patch: Patch[T], merit: Lagrangian, steps: int, tol: float, memory: int, origin: float = 0.0
) -> Ascended[T]:
    """Take so many steps of L-BFGS-B, and return the best probe.

    It has converged when a step gains under `tol`, as a fraction of the merit over the `origin`.
    """
    from scipy.optimize import Bounds, minimize

    best = None
    record = -np.inf

    def loss(unknowns: Floats) -> tuple[float, Floats]:
        nonlocal best, record
        probe = patch.probe(unknowns)
        value = merit(probe.results)
        if best is None or value > record:
            best = probe
            record = value
        return origin - value, -np.nan_to_num(probe.gradient(merit.slopes(probe.results)))

    options = {"maxfun": 2 * steps, "maxiter": steps, "ftol": tol, "gtol": 0.0, "maxcor": memory}
    bounds = Bounds(patch.low, patch.high)
    found = minimize(loss, patch.start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    assert best
    return Ascended(best, found.nit < steps and found.nfev < 2 * steps)


def climb(
    patch_at: Callable[[T], Patch[T]], ascent: Ascent[T], start: T, merit: Lagrangian, tol: float
) -> Iterator[Probe[T]]:
    """Ascend and move the multipliers in turn, and yield the end of each round.

    It ends once a round gains under `tol`, and keeps the constraints to within that.
    """
    answer = start
    while True:
        patch = patch_at(answer)
        before = merit(patch.probe(patch.start).results)
        end, has_converged = ascent(patch, merit)
        has_stalled = merit(end.results) - before <= tol * merit.weight
        last_error = merit.error
        merit.update(end.results)
        # Stiff penalties slow an ascent down, so one that is still under way gets none.
        may_stiffen = has_converged or has_stalled or merit.stiffness < EASY_STIFFNESS
        if may_stiffen and merit.error > max(last_error / 4, tol):
            merit.stiffness = min(3 * merit.stiffness, _MOST_STIFFNESS)
        yield end
        has_settled = has_stalled or (has_converged and not len(merit.multipliers))
        if has_settled and not merit.error > tol:
            return
        answer = end.answer
