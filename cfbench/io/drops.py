"""A file's arrays, drop by drop."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..core.arrays import AnyArray
from ..models.fading import drop_rng, rayleigh
from ..models.network import Network


@dataclass(frozen=True)
class PerDrop:
    """An array with the drops on its first axis. If that has length 1, all drops share it."""

    array: AnyArray
    first: int = 0

    def at(self, drop: int) -> Any:
        return self.array[0 if len(self.array) == 1 else drop - self.first]

    def part(self, drops: range) -> "PerDrop":
        if len(self.array) == 1:
            return self
        return PerDrop(self.array[drops.start - self.first : drops.stop - self.first], drops.start)


def at(values: Mapping[str, Any], drop: int) -> dict[str, Any]:
    return {k: v.at(drop) if isinstance(v, PerDrop) else v for k, v in values.items()}


def part(values: Mapping[str, Any], drops: range) -> dict[str, Any]:
    """Cut each `PerDrop` among the values down to `drops`, so that little is sent to a worker."""
    return {k: v.part(drops) if isinstance(v, PerDrop) else v for k, v in values.items()}


@dataclass(frozen=True)
class Stored:
    """A file's `h`, `gains` or `covariances`, or its moments, estimates or coefficients."""

    arrays: dict[str, Any]
    antennas: int | None
    count: int | None  # of drops; None for one table of gains, on which any number can be drawn
    seed: int
    fading: bool = False  # whether to draw h on top of the gains
    unmeasured_users: bool = False  # whether some users are only padding

    @property
    def is_random(self) -> bool:
        return self.fading

    def network(self, drop: int) -> Network:
        found = at(self.arrays, drop)
        if "signal" in found:
            found["coefficients"] = tuple(map(found.pop, ("signal", "interference", "noise")))
        if "mean" in found:
            found["moments"] = tuple(map(found.pop, ("mean", "square", "norm")))
        if "errors" in found:
            found["estimates"] = found["estimates"], found.pop("errors")
            found["combining"] = "mmse"
        if "covariances" in found:
            found["model"] = "statistical"
        if self.fading:
            found["h"] = rayleigh(drop_rng(self.seed, drop), found["gains"], self.antennas or 1)
        return Network(**found, antennas=self.antennas)

    def part(self, drops: range) -> "Stored":
        return replace(self, arrays=part(self.arrays, drops))
