"""Complex amplitudes under limits on their powers."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import AnyArray, Floats
from .limited import Limited


@dataclass(frozen=True, eq=False)
class Complex(Limited):
    """Complex numbers, whose squared magnitudes, summed over `shared`, are at most `limit`.

    Attributes:
        shape: A length, or a tuple of them.
        limit: One number, or an array that broadcasts to the shape of those sums.
        shared: An axis, or a tuple of them. Without any, each entry has a limit of its own.

    Examples:
        >>> precoders = cfbench.variables.Complex((8, 4, 6), 200, shared=(1, 2))
    """

    dtype: ClassVar[type] = complex

    @property
    def code_size(self) -> int:
        return 2 * self.size

    def powers(self, array: AnyArray) -> Floats:
        return np.asarray(array.real**2 + array.imag**2)

    def draw(self, rng: np.random.Generator) -> AnyArray:
        amplitudes = np.sqrt(self._drawn_powers(rng))
        return np.asarray(amplitudes * np.exp(2j * np.pi * rng.random(self.shape)))

    def decode(self, code: Any, xp: Any) -> Any:
        pairs = self._shaped(code, 2)
        real = pairs[..., 0]
        imaginary = pairs[..., 1]
        return (real + 1j * imaginary) * self._into_balls(real**2 + imaginary**2, xp)

    def encode(self, array: AnyArray) -> AnyArray:
        return self._out_of_balls(array).ravel().view(np.float64)

    def faded(self, array: AnyArray, factor: Any) -> AnyArray:
        return np.asarray(array * np.sqrt(factor))
