"""A user's function as the objective. Its value may be negative, so a loss is a difference."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

from ..core.arrays import Floats
from ..core.errors import Unsupported
from ..core.own import CallableName, OwnFunction
from .objective import Kind, Objective
from .outcome import Outcome

_EQUAL = 1e-10  # values that differ by less than this fraction are the same


@dataclass(frozen=True, kw_only=True)
class OwnObjective(Objective):
    loss_column = "loss"
    is_relative = False

    function: OwnFunction | None

    @property
    def label(self) -> str:
        return CallableName.of(self.function) if self.function else self.name

    def evaluate(self, context: Any, user_sinr: Floats, powers_mw: Any, clusters: Any) -> float:
        """Return the least of the function's entries."""
        outcome = Outcome.of(context, user_sinr, powers_mw, clusters)
        return float(self.entries(context, outcome).min())

    def entries(self, context: Any, outcome: Outcome) -> Floats:
        """Call the function, and return its number or array in a row. −inf means worthless."""
        function = self.function
        assert function
        entries = function(context, outcome).ravel()
        if not entries.size:
            raise function.fault("returned an empty array")
        if not (least := entries.min()) < math.inf:
            raise function.fault(f"returned {'NaN' if math.isnan(least) else least}")
        return entries

    def confirm(self, value: float, evaluate: Callable[[], float]) -> None:
        assert self.function
        self.function.check_repeated(value, evaluate())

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


@lru_cache(16)
def own_objective(name: str, function: OwnFunction | None = None) -> OwnObjective:
    """Make the objective of a user's function. A stored run's rows need only its name."""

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
        function=function,
    )
