"""What a solver hands back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ..core.arrays import AnyArray, Bools, Complexes, Floats, Ints, decibels
from ..core.errors import InputError
from .proofs import Proof

CLAIMS = ("optimal", "feasible", "limit")  # of a solver that has an answer
NO_ANSWER = ("infeasible", "outage")

# Optimal answers agree to within these, both relative.
SINR_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-3
PILOT_TOLERANCE = 1e-3  # many assignments nearly tie
DOWNLINK_TOLERANCE = 1e-4  # of SINRs; optimal powers need not be unique there


# The arrays that are attributes of a `Solution`. Any other is one of its `variables`.
ATTRIBUTES = ("powers_mw", "clusters", "combining_weights", "precoders", "pilots")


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
        variables: A `Design`'s own arrays, by name. Without an inner problem, it has no powers
            or clusters beside them.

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
    variables: Mapping[str, AnyArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.upper is not None:
            vars(self)["bound"] = self.upper

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"variables": {}} | state)  # a pickle of an older version has none

    @property
    def sinr_db(self) -> float:
        """`sinr` in dB."""
        return float(decibels(self.sinr))

    def __repr__(self) -> str:
        value = "" if self.value is None or self.value == self.sinr else f", value {self.value:.6g}"
        value = "" if self.status == "infeasible" else value
        return f"<Solution: {self.status}{value}, lowest SINR {self.sinr_db:.2f} dB>"


def bare(**attributes: Any) -> Solution:
    """Return an answer that holds only these attributes, and states nothing."""
    nothing: dict[str, Any] = {"powers_mw": None, "clusters": None}
    return Solution(math.nan, status="feasible", **nothing | attributes)


def amended(solution: Solution, **fields: Any) -> Solution:
    """Return a copy with other fields, at a fifth of the cost of `dataclasses.replace`."""
    other = object.__new__(Solution)
    vars(other).update(vars(solution), **fields)
    if "upper" in fields:
        vars(other)["bound"] = fields["upper"]
    return other


def holding(arrays: Mapping[str, Any]) -> Solution:
    """Return an answer that holds these arrays, by name, and states nothing."""
    return with_arrays(_EMPTY, arrays)


def arrays_in(solution: Solution) -> dict[str, Any]:
    """Return every array that an answer holds, by name."""
    return {name: array_in(solution, name) for name in names_in(solution)}


def names_in(solution: Solution) -> list[str]:
    """Name the arrays that an answer holds. None that waits to be read is worked out."""
    fields = vars(solution)
    return [*(name for name in ATTRIBUTES if fields[name] is not None), *solution.variables]


def array_in(solution: Solution, name: str) -> Any:
    """Return an answer's array by its name, or None if the answer lacks it."""
    if name in solution.variables:  # a design's variable may have an attribute's name
        return solution.variables[name]
    return getattr(solution, name) if name in ATTRIBUTES else None


def with_arrays(solution: Solution, arrays: Mapping[str, Any]) -> Solution:
    """Return an answer with these arrays, by name.

    None takes an array out. A `partial` makes one, and where it can, only once that is read.
    """
    variables = dict(solution.variables)
    attributes = {}
    for name, array in arrays.items():
        if name in ATTRIBUTES:
            attributes[name] = array
        elif array is None:
            variables.pop(name, None)
        else:
            variables[name] = array() if isinstance(array, partial) else array
    return amended(solution, variables=variables, **attributes)


def with_bound(solution: Solution, objective: Any, bound: float | None) -> Solution:
    return amended(amended(solution, upper=None if objective.is_minimised else bound), bound=bound)


def refuse_precoders(solution: Solution) -> None:
    """Raise InputError if the answer has precoders."""
    if solution.precoders is not None:
        raise InputError("precoders belong to the downlink with optimal precoding")


_EMPTY = bare()
