"""The floors on the users' SINRs."""

import contextlib
from typing import Any

import numpy as np

from ...core.arrays import MAX_WEIGHT, Floats, decibels, frozen, numbers, per_user, require
from ...core.errors import InputError
from ...models.model import Model
from ...models.network import Network
from ...objectives import objective_for
from ...objectives.max_min import MAX_MIN
from ...objectives.objective import Kind
from ..base import FLOOR_ROUNDING, BaseProblem, floors_of
from ..declarations.conflicts import Conflict
from ..evaluated import Evaluated
from ..forms.affine import Affine
from ..network_problem import NetworkProblem
from .constraint import Constraint, Outage

FLOOR_NOISE = 1e-4  # an SINR up to this fraction under its floor is a numerical solver's noise
_FAINT = 1e-12  # the weight of a user without a floor, beside the lowest floor
# The last fractions of the way to an answer that meets the floors with nothing to spare. Short of
# the whole way, a user without a floor keeps some power, so that a product is not 0.
NEARLY_ALL_THE_WAY = (*(1 - np.geomspace(0.1, 1e-13, 13)), 1.0)
_GIVING_WAY = (0.0, *np.geomspace(1e-9, 1, 28)[:-1], *NEARLY_ALL_THE_WAY)  # of each user's lead


def _pose(network: Network, model: Model) -> Floats | None:
    """Return each user's floor as a linear SINR, or None if the problem has none."""
    if network.min_se is None and network.min_sinr_db is None:
        if objective_for(network.objective).is_minimised:
            raise InputError(f"{network.objective} needs floors; give min_se or min_sinr_db")
        return None
    name = "min_sinr_db" if network.min_se is None else "min_se"
    if network.min_se is not None and network.min_sinr_db is not None:
        raise InputError("give either min_se or min_sinr_db, not both")
    given = numbers(getattr(network, name), name).astype(np.float64)
    users = model.gains.shape[1]
    with np.errstate(over="ignore"):
        if name == "min_se":
            require(given >= 0, given, name, "a spectral efficiency is at least 0")
            linear = np.expm1(given * np.log(2) / model.prelog(network.coherence))
        else:
            linear = 10 ** (given / 10)
    is_in_range = (linear == 0) | ((linear >= 1e-20) & (linear <= 1e20))
    require(is_in_range, given, name, "a floor is an SINR within ±200 dB, or none")
    return frozen(per_user(linear, name, users))


def shortfall(user_sinr: Floats, floors: Floats) -> Floats:
    """Return the fraction by which each user misses its floor. It is negative above the floor."""
    return np.asarray(1 - user_sinr / np.where(floors > 0, floors, np.inf) - (floors == 0))


def meets_floors(problem: BaseProblem, user_sinr: Floats) -> bool:
    """Tell whether no SINR is under its floor by more than rounding."""
    return bool(shortfall(user_sinr, floors_of(problem)).max() <= problem._floor_rounding)


def _check(problem: BaseProblem, answer: Evaluated) -> None:
    if not meets_floors(problem, answer.user_sinr):
        user = int(shortfall(answer.user_sinr, floors_of(problem)).argmax())
        raise Outage(
            f"user {user}'s SINR of {decibels(answer.user_sinr[user]):.4f} dB is under its floor "
            f"of {decibels(floors_of(problem)[user]):.4f} dB",
            answer,
        )


def _columns(problem: BaseProblem, answer: Evaluated) -> dict[str, Any]:
    """Return the fraction of the floors that are met. Noise counts only if it is all the outage."""
    missed = shortfall(answer.user_sinr, floors_of(problem))
    forgiven = FLOOR_NOISE if missed.max() > FLOOR_NOISE else problem._floor_rounding
    return {"floors_met": float((missed <= forgiven).mean())}


FLOORS = Constraint(
    trait="floors",
    pose=_pose,
    conflicts=(
        Conflict(
            "floors",
            (Kind.LOWEST_SINR,),
            "that raises the lowest SINR anyway, so choose another objective, such as least-power",
        ),
    ),
    check=_check,
    columns=_columns,
)


def least_powers(z: Floats, sigma: Floats, sinr: Floats, units: Floats) -> Floats | None:
    """Solve p = sinr · (Z p + σ), or return None if no powers reach `sinr`.

    `units` is a rough guess of p, in which every power is found to the same relative precision.
    """
    sends = sinr > 0
    powers = np.zeros(len(sinr))
    if not sends.all():
        z = z[np.ix_(sends, sends)]
    sinr = sinr[sends]
    noise = sinr * sigma[sends]
    units = np.maximum(units[sends], noise)
    with contextlib.suppress(np.linalg.LinAlgError):
        matrix = np.eye(len(sinr)) - (sinr / units)[:, None] * z * units
        powers[sends] = np.linalg.solve(matrix, noise / units) * units
        if (powers[sends] > 0).all():
            return powers
    return None


def meeting_floors(model: Affine, powers: Floats) -> Floats | None:
    """Return powers near these that meet the floors, or None if there are none.

    Each user keeps its SINR or is raised to its floor. If that takes too much power, the users
    above their floors give way.
    """
    sinr = model.sinr(powers)
    if shortfall(sinr, model.floors).max() <= FLOOR_ROUNDING:
        return powers
    lead = np.maximum(sinr - model.floors, 0)
    for fraction in _GIVING_WAY:
        found = least_powers(model.z, model.sigma, model.floors + (1 - fraction) * lead, powers)
        if found is not None and model.limits.loads(found).max() <= 1 + 1e-13:
            return found
    return None


def max_min_over_floors(problem: NetworkProblem) -> Any:
    """Return the max-min problem whose weights are the floors.

    A weight must be positive, so a user without a floor gets a faint one. That is good enough for a
    search's start, but it settles nothing, since such a user may be far weaker still.
    """
    floors = floors_of(problem)
    faint = max(_FAINT * floors[floors > 0].min(initial=1.0), 1 / MAX_WEIGHT)
    weights = np.where(floors > 0, floors, faint)
    dropped = dict.fromkeys(("min_se", "min_sinr_db", "constraints"))
    return problem.replace(objective=MAX_MIN.name, weights=weights, **dropped)
