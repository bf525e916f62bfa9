"""The arrays of an answer on either link. They are declared once for each size of problem."""

from functools import lru_cache
from typing import NamedTuple

from ...core.arrays import Complexes
from ..network_problem import NetworkProblem
from ..posing.user_powers import UserPowerProblem
from ..solution import Solution
from .problem_type import AnswerArray


class Sizes(NamedTuple):
    """All that a problem's arrays depend on, beside its receiver."""

    aps: int
    antennas: int
    users: int
    choose_pilots: bool

    @classmethod
    def of(cls, problem: NetworkProblem) -> "Sizes":
        aps, users = problem.gains.shape
        return cls(aps, problem.antennas or 1, users, problem.choose_pilots)

    @property
    def per_link(self) -> dict[str, int]:
        return {"ap": self.aps, "user": self.users}

    @property
    def per_antenna(self) -> dict[str, int]:
        return {"ap": self.aps, "antenna": self.antennas, "user": self.users}


@lru_cache(16)
def user_power_arrays(sizes: Sizes, combining: str | None = None) -> tuple[AnswerArray, ...]:
    """Declare a power for each user. The weights of that `combining` are part of the answer."""
    arrays = _powers({"user": sizes.users}), *_choices(sizes)
    if combining is None:
        return arrays
    axes = sizes.per_antenna if combining == "mmse" else sizes.per_link
    weights = AnswerArray("combining_weights", axes, complex)
    if combining == "equal":
        return *arrays, weights._replace(is_redundant=True)
    return *arrays, weights._replace(best=_best_weights)


@lru_cache(16)
def link_power_arrays(sizes: Sizes) -> tuple[AnswerArray, ...]:
    return _powers(sizes.per_link), *_choices(sizes)


@lru_cache(16)
def precoder_arrays(sizes: Sizes) -> tuple[AnswerArray, ...]:
    return AnswerArray("precoders", sizes.per_antenna, complex, "√mW", ("w",)), *_choices(sizes)


def _powers(axes: dict[str, int]) -> AnswerArray:
    aliases = "powers_dbm", "powers_w", "powers", "p", "rho"
    return AnswerArray("powers_mw", axes, float, "mW", aliases)


def _choices(sizes: Sizes) -> tuple[AnswerArray, ...]:
    """Declare the clusters, and the pilots if they are part of the answer."""
    clusters = AnswerArray("clusters", sizes.per_link, bool)
    pilots = AnswerArray("pilots", {"user": sizes.users}, int, exported_as="chosen_pilots")
    return (clusters, pilots) if sizes.choose_pilots else (clusters,)


def _best_weights(problem: UserPowerProblem, solution: Solution) -> Complexes | None:
    return problem.best_weights(solution.clusters, solution.powers_mw)
