"""Random streams and small-scale fading, for generated networks and for tables of gains."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Complexes, Floats

F = TypeVar("F", bound=Callable[..., Any])


def drop_rng(seed: int, drop: int) -> np.random.Generator:
    """Return one drop's own random stream, which depends on nothing but the seed and the drop."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(drop,))))


class Streams:
    """Several drops' random streams as one, whose draws have the drop as a further, first axis."""

    def __init__(self, streams: Sequence[np.random.Generator]) -> None:
        self._streams = streams

    def random(self, shape: tuple[int, ...]) -> Floats:
        return self._each(np.random.Generator.random, shape)

    def standard_normal(self, shape: tuple[int, ...]) -> Floats:
        return self._each(np.random.Generator.standard_normal, shape)

    def _each(self, draw: Callable[..., Any], shape: tuple[int, ...]) -> Floats:
        drawn = np.empty((len(self._streams), *shape))
        for stream, own in zip(self._streams, drawn, strict=True):
            draw(stream, out=own)
        return drawn


def takes_streams(scenario: F) -> F:
    """Mark a scenario that, given `Streams`, returns a network with that first axis."""
    scenario.takes_streams = True  # type: ignore[attr-defined]
    return scenario


def rayleigh(rng: np.random.Generator, gains: Floats, antennas: int) -> Complexes:
    """Draw channels (AP, antenna, user) with independent entries whose variances are `gains`."""
    aps, users = gains.shape[-2:]
    parts = rng.standard_normal((aps, antennas, 2 * users))
    parts *= np.repeat(np.sqrt(gains / 2), 2, axis=-1)[..., None, :]
    return parts.view(np.complex128)
