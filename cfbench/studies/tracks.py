"""A track of the standard set as a SOURCE."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..models.fingerprint import fingerprint, is_same
from ..models.network import Network
from ..options.table import OPTIONS
from ..options.values import Options, arguments_of
from .sources import Generated
from .standard import PART, Track


@dataclass(frozen=True)
class Tracked(Generated):
    """A track's scenario, whose every drop is checked against its stored fingerprint."""

    track: Track

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.track.drops

    def network(self, drop: int) -> Network:
        return self._checked(drop, super().network(drop))

    def at_once(self, drops: Sequence[int]) -> list[Network]:
        return list(map(self._checked, drops, super().at_once(drops)))

    def _checked(self, drop: int, network: Network) -> Network:
        if not is_same(fingerprint(network), self.track.fingerprints[drop].tolist()):
            raise InputError(
                f"drop {drop} of {self.track.name} is another network here than the one in the "
                f"standard set, so no score would be right. NumPy {np.__version__} may draw other "
                "random numbers; the set was drawn with NumPy 2.4"
            )
        return network


def own_options(track: Track) -> Options:
    return Options.of(track.options | {"seed": track.seed})


def training_arguments(track: Track) -> list[str]:
    """Return the SOURCE and the options that draw other networks of a track's kind."""
    return [track.scenario, *arguments_of(Options.of(track.options | {"set": track.parameters}))]


def name_under(track: Track, given: Options) -> str:
    """Return the name of a track's run, and refuse any option that would change its problems.

    Only a run of the whole track has the track's own name.
    """
    own = own_options(track)
    for name in given.keys() - {"drop", "drops"}:
        if name not in own or not np.array_equal(given[name], own[name]):
            raise InputError(
                f"{OPTIONS[name].flag} would change the track {track.name}, which is fixed; for "
                f"networks of its kind, use the source {' '.join(training_arguments(track))}"
            )
    is_whole = given.drop is None and given.drops in (None, track.drops)
    return track.name if is_whole else f"{PART}{track.name.partition('/')[2]}"
