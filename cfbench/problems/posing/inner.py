"""The inner problem of a design: what its function returns for some values of the variables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...models.design import GivenDesign, Values, at
from ...models.network import Network, changed
from ...models.settings import SETTINGS
from ..base import network_of
from ..solution import ATTRIBUTES
from .downlink import Downlink, EitherLink
from .precoding import Precoding
from .user_powers import UserPowerProblem

_SEEDS = (1, 2, 3)  # of further values, which show the settings that the variables decide


def posed_at(given: GivenDesign, values: Values) -> EitherLink:
    """Pose the function's problem under a run's settings, and hold it to the first one."""
    problem = _returned(given, values)
    _check_alike(given, problem, values)
    if not given.overrides:
        return problem
    if decided := _differing(given.first, problem, given.overrides):
        raise given.function.fault(f"sets {decided[0]} by the variables, so no option can set it")
    try:
        return problem.replace(**given.overrides)
    except InputError as error:
        names = " and ".join(given.overrides)
        raise given.function.fault(f"poses no problem with that {names}: {error}") from None


def first_inner(given: GivenDesign) -> EitherLink:
    """Pose a new design's problem at seeded values, so that its function's faults show at once."""
    if taken := [name for name in given.variables if name in ATTRIBUTES]:
        raise InputError(
            f"the variable {taken[0]} has the name of an inner problem's array; rename it"
        )
    first, again = (_returned(given, given.seeded_values()) for _ in range(2))
    given.function.check_repeated(plain_sinr(first), plain_sinr(again))
    return first


def network_around(given: GivenDesign) -> Network:
    """Return the first problem's network, less the settings that the variables are seen to decide.

    No heading then states those of the seeded values.
    """
    others = (posed_at(given, given.seeded_values(seed)) for seed in _SEEDS)
    decided = {name for other in others for name in _differing(given.first, other, SETTINGS)}
    defaults = {name: getattr(Network, name) for name in decided}
    return changed(network_of(given.first), defaults | {"design": given})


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
        "scheme": getattr(problem, "scheme", None),
        "number of APs": problem.aps,
        "number of antennas": problem.antennas,
        "pre-log factor": problem.prelog,
        "choice of pilots": problem.choose_pilots,
        "weights": problem.weights.tolist(),
        "floors": problem.min_sinr is not None and problem.min_sinr.tolist(),
    }


def _check_alike(given: GivenDesign, problem: EitherLink, values: Values) -> None:
    before = _facts(given.first)
    now = _facts(problem)
    if before != now:
        name = next(name for name in before if before[name] != now[name])
        change = "" if name in ("weights", "floors") else f" from {before[name]} to {now[name]}"
        raise given.function.fault(
            f"changes the {name}{change} {at(values)}; keep that the same for all values, or write "
            "the rates as se="
        )


def _differing(first: EitherLink, problem: EitherLink, names: Iterable[str]) -> list[str]:
    """Return those settings in which they differ. A user's functions may be new in each call."""
    old = vars(first._network)
    new = vars(problem._network)
    settings = (name for name in names if name not in ("objective", "constraints", "scheme"))
    return [k for k in settings if not (old[k] is new[k] or np.array_equal(old[k], new[k]))]
