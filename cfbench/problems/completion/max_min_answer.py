"""How a solver settles whether the floors can be met, in a problem without decisions."""

from collections.abc import Callable
from typing import Any

from ..base import floors_of
from ..constraints.floors import fairest
from ..default_solvers import by_default
from ..solution import Solution
from .senders import solved_among


def fairest_answer(problem: Any, solve: Callable[[Any], Solution] = by_default) -> Solution | None:
    """Solve `fairest` with the users silent who have no floor. Return None if nobody has one.

    The answer meets the floors if its `sinr` is 1 or more.
    """
    asks = floors_of(problem) > 0
    return solved_among(fairest(problem), asks, solve) if asks.any() else None
