"""What a user's objective and constraints are called with."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..core.arrays import Bools, Floats, Ints, read_only


class Posed(Protocol):
    """What an outcome takes from the problem that has the answer's pilots."""

    @property
    def prelog(self) -> float: ...
    @property
    def pilots(self) -> Ints | None: ...


class Outcome(NamedTuple):
    """An answer with what it achieves. Its arrays are read-only."""

    user_sinr: Floats  # (user,), linear and not weighted
    user_se: Floats  # (user,), with the pre-log factor
    powers_mw: Floats  # (user,) on the uplink, and (AP, user) on the downlink
    clusters: Bools  # (AP, user)
    pilots: Ints | None

    @classmethod
    def of(cls, problem: Posed, user_sinr: Floats, powers_mw: Floats, clusters: Bools) -> "Outcome":
        user_se = np.log1p(user_sinr) * (problem.prelog / math.log(2))
        arrays = map(read_only, (user_sinr, user_se, powers_mw, clusters))
        return cls(*arrays, problem.pilots)  # type: ignore[call-arg]
