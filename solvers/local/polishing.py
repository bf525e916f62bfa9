"""The last digits of a local optimum for a built-in objective, within its floors."""

from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from cfbench.core.arrays import Floats

from .charts import Chart
from .climbing import Patch, Probe, climb, smooth_ascent
from .goal import Goal
from .lagrangian import Lagrangian

_STEPS = 150
_MEMORY = 10
_MOST_ROUNDS = 30
_ROUNDS_WITHOUT_FLOORS = 4
_STIFFNESS = 3.0


def polished(
    goal: Goal,
    chart_at: Callable[[Floats], Chart],
    radiated: Callable[[Floats], Floats],
    point: Floats,
    tol: float,
    count_probe: Callable[[], None],
) -> Floats:
    """Climb from `point`, and return one that meets the floors to within about `tol`."""
    users = len(goal.floors)
    asks = goal.floors > 0
    log_floors = np.log(goal.floors[asks])

    def patch_at(point: Floats) -> Patch[Floats]:
        chart = chart_at(point)

        def probe(unknowns: Floats) -> Probe[Floats]:
            count_probe()
            at, sinr, of_unknowns = chart.evaluate(unknowns)
            value, slopes, price = goal(sinr, radiated(at))

            def gradient(factors: Floats) -> Floats:  # the first is `users`, which cancels
                with_floors = slopes.copy()
                with_floors[asks] -= factors[1:]
                return of_unknowns(with_floors, float(price))

            excess = log_floors - np.log(sinr[asks] + 1e-200)
            return Probe(at, np.append(value / users, excess), gradient)

        return Patch(chart.start, chart.low, chart.high, probe)

    merit = Lagrangian(1, np.ones(1 + len(log_floors)), users, _STIFFNESS)
    rounds = _MOST_ROUNDS if asks.any() else _ROUNDS_WITHOUT_FLOORS
    ascent = partial(smooth_ascent, steps=_STEPS, tol=tol / 1000, memory=_MEMORY)
    *_, end = islice(climb(patch_at, ascent, point, merit, tol), rounds)
    return end.answer
