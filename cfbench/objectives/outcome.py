"""What a user's objective and constraints are called with."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from ..core.arrays import AnyArray, Bools, Floats, Ints, frozen, read_only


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
    def of(cls, problem: Posed, user_sinr: Floats, powers_mw: Any, clusters: Any) -> "Outcome":
        """Make one. The answer of another type of problem may have no powers or clusters."""
        user_se = np.log1p(user_sinr) * (problem.prelog / math.log(2))
        return cls(
            read_only(user_sinr),
            read_only(user_se),
            _read_only(powers_mw),
            _read_only(clusters),
            problem.pilots,
        )


def _read_only(array: AnyArray | None) -> Any:
    return None if array is None else read_only(array)


class DesignOutcome(Outcome):
    """That of a design. With autograd, its arrays are tensors."""

    variables: Mapping[str, Any]

    @classmethod
    def alone(cls, variables: Mapping[str, Any], user_sinr: Any, user_se: Any) -> "DesignOutcome":
        """Make that of a design without an inner problem, from arrays as they are."""
        nothing: Any = None
        outcome = cls(user_sinr, user_se, nothing, nothing, nothing)
        outcome.variables = variables
        return outcome


@lru_cache(16)
def uneven(shape: tuple[int, ...]) -> Floats:
    """Return fixed factors from ½ to 1, so that a nudge moves a difference of two entries too."""
    golden = (np.sqrt(5) - 1) / 2
    fractions = np.arange(math.prod(shape)).reshape(shape) * golden % 1
    return frozen(np.asarray(1 - fractions / 2))


class Unknown(BaseException):
    """A function has asked for what is not known. It passes the function's own handlers."""


class PartlyKnown:
    """It stands in for an answer or a problem of which only these attributes are known."""

    def __init__(self, **known: Any) -> None:
        vars(self).update(known)

    def __getattr__(self, name: str) -> NoReturn:
        raise Unknown

    def __getitem__(self, index: int) -> NoReturn:
        raise Unknown
