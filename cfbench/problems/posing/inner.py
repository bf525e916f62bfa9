"""The inner problem of a design: what its function returns for some values of the variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.own import OwnFunction
from ...models.design import GivenDesign, Values, at
from ...models.network import Network, changed
from ...models.settings import SETTINGS
from ..base import network_of
from ..solution import ATTRIBUTES
from .downlink import Downlink, EitherLink
from .precoding import Precoding
from .user_powers import UserPowerProblem

# What a run may override. The field `constraints` of a design's network holds the design's own.
_OVERRIDABLE = (*(name for name in SETTINGS if name != "constraints"), "ap_pmax_dbm", "precoding")


@dataclass
class Inner:
    """It poses a design's inner problems, and holds them to the `first` one."""

    given: GivenDesign
    overrides: dict[str, Any]  # a run's settings, in the place of the function's
    first: EitherLink
    constraints: Sequence[OwnFunction] = ()  # those of the design that judge the inner answer

    @classmethod
    def of(cls, network: Network, scheme: str | None) -> "Inner":
        given = network.design
        assert given
        own = network_of(given.first)
        overrides = _differences(own, network)
        if scheme and scheme != getattr(given.first, "scheme", scheme):
            overrides["scheme"] = scheme
        if not overrides:
            return cls(given, overrides, given.first)
        other = network_of(_returned(given, given.seeded_values(1)))
        for name in overrides.keys() & _differences(own, other).keys():
            if not isinstance(getattr(own, name), OwnFunction):  # a closure is new in each call
                raise InputError(f"{name} cannot be set, since the design's variables decide it")
        return cls(given, overrides, given.first.replace(**overrides))

    def at(self, values: Values) -> EitherLink:
        problem = _returned(self.given, values)
        _check_alike(self.given, self.given.first, problem, values)
        try:
            return problem.replace(**self.overrides) if self.overrides else problem
        except InputError as error:
            raise self.given.function.fault(f"poses no problem {at(values)}: {error}") from None


def first_inner(given: GivenDesign) -> EitherLink:
    """Pose a new design's problem at seeded values, so that its function's faults show at once."""
    if taken := [name for name in given.variables if name in ATTRIBUTES]:
        raise InputError(
            f"the variable {taken[0]} has the name of an inner problem's array; rename it"
        )
    first, again, other = (_returned(given, given.seeded_values(seed)) for seed in (0, 0, 1))
    _check_alike(given, first, other, given.seeded_values(1))
    given.function.check_repeated(plain_sinr(first), plain_sinr(again))
    return first


def network_around(given: GivenDesign) -> Network:
    return changed(network_of(given.first), {"design": given})


def plain_powers(problem: EitherLink) -> Any:
    """Return an answer that takes no solver: full power, or precoders along the channels."""
    if isinstance(problem, UserPowerProblem):
        return problem.pmax_mw
    powers = problem.candidates * problem.ap_pmax_mw[:, None] / problem.users
    if not isinstance(problem, Precoding):
        return powers
    lengths = np.linalg.norm(problem.h, axis=1) + 1e-300
    return problem.h * (np.sqrt(powers) / lengths)[:, None]


def plain_sinr(problem: EitherLink) -> Floats:
    """Return the SINRs of the `plain_powers`, which change with the model and with the limits."""
    if not isinstance(problem, UserPowerProblem):
        return problem.user_sinr(plain_powers(problem))
    form = problem._form
    return problem.user_sinr(plain_powers(problem), form.to_clusters(form.largest()))


def _returned(given: GivenDesign, values: Values) -> EitherLink:
    problem = given.call(values)
    if not isinstance(problem, UserPowerProblem | Downlink):
        kind = type(problem).__name__
        raise given.function.fault(f"returned {kind}, and not a cfbench.Problem or its downlink")
    return problem


def _facts(problem: EitherLink) -> dict[str, Any]:
    """Return what the rows take to be the same for all of a drop's answers."""
    return {
        "number of users": problem.users,
        "objective": str(problem.objective),
        "kind of problem": problem._type,
        "number of APs": problem.aps,
        "number of antennas": problem.antennas,
        "pre-log factor": problem.prelog,
        "choice of pilots": problem.choose_pilots,
        "weights": problem.weights.tolist(),
        "floors": problem.min_sinr is not None and problem.min_sinr.tolist(),
    }


def _check_alike(
    given: GivenDesign, first: EitherLink, problem: EitherLink, values: Values
) -> None:
    before = _facts(first)
    now = _facts(problem)
    if before != now:
        name = next(name for name in before if before[name] != now[name])
        change = "" if name in ("weights", "floors") else f" from {before[name]} to {now[name]}"
        raise given.function.fault(
            f"changes the {name}{change} {at(values)}; keep that the same for all values, or write "
            "the rates as se="
        )


def _differences(network: Network, other: Network) -> dict[str, Any]:
    """Return the settings in which the `other` network differs."""
    pairs = ((name, getattr(network, name), getattr(other, name)) for name in _OVERRIDABLE)
    return {name: new for name, old, new in pairs if not (old is new or np.array_equal(old, new))}
