"""The max-min answer that shows whether the floors can be met, in a problem without decisions."""

from collections.abc import Callable
from typing import Any

from ..base import floors_of
from ..constraints.floors import max_min_over_floors
from ..default_solvers import by_default
from ..posing.downlink import EitherLink
from ..solution import Solution
from .senders import solved_among


def max_min_answer(
    problem: EitherLink, solve: Callable[[Any], Solution] = by_default
) -> Solution | None:
    """Solve `max_min_over_floors` with the users silent who have no floor.

    Returns None if nobody has one. The answer meets the floors if its `sinr` is 1 or more.
    """
    asks = floors_of(problem) > 0
    return solved_among(max_min_over_floors(problem), asks, solve) if asks.any() else None
