"""Angles, which may have few levels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Floats, require, whole
from .variable import Variable

_NOISE = 1e-5  # radians: a level that was worked out in single precision is still that level


@dataclass(frozen=True, eq=False)
class Phase(Variable):
    """Angles in radians, such as those of a reflecting surface.

    Attributes:
        shape: A length, or a tuple of them.
        levels: If it is given, each angle is a multiple of 2π / levels.

    Examples:
        >>> with_two_bits = cfbench.variables.Phase(64, levels=4)
    """

    levels: int | None = None

    @property
    def level_count(self) -> int | None:
        return self.levels

    def _checked_arguments(self, shape: tuple[int, ...]) -> dict[str, Any]:
        return {"levels": None if self.levels is None else whole(self.levels, "levels")}

    def _within(self, array: AnyArray, name: str, forgives: bool) -> AnyArray:
        if self.levels is None:
            return array
        nearest: AnyArray = self.decode(self.encode(array), np)
        is_level = np.abs(np.exp(1j * array) - np.exp(1j * nearest)) <= _NOISE
        require(is_level, array, name, f"it must be a multiple of 2π / {self.levels}, in radians")
        return nearest

    def draw(self, rng: np.random.Generator) -> AnyArray:
        if self.levels is None:
            return np.asarray(rng.uniform(0, math.tau, self.shape))
        return np.asarray(self.decode(rng.integers(self.levels, size=self.size), np))

    def decode(self, code: Any, xp: Any) -> Any:
        if self.levels is None:
            return self._shaped(code) % math.tau
        return self._shaped(code) * (math.tau / self.levels)

    def encode(self, array: AnyArray) -> AnyArray:
        if self.levels is None:
            return array.ravel()
        return np.ravel(np.rint(array * (self.levels / math.tau)) % self.levels).astype(np.int64)

    def nudged(self, array: AnyArray, steps: Floats) -> AnyArray:
        return array if self.levels else np.asarray(array + math.tau * steps)
