"""Pilots as part of the answer."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...models.candidates import is_dcc
from ...models.model import CORRELATED_MR, INDEPENDENT_MR, MOMENTS, Model
from ...models.network import Network
from ..base import model_of, network_of
from ..solution import Solution

UNDECIDED = -1


def check_pilot_choice(network: Network, model: Model) -> None:
    if not (np.isscalar(network.choose_pilots) and network.choose_pilots in (True, False)):
        raise InputError(f"choose_pilots must be true or false, not {network.choose_pilots!r}")
    if model.structure not in (INDEPENDENT_MR, CORRELATED_MR):
        other = "local MMSE" if model.structure == MOMENTS and model.estimation else model.structure
        raise InputError(f"choose_pilots needs the statistical model with MR, not {other}")
    if network.max_load is not None:
        raise InputError("choose_pilots cannot be combined with max_load")


def with_pilots(problem: Any, pilots: Any) -> Any:
    """The problem in which the pilots are these, or the given ones. The candidates stay."""
    if not problem.choose_pilots:
        if pilots is not None:
            raise InputError(
                "the answer holds pilots, but the problem's are fixed; choose_pilots=True or "
                "--choose-pilots makes them part of the answer"
            )
        return problem
    if pilots is None:
        return problem.replace(choose_pilots=False)
    return _with(problem, pilots=pilots, pilot_length=problem.pilot_length)


def _with(problem: Any, **settings: Any) -> Any:
    if is_dcc(network_of(problem).candidates):  # the rule would follow the pilots
        settings["candidates"] = problem.candidates
    return problem.replace(choose_pilots=False, **settings)


def relaxed_pilots(problem: Any, pilots: Ints) -> Any:
    """A problem whose optimum is no worse than under any pilots for the `UNDECIDED` users.

    With LSFD, and on the downlink, a user who leaves a pilot hurts nobody. So those users get
    pilots of their own, at the same energy and the same pre-log. That is false with equal weights,
    which LSFD therefore stands in for, and under correlated fading, for which this returns None.
    """
    if (pilots != UNDECIDED).all():
        return with_pilots(problem, pilots)
    if model_of(problem).structure != INDEPENDENT_MR:
        return None
    longer = problem.users + 1
    own = problem.pilot_length + np.arange(problem.users)
    return _with(
        problem,
        pilots=np.where(pilots == UNDECIDED, own, pilots),
        pilot_length=problem.pilot_length * longer,
        coherence=network_of(problem).coherence * longer,
        pilot_dbm=np.subtract(problem.pilot_dbm, 10 * math.log10(longer)),
        combining="lsfd" if problem.link == "uplink" else "equal",
    )


def pilot_children(pilots: Ints, user: int, length: int) -> list[Ints]:
    """Pilots that nobody has yet are all alike, so only the first of them is tried."""
    if not (user >= 0 and pilots[user] == UNDECIDED):
        raise ValueError("the user has a pilot already")
    children = np.tile(pilots, (min(pilots.max() + 2, length), 1))
    children[:, user] = np.arange(len(children))
    return list(children)


def assignment_count(users: int, length: int) -> int:
    """The ways to share out the pilots that differ in who shares one."""
    by_pilots_used = [1] + [0] * min(length, users)
    for _ in range(users):
        ways = by_pilots_used
        by_pilots_used = [0, *(k * ways[k] + ways[k - 1] for k in range(1, len(ways)))]
    return sum(by_pilots_used)


def point_of(solution: Solution) -> Floats:
    """What a leaf of a `PilotTree` holds of an answer to its problem."""
    if solution.multipliers is None:
        return solution.powers_mw
    return np.concatenate(solution.multipliers)
