"""BFGS with a weak line search, which follows a kink that the search cannot see.

SciPy's line searches ask for a slope near 0, which no point beside a kink has. See Lewis and
Overton, "Nonsmooth optimization via quasi-Newton methods", Mathematical Programming, 2013.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from cfbench.core.arrays import Floats

from .climbing import Patch, Probe
from .lagrangian import Lagrangian
from .search import Meter

T = TypeVar("T")

MOST_UNKNOWNS = 800  # with more, the whole matrix takes longer than the probes
_FIRST_STEP = 0.1
_BISECTIONS = 30  # of one line search
_ENOUGH_GAIN = 1e-4  # Armijo's condition
_ENOUGH_FALL = 0.9  # the weak Wolfe condition


class _Iterate(NamedTuple, Generic[T]):
    x: Floats
    probe: Probe[T]
    value: float
    gradient: Callable[[], Floats]


class Curvature:
    """What BFGS has learnt: the inverse of the negative Hessian. A caller may keep it for later.

    BFGS is slow to lengthen its steps. So where the merit proves flatter than the matrix has it,
    the whole matrix may grow by up to the factor `growth`, as Oren and Luenberger's does.
    """

    def __init__(self, first_step: float = _FIRST_STEP, growth: float = 1.0) -> None:
        self.first_step = first_step
        self.growth = growth
        self.inverse: Floats | None = None

    def direction(self, gradient: Floats) -> Floats:
        if self.inverse is None:
            length = np.linalg.norm(gradient) + 1e-300
            self.inverse = np.eye(len(gradient)) * self.first_step / length
        return self.inverse @ gradient

    def update(self, step: Floats, fall: Floats) -> None:
        """Make the matrix agree with how the gradient fell in a step."""
        inverse = self.inverse
        assert inverse is not None
        curvature = step @ fall
        if not curvature > 0:  # the step was lost in rounding
            return
        if self.growth > 1:
            inverse *= np.clip(curvature / (fall @ inverse @ fall), 1, self.growth)
        moved = inverse @ fall / curvature
        inverse += np.outer(step, (1 + fall @ moved) / curvature * step - moved)
        inverse -= np.outer(moved, step)


def kinked_ascent(
    patch: Patch[T],
    merit: Lagrangian,
    tol: float,
    meter: Meter,
    last_work: float,
    learnt: Curvature | None = None,
    window: int | None = None,
) -> Probe[T]:
    """Return the last probe. It stops once a `window` of steps gains under `tol`.

    By default those are about as many as the unknowns.
    """

    def at(x: Floats) -> _Iterate[T]:
        """Mirror the unknowns at their bounds, each of which so becomes one more kink."""
        inside = np.where(x > patch.high, 2 * patch.high - x, x)
        inside = np.where(x < patch.low, 2 * patch.low - x, inside)
        probe = patch.probe(np.clip(inside, patch.low, patch.high))

        def gradient() -> Floats:
            slopes = np.nan_to_num(probe.gradient(merit.slopes(probe.results)))
            return np.asarray(np.where(inside == x, slopes, -slopes))

        return _Iterate(x, probe, merit(probe.results), gradient)

    now = at(patch.start)
    gradient = now.gradient()
    learnt = learnt or Curvature()
    values = [now.value]
    window = window or len(now.x) + 10
    while meter.work < last_work:
        found = _line_search(at, now, gradient, learnt.direction(gradient))
        if not found:
            learnt.inverse = None if len(values) == 1 else learnt.inverse  # it has led nowhere
            break
        following, following_gradient = found
        learnt.update(following.x - now.x, gradient - following_gradient)
        meter.spend(len(now.x) ** 2 / 250)
        now = following
        gradient = following_gradient
        values.append(now.value)
        if len(values) > window and now.value - values[-window] <= tol * merit.weight:
            break
    return now.probe


def _line_search(
    at: Callable[[Floats], _Iterate[T]], now: _Iterate[T], gradient: Floats, direction: Floats
) -> tuple[_Iterate[T], Floats] | None:
    """Return an iterate that gains enough and has a lower slope, with its gradient."""
    slope = gradient @ direction
    too_short = 0.0
    too_long = np.inf
    length = 1.0
    for _ in range(_BISECTIONS if slope > 0 else 0):
        tried = at(now.x + length * direction)
        if not tried.value > now.value + _ENOUGH_GAIN * length * slope:
            too_long = length
        elif (tried_gradient := tried.gradient()) @ direction > _ENOUGH_FALL * slope:
            too_short = length
        else:
            return tried, tried_gradient
        length = (too_short + too_long) / 2 if too_long < np.inf else 2 * length
    return None
