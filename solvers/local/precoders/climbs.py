"""Many climbs at a time, each by the steps of `steps.py`."""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Complexes

from ..search import End, Meter
from .steps import Point, Steps

_SETTLING = 6  # steps


class Beams(NamedTuple):
    w: Complexes  # (antenna, user), within the limits
    point: Point  # of one start, from which the steps go on


def climbed(steps: Steps, meter: Meter, points: Point, tol: float, most: int) -> list[End[Beams]]:
    """Keep each start's best step. A start ends once its last few steps differ by under `tol`."""
    count, users = points.alpha.shape
    kept_points = Point(*map(np.copy, points))
    kept_w = np.zeros((count, *steps.array.h.shape), complex)
    records = np.full(count, -np.inf)
    going = np.arange(count)
    recent = np.full((_SETTLING, count), np.nan)
    for step in range(most):
        meter.spend(200 + steps.work * len(going))
        try:
            points, w, values = steps(points)
        except np.linalg.LinAlgError:  # at an SNR where rounding hides the noise
            break
        # With floors, a late step is nearer to meeting them than an early one with more value.
        is_better = values > (-np.inf if steps.goal.floors.any() else records[going])
        for kept, new in zip((*kept_points, kept_w, records), (*points, w, values), strict=True):
            kept[going[is_better]] = new[is_better]
        recent[step % _SETTLING, going] = values
        is_going = ~(np.ptp(recent[:, going], axis=0) <= tol * users) & np.isfinite(values)
        if not is_going.any():
            break
        points = Point(*(each[is_going] for each in points))
        going = going[is_going]
    return [
        End(Beams(kept_w[k], Point(*(each[[k]] for each in kept_points))), records[k] / users)
        for k in range(count)
    ]
