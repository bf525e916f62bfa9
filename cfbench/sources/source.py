"""Where a study's networks come from: a generator, or arrays read from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray, numbers
from ..networks.fading import Streams, drop_rng, rayleigh
from ..networks.network import Network, changed
from ..solving.specs import Spec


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
    """A scenario with its parameters."""

    spec: Spec
    parameters: dict[str, Any]
    seed: int
    count = None  # of drops: there is no end to them
    is_random = True

    @property
    def name(self) -> str:
        return self.spec.name

    def network(self, drop: int) -> Network:
        try:
            with self.spec.loaded() as generator:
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
        return checked(network, f"the scenario {self.name!r}")

    def networks(self, drops: Sequence[int]) -> list[Network]:
        """The same as one by one, but a built-in scenario may draw them all at once."""
        if self.spec.built_in and hasattr(self.spec.function(), "takes_streams"):
            return self.at_once(drops)
        return list(map(self.network, drops))

    def at_once(self, drops: Sequence[int]) -> list[Network]:
        streams = Streams([drop_rng(self.seed, drop) for drop in drops])
        stacked = self.spec.function()(streams, **self.parameters)
        own = {k: v for k, v in vars(stacked).items() if isinstance(v, np.ndarray) and v.ndim > 2}
        return [
            changed(stacked, dict(zip(own, each, strict=True)))
            for each in zip(*own.values(), strict=True)
        ]

    def part(self, drops: range) -> "Generated":
        return self


@dataclass(frozen=True)
class Stored:
    """A file's `h`, `gains` or `covariances`, or the three arrays of moments or of coefficients."""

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
            return Network(coefficients=(found["signal"], found["interference"], found["noise"]))
        if "mean" in found:
            found["moments"] = found.pop("mean"), found.pop("square"), found.pop("norm")
        if "covariances" in found:
            found["model"] = "statistical"
        if self.fading:
            found["h"] = rayleigh(drop_rng(self.seed, drop), found["gains"], self.antennas or 1)
        return Network(**found, antennas=self.antennas)

    def part(self, drops: range) -> "Stored":
        return replace(self, arrays=part(self.arrays, drops))


@dataclass(frozen=True)
class Listed:
    """Networks that the user holds in memory."""

    networks: tuple[Network, ...]
    first: int = 0
    seed = 0
    is_random = False

    @property
    def count(self) -> int:
        return len(self.networks)

    def network(self, drop: int) -> Network:
        return self.networks[drop - self.first]

    def part(self, drops: range) -> "Listed":
        kept = self.networks[drops.start - self.first : drops.stop - self.first]
        return Listed(kept, drops.start)


def checked(network: Network, owner: str) -> Network:
    """With its channels, gains and statistics as arrays."""
    if network.h is None and network.covariances is not None:
        network = replace(network, model="statistical")
    if network.moments is not None:
        if len(network.moments) != 3 or np.ndim(network.moments[0]) != 3:
            raise ValueError(f"{owner} must give moments as mean (AP, user, user), square and norm")
        moments: Any = tuple(numbers(each, "moments", "biufc") for each in network.moments)
        network = replace(network, moments=moments)
    elif all(getattr(network, k) is None for k in ("h", "gains", "covariances", "coefficients")):
        raise ValueError(f"{owner} gave no h, gains, covariances, moments or coefficients")
    for name, ranks in (("h", (2, 3)), ("gains", (2,)), ("covariances", (4,))):
        value = getattr(network, name)
        if value is not None and not isinstance(value, np.ndarray):
            value = numbers(value, name, "biufc")
            network = replace(network, **dict[str, Any]({name: value}))
        if value is not None and (value.ndim not in ranks or not value.size):
            raise ValueError(
                f"{owner} gave {name} of the shape {value.shape}, which is no one drop"
            )
    return network


Source = Generated | Stored | Listed
