"""What an objective declares, and the gaps and losses that follow from that."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats

ROUNDING = 1e-7  # one value has to beat another by this fraction to count as better
SE_UNIT = "bit/s/Hz"


class Kind(Enum):
    """The property of an objective that solvers and bounds rely on."""

    __hash__ = object.__hash__  # every cache of a `Variant` hashes it, and Enum's own is slow

    LOWEST_SINR = auto()
    CONCAVE = auto()  # it grows with Σ w f(log SINR), for a concave f
    SUM_RATE = auto()  # it is Σ w log₂(1 + SINR)
    LEAST_POWER = auto()  # it grows with every power
    EFFICIENCY = auto()  # it is Σ log₂(1 + SINR) over an affine function of the radiated power
    CONSUMPTION = auto()  # it is affine in the radiated power, the rate, the APs and the links
    OWN = auto()  # it is a user's function, of which nothing is known


UTILITIES = (Kind.CONCAVE, Kind.SUM_RATE)
WEIGHTED = (Kind.LOWEST_SINR, *UTILITIES)  # the kinds in which the users' weights count
CONSUMING = (Kind.EFFICIENCY, Kind.CONSUMPTION)  # those in which the power model counts
FLOORED = (*UTILITIES, Kind.LEAST_POWER, *CONSUMING)  # those that take floors
KINDS = (Kind.LOWEST_SINR, *FLOORED)  # those of the built-in objectives
ANY_KIND = (*KINDS, Kind.OWN)


class Utility(NamedTuple):
    """The f of an objective that grows with Σ w_n f(s_n), where s = log SINR.

    f must grow, and be concave in the SINR itself.
    """

    # f, f′ and f″ at s. It is compiled, so it may call NumPy but no function of its own.
    derivatives: Callable[[Floats], tuple[Floats, Floats, Floats]]
    value: Callable[[float, float], float]  # the objective's, from that sum and from Σ w_n

    def of(self, s: Floats) -> Floats:
        return self.derivatives(s)[0]

    def slope(self, s: Floats) -> Floats:
        return self.derivatives(s)[1]


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A figure of merit. No value is negative, and a loss is a ratio."""

    loss_column = "loss_db"  # of the rows: the one that `shown_loss` takes
    is_relative = True  # whether a gap and a loss are fractions, and not differences

    name: str
    kind: Kind
    title: str  # the problem's name, for a heading
    quantity: str  # what its value is, for a heading or an axis
    unit: str  # in which a value is shown
    loss_unit: str  # "dB" or "%"
    is_minimised: bool = False
    # The value from the SINRs (..., user), the radiated power (...) in mW, the problem or the batch
    # that they belong to, and the array namespace.
    value: Callable[[Any, Any, Any, Any], Any]
    tolerance: float | None = None  # the gap that counts as optimal; None takes the problem's
    utility: Utility | None = None

    @property
    def label(self) -> str:
        """The name that a problem shows."""
        return self.name

    def evaluate(self, context: Any, user_sinr: Floats, powers_mw: Any, clusters: Any) -> float:
        """Return one answer's value. `context` is its problem, or has that problem's power model.

        An answer of another type of problem may have None for its powers and its clusters.
        """
        radiated_mw = None if powers_mw is None else powers_mw.sum()
        return float(self.value(user_sinr, radiated_mw, context, np))

    def confirm(self, value: float, evaluate: Callable[[], float]) -> None:
        """Raise InputError if an answer's `value` may be a matter of chance. Ours never is."""

    @property
    def worst(self) -> float:
        return math.inf if self.is_minimised else 0.0

    @property
    def no_bound(self) -> float:
        """The bound that always holds."""
        return 0.0 if self.is_minimised else math.inf

    def ratio(self, value: float, other: float) -> float:
        """Return how good `value` is beside `other`: 1 if they are equal, and less if worse."""
        if value == other:
            return 1.0
        above, below = (other, value) if self.is_minimised else (value, other)
        return above / below if below else math.inf

    def loss(self, value: float, other: float) -> float:
        """Return the fraction by which `value` is worse. Against a bound, this is the gap."""
        return 1 - self.ratio(value, other)

    def loss_db(self, value: float, other: float) -> float:
        ratio = self.ratio(value, other)
        return 0.0 - 10 * math.log10(ratio) if ratio else math.inf

    def beats(self, value: float, other: float, slack: float = ROUNDING) -> bool:
        return self.ratio(other, value) < 1 - slack

    def best(self, values: Iterable[float]) -> float:
        return (min if self.is_minimised else max)(values, default=self.worst)

    def tightest(self, bounds: Iterable[float]) -> float:
        return (max if self.is_minimised else min)(bounds, default=self.no_bound)

    def shown(self, value: float, prelog: float) -> float:
        """Convert a value to `unit`. Whatever is in bit/s/Hz gets the pre-log factor."""
        if self.unit == "dB":
            return 10 * math.log10(value) if value else -math.inf
        return value * prelog if self.unit == SE_UNIT else value

    def heading(self, quantity: str = "", unit: str | None = None) -> str:
        """Write a quantity with its unit. By default it is the value."""
        unit = self.unit if unit is None else unit
        return f"{quantity or self.quantity}{f' ({unit})' if unit else ''}"

    def shown_loss(self, loss_db: Any) -> Any:
        """Convert a loss to `loss_unit`."""
        return loss_db if self.loss_unit == "dB" else 100 * (1 - 10 ** (-loss_db / 10))


def spectral_efficiency(sinr: Any, xp: Any) -> Any:
    """Return log₂(1 + SINR), in bit/s/Hz, without a pre-log factor."""
    return xp.log1p(sinr) / math.log(2)


def geometric_mean(values: Any, weights: Any, xp: Any) -> Any:
    """Return the weighted geometric mean. Where a value is 0, so are the mean and its gradient."""
    is_positive = values > 0
    logs = xp.log(xp.where(is_positive, values, xp.ones_like(values)))
    mean = xp.exp(xp.sum(weights * logs, axis=-1) / xp.sum(weights, axis=-1))
    return mean * xp.all(is_positive, axis=-1)
