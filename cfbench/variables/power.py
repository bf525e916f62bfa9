"""Powers under limits on their sums."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Floats, require
from ..core.noise import NEGLIGIBLE
from .limited import Limited


@dataclass(frozen=True, eq=False)
class Power(Limited):
    """Numbers of at least 0, whose sums over the axes `shared` are at most `limit`.

    Attributes:
        shape: A length, or a tuple of them.
        limit: One number, or an array that broadcasts to the shape of those sums.
        shared: An axis, or a tuple of them. Without any, each entry has a limit of its own.

    Examples:
        >>> of_8_aps_to_4_users = cfbench.variables.Power((8, 4), 200, shared=1)
    """

    def powers(self, array: AnyArray) -> Floats:
        return array

    def _within(self, array: AnyArray, name: str, forgives: bool) -> AnyArray:
        least = -NEGLIGIBLE * self._radii**2 if forgives else 0.0
        require(array >= least, array, name, "a power is linear, not dB, and cannot be negative")
        return super()._within(np.maximum(array, 0), name, forgives)

    def draw(self, rng: np.random.Generator) -> AnyArray:
        return self._drawn_powers(rng)

    def decode(self, code: Any, xp: Any) -> Any:
        squares = self._shaped(code) ** 2
        return squares * self._into_balls(squares, xp) ** 2

    def encode(self, array: AnyArray) -> AnyArray:
        return self._out_of_balls(np.sqrt(array)).ravel()

    def faded(self, array: AnyArray, factor: Any) -> AnyArray:
        return np.asarray(array * factor)
