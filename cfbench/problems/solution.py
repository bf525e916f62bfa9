"""What a solver hands back."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..core.arrays import Bools, Complexes, Floats, Ints, decibels
from ..core.errors import InputError
from .proofs import Proof

CLAIMS = ("optimal", "feasible", "limit")  # of a solver that has an answer
NO_ANSWER = ("infeasible", "outage")

# Optimal answers agree to within these, both relative.
SINR_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-3
PILOT_TOLERANCE = 1e-3  # many assignments nearly tie
DOWNLINK_TOLERANCE = 1e-4  # of SINRs; optimal powers need not be unique there


class Multipliers(NamedTuple):
    """What proves a bound on a downlink's optimum. Any values give a valid bound.

    Attributes:
        users: q, (user,).
        aps: λ, (AP,), per mW.

    Examples:
        >>> downlink = next(cfbench.load_problems("small", link="downlink"))
        >>> cfbench.solve(downlink).multipliers.aps.shape
        (9,)
    """

    users: Floats
    aps: Floats


class _OnDemand:
    """A field that a solver may give as a function, which is called when it is first read."""

    def __set_name__(self, _owner: type, name: str) -> None:
        self.name = name

    def __get__(self, solution: Any, _owner: type | None = None) -> Any:
        if solution is None:
            return None  # the default
        fields = vars(solution)
        if isinstance(fields[self.name], partial):
            fields[self.name] = fields[self.name]()
        return fields[self.name]

    def __set__(self, solution: Any, value: Any) -> None:
        vars(solution)[self.name] = value


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A solver's answer. All of it is the solver's claim until `certify` has checked it.

    Attributes:
        sinr: The lowest SINR over its user's weight, linear.
        powers_mw: (user,) on the uplink, and (AP, user) on the downlink.
        clusters: Who serves whom, as a boolean (AP, user) array.
        status: "optimal", "feasible" for a heuristic, or "limit" if it stopped early. With floors,
            "outage" misses one. With "infeasible", no answer can meet them: this is then the
            max-min answer with the floors as weights, whose `bound` is under 1.
        iterations: The solver's own count of its work.
        upper: The same as `bound` for an objective that is maximised, and else None.
        combining_weights: (AP, user) with LSFD, and (AP, antenna, user) with MMSE. A built-in
            solver gives each user's the norm 1.
        multipliers: What proves the bound on a downlink.
        value: The objective's value. `solve` fills it in.
        precoders: (AP, antenna, user), in √mW, with optimal precoding.
        proof: What `certify` needs to replay the bound of a search.
        bound: The value that, by the solver's own account, no answer can better; or None.
        pilots: With `choose_pilots`, each user's pilot, (user,), from 0. None keeps the problem's.

    Examples:
        >>> solution = cfbench.solve(next(cfbench.load_problems("small")))
        >>> solution.status, solution.powers_mw.shape
        ('optimal', (6,))
    """

    sinr: float
    powers_mw: Floats
    clusters: Bools
    status: str
    iterations: int = 0
    upper: float | None = None
    combining_weights: Complexes | None = _OnDemand()  # type: ignore[assignment]
    multipliers: Multipliers | None = None
    value: float | None = None
    precoders: Complexes | None = None
    proof: Proof | None = None
    bound: float | None = None
    pilots: Ints | None = None

    def __post_init__(self) -> None:
        if self.upper is not None:
            vars(self)["bound"] = self.upper

    @property
    def sinr_db(self) -> float:
        """`sinr` in dB."""
        return float(decibels(self.sinr))

    def __repr__(self) -> str:
        value = "" if self.value is None or self.value == self.sinr else f", value {self.value:.6g}"
        value = "" if self.status == "infeasible" else value
        return f"<Solution: {self.status}{value}, lowest SINR {self.sinr_db:.2f} dB>"


def bare(**arrays: Any) -> Solution:
    """An answer that holds only these arrays, and states nothing."""
    nothing: dict[str, Any] = {"powers_mw": None, "clusters": None}
    return Solution(math.nan, status="feasible", **nothing | arrays)


def lacks_powers(solution: Solution) -> bool:
    """Whether it is only a choice of clusters or pilots."""
    return solution.powers_mw is None and solution.precoders is None


def amended(solution: Solution, **fields: Any) -> Solution:
    """As `dataclasses.replace`, at a fifth of its cost."""
    other = object.__new__(Solution)
    vars(other).update(vars(solution), **fields)
    if "upper" in fields:
        vars(other)["bound"] = fields["upper"]
    return other


def with_bound(solution: Solution, objective: Any, bound: float | None) -> Solution:
    return amended(amended(solution, upper=None if objective.is_minimised else bound), bound=bound)


def refuse_precoders(solution: Solution) -> None:
    """For a problem whose answer has none."""
    if solution.precoders is not None:
        raise InputError("precoders belong to the downlink with optimal precoding")
