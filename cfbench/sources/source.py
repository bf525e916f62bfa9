"""Where a study's networks come from: a generator, or arrays read from a file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..basics import registry
from ..basics.arrays import AnyArray
from ..networks.fading import drop_rng, rayleigh
from ..networks.network import Network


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
    """Only what `drops` need, so that little is sent to a worker."""
    return {k: v.part(drops) if isinstance(v, PerDrop) else v for k, v in values.items()}


@dataclass(frozen=True)
class Generated:
    """A registered scenario with its parameters."""

    name: str
    parameters: dict[str, Any]
    seed: int
    count = None  # of drops: there is no end to them

    def network(self, drop: int) -> Network:
        generator = registry.load("scenario", self.name)
        try:
            network = generator(drop_rng(self.seed, drop), **self.parameters)
        except (ValueError, MemoryError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(
                f"the scenario {self.name!r} failed on drop {drop}: {cause}"
            ) from error
        if not isinstance(network, Network):
            raise ValueError(f"the scenario {self.name!r} must return a cfbench.Network")
        if network.h is None and network.gains is None and network.coefficients is None:
            raise ValueError(f"the scenario {self.name!r} gave no h, gains or coefficients")
        return network

    def part(self, drops: range) -> "Generated":
        return self


@dataclass(frozen=True)
class Stored:
    """A file's `h`, `gains`, or `signal`, `interference` and `noise`."""

    arrays: dict[str, Any]
    antennas: int | None
    count: int | None  # of drops; None for one table of gains, on which any number can be drawn
    seed: int
    fading: bool = False  # whether to draw h on top of the gains

    def network(self, drop: int) -> Network:
        found = at(self.arrays, drop)
        if "signal" in found:
            return Network(coefficients=(found["signal"], found["interference"], found["noise"]))
        if self.fading:
            found["h"] = rayleigh(drop_rng(self.seed, drop), found["gains"], self.antennas or 1)
        return Network(**found, antennas=self.antennas)

    def part(self, drops: range) -> "Stored":
        return replace(self, arrays=part(self.arrays, drops))


Source = Generated | Stored
