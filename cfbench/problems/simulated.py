"""The SINRs or SEs that an answer's author has worked out, and how far they are from ours.

They stand beside an answer's arrays, and are no part of what is scored.
"""

import math
import re
from collections.abc import Collection, Mapping
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, decibels, nearly_real, numbers
from ..core.errors import InputError
from ..objectives.objective import spectral_efficiency
from .base import BaseProblem

AGREES_DB = 0.02  # a noise of −94 dBm for the textbook's −93.99 is within that
_RANGE_DB = (-90.0, 200.0)  # any SINR under it counts as 0
_COARSE_DB = 0.5
_MOST_DECIMALS = 6


class Quantity(Enum):
    SINR = "SINR"
    SINR_DB = "SINR in dB"
    SE = "SE"


SIMULATED = {
    "user_sinr": Quantity.SINR,
    "sinr": Quantity.SINR,
    "user_sinr_db": Quantity.SINR_DB,
    "sinr_db": Quantity.SINR_DB,
    "user_se": Quantity.SE,
    "se": Quantity.SE,
}
_BY_LETTERS = {name.replace("_", ""): quantity for name, quantity in SIMULATED.items()}


class Comparison(NamedTuple):
    """A simulator's numbers beside ours, in its unit: (user,), or (1,) for the worst user."""

    quantity: Quantity
    theirs: Floats
    ours: Floats
    errors_db: Floats  # their SINRs over ours, beyond their rounding; NaN where they have none
    telling: int  # how many of them are neither 0, nor so coarse that many SINRs would match


def quantity_named(name: object) -> Quantity | None:
    """Return what a name stands for, if anything. Case and underscores make no difference."""
    return _BY_LETTERS.get(re.sub(r"[\W_]", "", str(name).lower()))


def simulated_in(answer: Mapping[str, Any], declared: Collection[str]) -> dict[str, Any]:
    """Return the simulator's numbers in an answer. An array that is `declared` keeps its name."""
    return {name: answer[name] for name in answer if name not in declared and quantity_named(name)}


def compared(
    problem: BaseProblem, user_sinr: Floats, simulated: Mapping[str, Any]
) -> list[Comparison]:
    """Hold each of the simulator's arrays against the SINRs (user,) that we have worked out."""
    return [_comparison(problem, user_sinr, *named) for named in simulated.items()]


def errors_of(comparisons: list[Comparison]) -> Floats:
    """Return the errors in dB of all the numbers that the simulator has given."""
    errors = np.concatenate([np.empty(0), *(each.errors_db for each in comparisons)])
    return np.asarray(errors[~np.isnan(errors)])


def _comparison(problem: BaseProblem, user_sinr: Floats, name: str, given: Any) -> Comparison:
    quantity = quantity_named(name)
    assert quantity
    array = nearly_real(numbers(given, name, "biufc"))
    theirs = numbers(array, name).astype(np.float64).ravel()
    if len(theirs) not in (1, problem.users):
        raise InputError(
            f"{name} has the shape {array.shape}, and not one number for each of the "
            f"{problem.users} users, or one for the worst"
        )

    slack = _rounding(theirs, quantity)
    low, high = (_level_db(theirs + step, quantity, problem.prelog) for step in (-slack, slack))
    telling = int(((low > _RANGE_DB[0]) & (high - low < _COARSE_DB)).sum())

    def against(sinr: Floats) -> Comparison:
        ours = _from_sinr(sinr, quantity, problem.prelog)
        nearest = np.clip(ours, theirs - slack, theirs + slack)
        errors = _level_db(nearest, quantity, problem.prelog) - decibels(sinr).clip(*_RANGE_DB)
        return Comparison(quantity, theirs, ours, errors, telling)

    if len(theirs) == problem.users:
        return against(user_sinr)
    # The worst SINR may be meant over its user's weight, as max-min has it.
    worst = (each.min(keepdims=True) for each in (user_sinr, user_sinr / problem.weights))
    return min(map(against, worst), key=lambda each: abs(each.errors_db[0]))


def _from_sinr(sinr: Floats, quantity: Quantity, prelog: float) -> Floats:
    if quantity == Quantity.SE:
        return np.asarray(prelog * spectral_efficiency(sinr, np))
    return decibels(sinr) if quantity == Quantity.SINR_DB else sinr


def _level_db(values: Floats, quantity: Quantity, prelog: float) -> Floats:
    """Return the SINRs in dB that these values stand for."""
    if quantity == Quantity.SE:
        values = np.expm1((values / prelog * math.log(2)).clip(max=100))
    levels = values if quantity == Quantity.SINR_DB else decibels(values.clip(0))
    return levels.clip(*_RANGE_DB)


def _rounding(values: Floats, quantity: Quantity) -> float:
    """Return half of the last decimal place that the values are written with, or 0.

    Round numbers are more often targets than results, so they count as written with two places,
    or with one in dB.
    """
    finite = values[np.isfinite(values)]
    for places in range(1 if quantity == Quantity.SINR_DB else 2, _MOST_DECIMALS + 1):
        rounded = finite.round(places)
        if (np.abs(finite - rounded) <= 1e-12 * np.abs(rounded)).all():
            return 0.5 / 10.0**places
    return 0.0
