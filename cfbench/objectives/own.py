"""A user's function as the objective. Its value may be negative, so a loss is a difference."""

import math
from functools import cache
from typing import Any, NoReturn

from ..core.errors import Unsupported
from .objective import Kind, Objective

_EQUAL = 1e-10  # values that differ by less than this fraction are the same


class OwnObjective(Objective):
    loss_column = "loss"

    @property
    def worst(self) -> float:
        return -math.inf

    def loss(self, value: float, other: float) -> float:
        return 0.0 if math.isclose(value, other, rel_tol=_EQUAL) else other - value

    def ratio(self, value: float, other: float) -> float:
        loss = self.loss(value, other)
        if not loss or math.isinf(loss):
            return 1 - loss
        return 1 - loss / max(abs(value), abs(other))

    def loss_db(self, value: float, other: float) -> float:
        return math.nan

    def shown_loss(self, loss_db: Any) -> Any:
        return loss_db


@cache
def own_objective(name: str) -> Objective:
    """It takes only the name, so that a stored run opens without the function."""

    def for_many_drops(*_: object) -> NoReturn:
        raise Unsupported(
            f"the objective {name} is a function of one drop's arrays, so a Batch has no value for "
            "it; work it out from user_sinr"
        )

    return OwnObjective(
        name=name,
        kind=Kind.OWN,
        title=f"Objective {name}",
        quantity=name,
        unit="",
        loss_unit="",
        value=for_many_drops,
        tolerance=1e-12,
    )
