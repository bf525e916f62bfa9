"""What every kind of variable knows. Its methods are internal.

A search sees a variable as a flat *code*. That of a discrete variable holds whole numbers under its
`level_count`. That of a continuous one holds real numbers of the order of 1, without any bounds:
whatever they are, `decode` gives a value within the kind.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import AnyArray, Floats, frozen, numbers, on_host, require, whole
from ..core.errors import InputError
from ..core.limits import check_design_size

# A sine has no slope at its peak, so a code that started right there could never leave.
NEARLY_ONE = 1 - 1e-4
ROUNDING = 1e-9  # of a range or a limit


@dataclass(frozen=True, eq=False)
class Variable(ABC):
    dtype: ClassVar[type] = float

    shape: Any  # a `Design` turns it into a tuple

    @property
    def size(self) -> int:
        return int(math.prod(self.shape))

    @property
    def level_count(self) -> int | None:
        """The number of values that an entry can have, or None if the variable is continuous."""
        return None

    @property
    def code_size(self) -> int:
        return self.size

    def settled(self) -> Self:
        """Check the arguments, and return a copy with each in its one form.

        A `Design` calls this, since only it knows the name for a message.
        """
        lengths = self.shape if isinstance(self.shape, tuple | list) else (self.shape,)
        shape = tuple(whole(length, "each length in its shape") for length in lengths)
        check_design_size({"it": math.prod(shape)}, {})  # before any array of that size is made
        return replace(self, shape=shape, **self._checked_arguments(shape))

    def checked(self, value: ArrayLike, name: str, forgives: bool = False) -> AnyArray:
        """Return an answer's array, or raise InputError if it lies outside the kind.

        With `forgives`, a numerical solver's noise is taken out first.
        """
        array = numbers(on_host(value), name, "biufc" if self.dtype is complex else "biuf")
        if array.squeeze().shape != tuple(length for length in self.shape if length > 1):
            raise InputError(f"{name} must have the shape {self.shape}, not {array.shape}")
        array = np.array(array.reshape(self.shape), np.result_type(self.dtype, float))
        require(np.isfinite(array), array, name, "it must be finite")
        return frozen(np.asarray(self._within(array, name, forgives), self.dtype))

    @abstractmethod
    def _checked_arguments(self, shape: tuple[int, ...]) -> dict[str, Any]: ...

    @abstractmethod
    def _within(self, array: AnyArray, name: str, forgives: bool) -> AnyArray:
        """Hold a finite array of the right shape to the kind's own rule."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> AnyArray:
        """Draw a value uniformly. Baselines and stored runs rest on this, so it never changes."""

    @abstractmethod
    def decode(self, code: Any, xp: Any) -> Any:
        """Return the values (..., *shape) of codes (..., code_size), in the library `xp`."""

    @abstractmethod
    def encode(self, array: AnyArray) -> AnyArray:
        """Return the code of a value, or of one nearby that lies inside the kind."""

    def folded(self, code: Floats) -> Floats:
        """Return a code of the same value, which is small wherever the value is nearly off."""
        return code

    def faded(self, array: AnyArray, factor: Any) -> AnyArray:
        """Return the array with that fraction of its power, if the kind has a way to be off."""
        return array

    def nudged(self, array: AnyArray, steps: Floats) -> AnyArray:
        """Move each entry by that fraction of its size. A discrete one stays."""
        return array

    def _shaped(self, code: Any, *further: int) -> Any:
        return code.reshape((*code.shape[:-1], *self.shape, *further))


def folded_angles(angles: Floats) -> Floats:
    """Return the angles within ±π/2 that have the same sines. Those already there stay exactly."""
    turns = np.round(angles / np.pi)
    return np.asarray((angles - turns * np.pi) * (-1.0) ** turns)


def broadcast(value: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """Return finite numbers in that shape, or raise InputError."""
    array = numbers(on_host(value), name)
    require(np.isfinite(array), array, name, "it must be finite")
    try:
        return frozen(np.array(np.broadcast_to(array, shape), np.float64))
    except ValueError:
        raise InputError(
            f"{name} has the shape {array.shape}, which does not fit {shape}"
        ) from None
