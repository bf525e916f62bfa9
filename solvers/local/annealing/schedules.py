"""How long and how hot an annealing is. `benchmarks.rival` shows what a change here does."""

from typing import NamedTuple

import numpy as np

from cfbench.objectives.objective import Kind
from cfbench.problems.base import has_user_powers, objective_of
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.downlink import EitherLink

_WORK = 7e4  # from 16 to 40 users, and in proportion to the users outside that range
_HEATS = (0.3, 0.03, 1.0, 0.1)  # a low one improves the start, and a high one forgets it
_USUAL = (3.0, 50.0)
_HARD = (20.0, 500.0)
_RULED = ((0.5, _USUAL), (0.3, _HARD), (0.3, _USUAL), (0.15, _HARD))


class Schedule(NamedTuple):
    work: float  # about microseconds
    heat: float = 0.3  # the first temperature, in units of about one user's log SINR
    cooling: float = 50.0  # the first temperature over the last
    stiffness: tuple[float, float] = _USUAL  # of the penalties, at first and at last


def schedules_for(problem: EitherLink, has_exchanges: bool) -> list[Schedule]:
    """List those of a default search of the links, for a built-in objective."""
    work = float(_WORK * problem.users / np.clip(problem.users, 16, 40))
    is_uplink = has_user_powers(problem)
    if problem.power_rule and not is_uplink and objective_of(problem).kind == Kind.LOWEST_SINR:
        # No power can follow a move, which leaves deep traps.
        return [Schedule(2 * work, heat, stiffness=stiffness) for heat, stiffness in _RULED * 2]
    if is_uplink and uplink_form(problem).has_free_weights:  # each move solves for them
        work *= 2
    if has_exchanges:  # they have done most of the work
        work /= 2
    return [Schedule(work, heat) for heat in _HEATS]


def schedules_for_functions(work: float) -> list[Schedule]:
    """List those of a user's own problem.

    Their few moves must cross what a constraint forbids, so the penalties are soft. The first is
    cold, since a start has the links of another objective, and plain gains come first.
    """
    return [Schedule(work, heat, 30.0, (0.5, 8.0)) for heat in (0.03, 0.3, 0.3)]
