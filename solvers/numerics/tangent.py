"""The tangent of an SINR function's interference, and Newton's method with it."""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.models.function import SinrFunction
from cfbench.problems.base import floors_of
from cfbench.problems.constraints.floors import least_powers
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

_NEWTON_STEPS = 8
_SETTLED = 1e-6
_MARGIN = 1e-7  # over the floors, for the error of the differences


def tangent(model: SinrFunction, powers: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Return Z and σ with about I = Z p + σ near `powers`, from differences by these `steps`."""

    def interference_at(moved: Floats) -> Floats:
        return np.minimum(model.interference(moved), 1e100)

    interference = interference_at(powers)
    z = np.zeros((len(powers), len(powers)))
    for user in np.flatnonzero(steps).tolist():
        moved = powers.copy()
        moved[user] += steps[user]
        z[:, user] = np.maximum((interference_at(moved) - interference) / steps[user], 0)
    return z, np.maximum(interference - z @ powers, 1e-12 * interference)


def newton_least_powers(problem: UserPowerProblem, start: Floats) -> tuple[Floats, int]:
    """Return about the least powers that meet the floors, by Newton's method, and the calls.

    If no step leads to such powers, it returns `start`. A step takes a call for each user. But it
    finds its way where interference hides the noise, so that all powers can fall by 20 dB and
    hardly change an SINR.
    """
    model = uplink_form(problem).model
    assert isinstance(model, SinrFunction)
    limits = limits_of(problem)
    floors = floors_of(problem)
    targets = floors * (1 + _MARGIN) / model.user_weights
    best = powers = start * (floors > 0)
    calls = 0
    for _ in range(_NEWTON_STEPS):
        calls += int(np.count_nonzero(powers)) + 2
        found = least_powers(*tangent(model, powers, -1e-4 * powers), targets, powers)
        if found is None or limits.loads(found).max() > 1:
            break
        best = found if (model.sinr(found) >= floors).all() else best
        if abs(found.sum() - powers.sum()) <= _SETTLED * powers.sum():
            break
        powers = found
    return best, calls
