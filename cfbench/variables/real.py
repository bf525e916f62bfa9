"""Real numbers between two ends."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Floats, require
from .variable import NEARLY_ONE, ROUNDING, Variable, broadcast, folded_angles

_NOISE = 1e-6  # of the range


@dataclass(frozen=True, eq=False)
class Real(Variable):
    """Real numbers within two ends, such as positions, or shares of time.

    Attributes:
        shape: A length, or a tuple of them.
        low: The lower end: one number, or an array that broadcasts to the shape.
        high: The upper end, likewise.

    Examples:
        >>> positions_m = cfbench.variables.Real((4, 2), 0, [100, 50])
    """

    low: Any
    high: Any

    def _checked_arguments(self, shape: tuple[int, ...]) -> dict[str, Any]:
        low = broadcast(self.low, "low", shape)
        high = broadcast(self.high, "high", shape)
        require(low <= high, low, "low", "that is above high, so the range is empty")
        return {"low": low, "high": high}

    def _within(self, array: AnyArray, name: str, forgives: bool) -> AnyArray:
        inside = np.clip(array, self.low, self.high)
        size = np.where(self.high > self.low, self.high - self.low, np.abs(self.high))
        is_near = np.abs(array - inside) <= (_NOISE if forgives else ROUNDING) * size
        if not is_near.all():
            ends = (each[~is_near][0] for each in (self.low, self.high))
            require(is_near, array, name, "its range is {:g} to {:g}".format(*ends))
        return np.asarray(inside)

    def draw(self, rng: np.random.Generator) -> AnyArray:
        return np.asarray(rng.uniform(self.low, self.high, self.shape))

    def decode(self, code: Any, xp: Any) -> Any:
        low = xp.asarray(self.low, copy=True)
        high = xp.asarray(self.high, copy=True)
        return xp.minimum(low + (high - low) * xp.sin(self._shaped(code)) ** 2, high)

    def encode(self, array: AnyArray) -> AnyArray:
        fractions = (array - self.low) / np.where(self.high > self.low, self.high - self.low, 1)
        return np.ravel(np.arcsin(np.sqrt(np.clip(fractions, 1e-12, NEARLY_ONE))))

    def folded(self, code: Floats) -> Floats:
        return folded_angles(code)

    def faded(self, array: AnyArray, factor: Any) -> AnyArray:
        return np.asarray(self.low + factor * (array - self.low))

    def nudged(self, array: AnyArray, steps: Floats) -> AnyArray:
        return np.asarray(array + steps * (array - self.low))
