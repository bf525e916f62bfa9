"""One drop of a network, before a scheme and candidates make a problem of it."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..basics.arrays import AnyArray, Complexes, Floats, Ints
from ..models.candidates import Candidates
from ..models.local_mmse import REALIZATIONS


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """What a scenario generates, or a data file holds, for one drop.

    It needs `h`, `gains`, `covariances`, `moments` or `coefficients`. The fields from `model` on
    are its own defaults, and the options of a run override them.
    """

    h: Complexes | None = None  # (AP, antenna, user)
    gains: Floats | None = None  # (AP, user), linear
    coefficients: tuple[Floats, Floats, Floats] | None = None  # signal, interference, noise
    covariances: AnyArray | None = None  # (AP, user, antenna, antenna), for the statistical model
    moments: tuple[AnyArray, Floats, Floats] | None = None  # as `Problem.from_moments` takes them
    antennas: int | None = None  # per AP; needed only without `h`
    ap_positions: Floats | None = None  # (AP, 2), in metres
    user_positions: Floats | None = None  # (user, 2), in metres
    wrap_m: tuple[float, float] | None = None  # the area's sides, if opposite edges meet

    model: str = "channels"  # or "statistical"
    candidates: Candidates = None
    noise_dbm: float = -94.0
    pmax_dbm: ArrayLike = 20.0  # one value or (user,)
    weights: ArrayLike | None = None  # (user,)
    pilots: Ints | None = None  # (user,), from 0; by default assigned greedily
    pilot_length: int | None = None
    pilot_dbm: ArrayLike = 20.0
    coherence: int = 200  # samples in a coherence block, for the pilots' overhead
    combining: str = "equal"
    max_cluster: int | None = None
    local_combiner: str = "mr"
    realizations: int = REALIZATIONS
    moments_seed: int = 0
    link: str = "uplink"
    ap_pmax_dbm: ArrayLike = 23.0  # one value or (AP,)


def changed(network: Network, fields: dict[str, Any]) -> Network:
    """As `dataclasses.replace`, which takes as long as solving a small problem."""
    other = object.__new__(type(network))
    vars(other).update(vars(network), **fields)
    return other
