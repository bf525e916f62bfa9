"""Starts for a user's objective, such as a count of users: max-min among ever fewer users."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cfbench.core.arrays import Ints
from cfbench.objectives.objective import Kind

from .climber import Climber
from .formula import Formula
from .landscape import Landscape
from .space import Code

_MOST_STARTS = 20
_WORK = 2e6  # about microseconds, for all of them


def with_fewer_users(landscape: Landscape) -> Iterator[Code]:
    """Climb, give up the user with the largest multiplier, and repeat."""
    space = landscape.space
    is_own = isinstance(landscape, Formula) and landscape.objective.kind == Kind.OWN
    if not (is_own and space.unknown_count):
        return
    assert isinstance(landscape, Formula)
    users = np.arange(landscape.problem.users)
    leaving = -(-len(users) // _MOST_STARTS)
    work = _WORK * leaving / len(users)
    if work < 10 * landscape.gradient_work:  # no climb would get anywhere
        return
    code = space.drawn(landscape.meter.rng)
    while len(users):
        among = landscape.problem.replace(objective=partial(_log_sinr, users))
        fair = type(landscape)(among, space, landscape.meter)
        start = fair.measure(code)
        climber = Climber(fair, [start], are_logarithms=True)
        code = climber.climbed(start, work).code
        yield code
        assert climber.last_merit
        users = np.delete(users, np.argsort(-climber.last_merit.shares)[:leaving])


def _log_sinr(users: Ints, _design: object, answer: Any) -> Any:
    sinr = answer.user_sinr[users] + 1e-100
    return np.log(sinr) if isinstance(sinr, np.ndarray) else sinr.log()
