"""What a user's objective and constraints are called with, and the checks on what they return."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import AnyArray, Bools, Floats, Ints
from ..core.own import OwnFunction


class Outcome(NamedTuple):
    """An answer with what it achieves. Its arrays are read-only."""

    user_sinr: Floats  # (user,), linear and not weighted
    user_se: Floats  # (user,), with the pre-log factor
    powers_mw: Floats  # (user,) on the uplink, and (AP, user) on the downlink
    clusters: Bools  # (AP, user)
    pilots: Ints | None

    @classmethod
    def of(cls, problem: Any, user_sinr: Floats, powers_mw: Floats, clusters: Bools) -> "Outcome":
        """`problem` has the answer's pilots."""
        user_se = np.log1p(user_sinr) * (problem.prelog / math.log(2))
        arrays = map(read_only, (user_sinr, user_se, powers_mw, clusters))
        return cls(*arrays, problem.pilots)  # type: ignore[call-arg]


def read_only(array: AnyArray) -> AnyArray:
    view = array.view()
    view.setflags(write=False)
    return view


def own_value(problem: Any, outcome: Outcome) -> float:
    """Call the problem's objective. It may return −inf for an answer that is worthless."""
    function: OwnFunction = problem.objective
    result = function(problem, outcome)
    if result.size != 1:
        raise function.fault(f"returned the shape {result.shape}, and not one number")
    value: float = result.item()
    if not value < math.inf:
        raise function.fault(f"returned {'NaN' if math.isnan(value) else value}")
    return value


def excess_of(function: OwnFunction, problem: Any, outcome: Outcome) -> Floats:
    """Call a constraint, and return its entries in a row."""
    result = function(problem, outcome).ravel()
    if np.isnan(result).any():
        raise function.fault(f"returned NaN in its entry {np.isnan(result).argmax()}")
    return result
