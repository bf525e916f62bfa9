"""What an objective declares."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats


class Utility(NamedTuple):
    """The f of an objective that grows with Σ w_n f(s_n), where s = log SINR."""

    of: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    is_concave: bool  # or else convex
    value: Callable[[float, float], float]  # the objective's, from that sum and from Σ w_n


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A figure of merit. Every value is positive, and is maximised."""

    name: str
    quantity: str  # what its value is, for a heading or an axis
    # The value from SINRs (..., user) and weights, written against an array namespace.
    value: Callable[[Any, Any, Any], Any]
    in_db: bool  # a value and a loss are shown in dB, or else in bit/s/Hz and in percent
    tolerance: float | None = None  # the gap that counts as optimal; None takes the problem's
    utility: Utility | None = None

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


def spectral_efficiency(sinr: Any, xp: Any) -> Any:
    """In bit/s/Hz, without a pre-log factor."""
    return xp.log1p(sinr) / math.log(2)


def geometric_mean(values: Any, weights: Any, xp: Any) -> Any:
    with np.errstate(divide="ignore"):
        return xp.exp(xp.sum(weights * xp.log(values), axis=-1) / xp.sum(weights, axis=-1))
