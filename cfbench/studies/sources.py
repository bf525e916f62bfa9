"""Where a study's networks come from: a generator, a file's arrays, or the user's memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import numbers, sealed
from ..core.errors import InputError
from ..io.drops import Stored
from ..models.fading import Streams, drop_rng
from ..models.network import Network, changed, has_aps
from ..plugins.scopes import described
from ..plugins.specs import Spec
from ..problems.base import BaseProblem, network_of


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
        except InputError as error:
            if self.spec.built_in:
                raise
            raise InputError(f"{self.name}, drop {drop}: {error}") from error
        except MemoryError:
            raise
        except Exception as error:
            if self.spec.built_in and not isinstance(error, TypeError):
                raise
            cause = described(error)
            raise InputError(
                f"the scenario {self.name!r} failed on drop {drop}: {cause}"
            ) from error
        if isinstance(network, BaseProblem):
            network = network_of(network)
        if not isinstance(network, Network):
            raise InputError(
                f"the scenario {self.name!r} must return a cfbench.Network or Problem, or a Design"
            )
        if self.spec.built_in and network.h is not None:
            sealed(network.h)  # so that its problems share it
        return checked(network, f"the scenario {self.name!r}")

    def networks(self, drops: Sequence[int]) -> list[Network]:
        """Draw the networks of these drops.

        They are the same as if drawn one by one, but a built-in scenario may draw them all at once.
        """
        if self.spec.built_in and hasattr(self.spec.function(), "takes_streams"):
            return self.at_once(drops)
        return list(map(self.network, drops))

    def at_once(self, drops: Sequence[int]) -> list[Network]:
        streams = Streams([drop_rng(self.seed, drop) for drop in drops])
        stacked = self.spec.function()(streams, **self.parameters)
        sealed(stacked.h)
        own = {k: v for k, v in vars(stacked).items() if isinstance(v, np.ndarray) and v.ndim > 2}
        return [
            changed(stacked, dict(zip(own, each, strict=True)))
            for each in zip(*own.values(), strict=True)
        ]

    def part(self, drops: range) -> "Generated":
        return self


@dataclass(frozen=True)
class Listed:
    """Networks that the user holds in memory, with their problems if the user gave those."""

    networks: tuple[Network, ...]
    problems: tuple[Any, ...]
    first: int = 0
    seed = 0
    is_random = False

    @property
    def count(self) -> int:
        return len(self.networks)

    def network(self, drop: int) -> Network:
        return self.networks[drop - self.first]

    def part(self, drops: range) -> "Listed":
        kept = slice(drops.start - self.first, drops.stop - self.first)
        return Listed(self.networks[kept], self.problems[kept], drops.start)

    def problem(self, drop: int, scheme: str | None) -> Any:
        problem = self.problems[drop - self.first]
        return problem if getattr(problem, "scheme", scheme) == scheme else None


def checked(network: Network, owner: str) -> Network:
    """Check that a network holds one drop, and return it with its data as arrays."""
    if network.design:  # it has been posed already
        return network
    if network.h is None and network.covariances is not None:
        network = replace(network, model="statistical")
    if network.moments is not None:
        if len(network.moments) != 3 or np.ndim(network.moments[0]) != 3:
            raise InputError(f"{owner} must give moments as mean (AP, user, user), square and norm")
        moments: Any = tuple(numbers(each, "moments", "biufc") for each in network.moments)
        network = replace(network, moments=moments)
    elif network.estimates is not None:
        if len(network.estimates) != 2 or np.ndim(network.estimates[0]) != 4:
            raise InputError(
                f"{owner} must give estimates as (realisation, AP, antenna, user), and errors"
            )
        arrays: Any = tuple(numbers(each, "estimates", "biufc") for each in network.estimates)
        network = replace(network, estimates=arrays, combining="mmse")
    elif has_aps(network) and all(
        getattr(network, k) is None for k in ("h", "gains", "covariances")
    ):
        raise InputError(
            f"{owner} gave no h, gains, covariances, moments, estimates or coefficients"
        )
    for name, ranks in (("h", (2, 3)), ("gains", (2,)), ("covariances", (4,))):
        value = getattr(network, name)
        if value is not None and not isinstance(value, np.ndarray):
            value = numbers(value, name, "biufc")
            network = replace(network, **dict[str, Any]({name: value}))
        if value is not None and (value.ndim not in ranks or not value.size):
            raise InputError(
                f"{owner} gave {name} of the shape {value.shape}, which is no one drop"
            )
    return network


Source = Generated | Stored | Listed
