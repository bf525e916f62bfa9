"""What a table's reader has to know beforehand."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import AnyArray, Bools


@dataclass(frozen=True)
class Reading:
    gains: bool = False  # whether it holds gains, or else powers, a mask or values per user
    decibels: bool = False
    losses: bool = False  # the values are gains with the other sign
    floor: float | None = None  # the value that stands for "not heard"
    sheet: str | None = None
    cells: str | None = None  # a range such as "B2:E7"
    nan: bool = False  # whether a cell may hold NaN
    # For a table that may hold several things, as one of answers does:
    shape: tuple[int, ...] = ()  # of what is wanted, for one drop: (user,), or (AP, ..., user)
    columns: tuple[str, ...] = ()  # the variables that the user has named

    @property
    def has_quantities(self) -> bool:
        return bool(self.shape or self.columns)

    @property
    def is_per_user(self) -> bool:
        return len(self.shape) == 1

    @property
    def allows_nan(self) -> bool:
        return self.nan or (self.floor is not None and math.isnan(self.floor))

    def at_floor(self, values: AnyArray) -> Bools:
        """Mark the values that the floor says are not heard.

        A very weak floor in dB also marks whatever is weaker still.
        """
        floor = self.floor
        if floor is None or math.isnan(floor):
            return np.isnan(values) & (floor is not None)
        if self.decibels and (floor > 0 if self.losses else floor < 0):
            return values >= floor if self.losses else values <= floor
        return np.asarray(values == floor)
