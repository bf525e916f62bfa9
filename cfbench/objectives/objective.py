"""What an objective declares."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A figure of merit. Every value is positive, and is maximised."""

    name: str
    quantity: str  # what its value is, for a heading or an axis
    # The value from SINRs (..., user) and weights, written against an array namespace.
    value: Callable[[Any, Any, Any], Any]
    in_db: bool  # a value and a loss are shown in dB, or else in bit/s/Hz and in percent
    tolerance: float | None = None  # the gap that counts as optimal; None takes the problem's

    @property
    def unit(self) -> str:
        return "dB" if self.in_db else "bit/s/Hz"

    @property
    def loss_unit(self) -> str:
        return "dB" if self.in_db else "%"

    def shown(self, value: float) -> float:
        """In `unit`."""
        if not self.in_db:
            return value
        return 10 * math.log10(value) if value else -math.inf

    def shown_loss(self, loss_db: Any) -> Any:
        """In `loss_unit`."""
        return loss_db if self.in_db else 100 * (1 - 10 ** (-loss_db / 10))
