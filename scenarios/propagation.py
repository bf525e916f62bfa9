"""The paper's propagation: path loss, correlated shadowing and Rayleigh fading."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cfbench import Network
from cfbench.core.arrays import Complexes, Floats, whole
from cfbench.core.errors import InputError
from cfbench.core.limits import check_network_size
from cfbench.models.fading import rayleigh
from cfbench.models.local_mmse import square_root

from .scattering import local_scattering

Sides = tuple[float, float] | None
GAIN_AT_1M_DB = -30.5
PATH_LOSS_DB_PER_DECADE = 36.7
HEIGHT_M = 10.0
SHADOWING_DB = 4.0
_PER_DB = math.log(10) / 10
DECORRELATION_M = 9.0  # the shadowing's correlation halves over this distance


@dataclass(frozen=True)
class Propagation:
    """A model of path loss, shadowing and fading, which draws the channels for given positions.

    `wrap_m` is the width and height of an area whose opposite edges meet.
    `scattering_deg` is the angular deviation of local scattering, which correlates the antennas.
    """

    height_m: float = HEIGHT_M
    shadowing_db: float = SHADOWING_DB
    wrap_m: Sides = None
    scattering_deg: float | None = None

    def __post_init__(self) -> None:
        positive(self.height_m, "ap_height_m")
        checked_shadowing(self.shadowing_db)
        spread = self.scattering_deg
        if spread is not None and not (type(spread) in (int, float) and 0 <= spread <= 180):
            raise InputError(f"scattering_deg must be an angle from 0 to 180, not {spread!r}")

    def network(
        self, rng: np.random.Generator, aps: Floats, users: Floats, antennas: int, **defaults: Any
    ) -> Network:
        """Draw a drop for the positions `aps` (AP, 2) and `users` (user, 2), in metres."""
        gains = self.gains(rng, aps, users)
        h = rayleigh(rng, gains, antennas)
        if self.scattering_deg is not None:
            check_network_size(aps.shape[-2], antennas**2, users.shape[-2])
            correlation = self._correlation(aps, users, antennas, math.radians(self.scattering_deg))
            h = np.ascontiguousarray(
                np.einsum("...rnlm,...rmn->...rln", square_root(correlation), h)
            )
            defaults["covariances"] = correlation * gains[..., None, None]
        places: dict[str, Any] = {"ap_positions": aps, "user_positions": users}
        return Network(h=h, gains=gains, wrap_m=self.wrap_m, **places, **defaults)

    def gains(self, rng: np.random.Generator, aps: Floats, users: Floats) -> Floats:
        """Draw the linear large-scale gains (AP, user): path loss with correlated shadowing."""
        squared = squared_distances(aps, users, self.wrap_m) + self.height_m**2
        mixed = mixing(users, DECORRELATION_M, self.wrap_m).swapaxes(-1, -2)
        logs = rng.standard_normal(squared.shape[-2:]) @ mixed
        logs *= self.shadowing_db * _PER_DB
        logs -= PATH_LOSS_DB_PER_DECADE / 20 * np.log(squared, out=squared)
        logs += GAIN_AT_1M_DB * _PER_DB
        return np.asarray(np.exp(logs, out=logs))

    def _correlation(self, aps: Floats, users: Floats, antennas: int, spread: float) -> Complexes:
        x, y = (-_offsets(aps, users, axis, self.wrap_m) for axis in range(2))
        elevation = np.arctan2(self.height_m, np.hypot(x, y))
        return local_scattering(np.arctan2(y, x), elevation, spread, antennas)


def mixing(places: Floats, halving_m: float, wrap_m: Sides) -> Floats:
    """Return L such that L Lᵀ is the places' correlation, which halves over `halving_m`."""
    correlation = squared_distances(places, places, wrap_m)
    np.sqrt(correlation, out=correlation)
    correlation *= -1 / halving_m
    np.exp2(correlation, out=correlation)
    try:
        return np.asarray(np.linalg.cholesky(correlation))
    except np.linalg.LinAlgError:  # places at the same spot make it singular
        if places.ndim > 2:
            return np.array([mixing(each, halving_m, wrap_m) for each in places])
        values, vectors = np.linalg.eigh(correlation)
        values[values < 1e-12] = 0
        return np.asarray(vectors * np.sqrt(values) @ vectors.T)


def squared_distances(first: Floats, second: Floats, wrap_m: Sides) -> Floats:
    x = _offsets(first, second, 0, wrap_m)
    y = _offsets(first, second, 1, wrap_m)
    x *= x
    y *= y
    x += y
    return x


def _offsets(first: Floats, second: Floats, axis: int, wrap_m: Sides) -> Floats:
    offsets = first[..., axis, None] - np.ascontiguousarray(second[..., None, :, axis])
    if wrap_m:
        offsets -= wrap_m[axis] * np.rint(offsets / wrap_m[axis])
    return offsets


def checked_shadowing(deviation_db: float) -> float:
    if not (isinstance(deviation_db, int | float) and 0 <= deviation_db <= 50):
        raise InputError(f"shadowing_db must be from 0 to 50, not {deviation_db!r}")
    return deviation_db


def sizes(aps: int, antennas: int, users: int) -> tuple[int, int, int]:
    """Check and return the three counts, before anything of their size is drawn."""
    checked = whole(aps, "aps"), whole(antennas, "antennas"), whole(users, "users")
    check_network_size(*checked)
    return checked


def positive(value: float, name: str) -> float:
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)
