"""The links and the powers of either link, in the arrays that a search changes."""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem


class Spot(NamedTuple):
    links: Bools  # (user, rank)
    point: Floats  # the powers (user,) on the uplink, and the amplitudes (user, rank) on the other


def point_of(problem: EitherLink, powers_mw: Floats) -> Floats:
    if isinstance(problem, UserPowerProblem):
        return powers_mw
    return np.sqrt(link_form(problem).to_ranks(powers_mw))


def powers_at(problem: EitherLink, point: Floats) -> Floats:
    """Return the powers as an answer holds them."""
    if isinstance(problem, UserPowerProblem):
        return point
    return link_form(problem).to_powers(point**2, problem.aps)
