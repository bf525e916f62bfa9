"""One of several options for each entry."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import AnyArray, is_whole, require, whole
from .variable import Variable


@dataclass(frozen=True, eq=False)
class Choice(Variable):
    """Whole numbers from 0 to `count` − 1, such as each AP's mode or each antenna's port.

    Attributes:
        shape: A length, or a tuple of them.
        count: The number of options that each entry has.

    Examples:
        >>> on_or_off = cfbench.variables.Choice(8, 2)
    """

    dtype: ClassVar[type] = int

    count: int

    @property
    def level_count(self) -> int:
        return self.count

    def _checked_arguments(self, shape: tuple[int, ...]) -> dict[str, Any]:
        return {"count": whole(self.count, "count")}

    def _within(self, array: AnyArray, name: str, forgives: bool) -> AnyArray:
        is_option = (array >= 0) & (array < self.count) & is_whole(array)
        require(is_option, array, name, f"it must be a whole number from 0 to {self.count - 1}")
        return array

    def draw(self, rng: np.random.Generator) -> AnyArray:
        return np.asarray(rng.integers(self.count, size=self.shape))

    def decode(self, code: Any, xp: Any) -> Any:
        return self._shaped(code)

    def encode(self, array: AnyArray) -> AnyArray:
        return array.ravel()
