"""The paper's propagation: path loss, correlated shadowing and Rayleigh fading."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cfbench import Network
from cfbench.basics.arrays import Floats, whole
from cfbench.basics.limits import check_network_size
from cfbench.networks.fading import rayleigh

GAIN_AT_1M_DB = -30.5
PATH_LOSS_DB_PER_DECADE = 36.7
HEIGHT_M = 10.0
SHADOWING_DB = 4.0
DECORRELATION_M = 9.0  # the shadowing's correlation halves over this distance


@dataclass(frozen=True)
class Propagation:
    """`wrap_m` is the width and height of an area whose opposite edges meet."""

    height_m: float = HEIGHT_M
    shadowing_db: float = SHADOWING_DB
    wrap_m: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        positive(self.height_m, "ap_height_m")
        if not (isinstance(self.shadowing_db, int | float) and 0 <= self.shadowing_db <= 50):
            raise ValueError(f"shadowing_db must be from 0 to 50, not {self.shadowing_db!r}")

    def network(
        self, rng: np.random.Generator, aps: Floats, users: Floats, antennas: int, **defaults: Any
    ) -> Network:
        """A drop for the positions `aps` (AP, 2) and `users` (user, 2), in metres."""
        gains = self.gains(rng, aps, users)
        h = rayleigh(rng, gains, antennas)
        places: dict[str, Any] = {"ap_positions": aps, "user_positions": users}
        return Network(h=h, gains=gains, wrap_m=self.wrap_m, **places, **defaults)

    def gains(self, rng: np.random.Generator, aps: Floats, users: Floats) -> Floats:
        """(AP, user), linear."""
        squared = self._squared_distances(aps, users) + self.height_m**2
        gains_db = GAIN_AT_1M_DB - PATH_LOSS_DB_PER_DECADE / 2 * np.log10(squared)
        gains_db += self.shadowing_db * rng.standard_normal(squared.shape) @ self._mixing(users).T
        return np.asarray(np.exp(gains_db * (math.log(10) / 10)))

    def _mixing(self, users: Floats) -> Floats:
        """L with L Lᵀ equal to the users' shadowing correlation."""
        correlation = np.exp2(np.sqrt(self._squared_distances(users, users)) / -DECORRELATION_M)
        try:
            return np.asarray(np.linalg.cholesky(correlation))
        except np.linalg.LinAlgError:  # users at the same spot make it singular
            values, vectors = np.linalg.eigh(correlation)
            values[values < 1e-12] = 0
            return np.asarray(vectors * np.sqrt(values) @ vectors.T)

    def _squared_distances(self, first: Floats, second: Floats) -> Floats:
        total = np.zeros((len(first), len(second)))
        for axis in range(2):
            offset = first[:, axis, None] - second[:, axis]
            if self.wrap_m:
                offset -= self.wrap_m[axis] * np.rint(offset / self.wrap_m[axis])
            total += offset * offset
        return total


def sizes(aps: int, antennas: int, users: int) -> tuple[int, int, int]:
    """The three counts, checked before anything of their size is drawn."""
    checked = whole(aps, "aps"), whole(antennas, "antennas"), whole(users, "users")
    check_network_size(*checked)
    return checked


def positive(value: float, name: str) -> float:
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0 < value < math.inf):
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)
