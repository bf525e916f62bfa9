"""The drops of arrays that have the drop first. Each becomes a `Problem` when it is asked for."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, numbers, on_host, read_only, require
from ..core.errors import InputError

# The keywords that may have a value for each drop, with the axes of one drop's.
_AXES = dict.fromkeys(("pmax_dbm", "weights", "min_se", "min_sinr_db", "max_load"), 1)
_AXES |= {"pilots": 1, "pilot_dbm": 1, "candidates": 2}


class Stack(Sequence[Any]):
    """`arrays` have the drop first, and `keywords` hold for every drop."""

    def __init__(
        self, constructor: Callable[..., Any], data: dict[str, AnyArray], keywords: dict[str, Any]
    ) -> None:
        self.constructor = constructor
        keywords = {name: on_host(value) for name, value in keywords.items()}
        own = {k: np.array(v) for k, v in keywords.items() if np.ndim(v) == _AXES.get(k, -2) + 1}
        self.arrays = data | own
        self.keywords = {name: value for name, value in keywords.items() if name not in own}
        (first, count), *others = ((name, len(array)) for name, array in self.arrays.items())
        for name, length in others:
            if length != count:
                raise InputError(f"{name} covers {length} drops, but {first} covers {count}")
        self._built: list[Any] = [None] * count
        self[0]  # it checks the keywords

    def __len__(self) -> int:
        return len(self._built)

    def __getitem__(self, index: Any) -> Any:
        if self._built[index] is None:
            own = {name: array[index] for name, array in self.arrays.items()}
            try:
                self._built[index] = self.constructor(**own, **self.keywords)
            except InputError as error:
                raise type(error)(f"drop {index}: {error}") from None
        return self._built[index]


def stacked_channels(h: Any) -> AnyArray:
    h = numbers(on_host(h), "h", "biufc")
    if h.ndim not in (3, 4) or not h.size:
        raise InputError(
            f"h must have the axes (drop, AP, antenna, user), but its shape is {h.shape}"
        )
    h = np.ascontiguousarray(h if h.ndim == 4 else h[:, :, None], np.complex128)
    if not np.isfinite(np.vdot(h, h)):
        require(np.isfinite(h), h, "h", "channels must be finite")
    return read_only(h)


def stacked_gains(gains: Any) -> AnyArray:
    gains = np.ascontiguousarray(numbers(on_host(gains), "gains"), np.float64)
    if gains.ndim != 3 or not gains.size:
        raise InputError(
            f"gains must have the axes (drop, AP, user), but its shape is {gains.shape}"
        )
    if not 0 <= gains.min() <= gains.max() < np.inf:
        require((gains >= 0) & (gains < np.inf), gains, "gains", "a gain is finite and at least 0")
    return read_only(gains)
