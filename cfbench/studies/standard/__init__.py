"""The standard set: named tracks, with each drop's optimum and fingerprint in a file.

A released track never changes. `python -m benchmarks.standard` checks the files.
"""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats

PART = "part of "  # how the name of some of a track's drops begins
NO_ANSWER_DB = 200.0  # the loss of a drop without an answer, and the most that any answer loses


@dataclass(frozen=True)
class Track:
    name: str
    about: str
    scenario: str
    drops: int
    seed: int  # far from the small ones that people train on
    options: dict[str, Any]
    parameters: dict[str, Any] = field(default_factory=dict)
    is_proven: bool = True  # or else it stores the best value found with a large budget

    @property
    def file(self) -> Path:
        return _file_of(self.name)

    @property
    def optima(self) -> Floats:
        """Each drop's stored optimum, as (drop,)."""
        return _stored(self.name)[:, 0]

    @property
    def fingerprints(self) -> Floats:
        """Each drop's stored fingerprint, as (drop, 2)."""
        return _stored(self.name)[:, 1:]


def _uplink(scheme: str, candidates: int | str, **more: Any) -> dict[str, Any]:
    return {"scheme": scheme, "candidates": candidates, "noise_dbm": -94, "pmax_dbm": 20} | more


def _downlink(candidates: int, **more: Any) -> dict[str, Any]:
    return {"link": "downlink", "candidates": candidates, "ap_pmax_dbm": 23} | more


# fmt: off
_V1 = (
    Track("v1/paper", "The paper's problem: equal weights, the best of 5 candidates.",
          "large", 1000, 910_001, _uplink("exhaustive", 5)),
    Track("v1/all-aps", "The same, with the whole network as candidates.",
          "large", 800, 910_002, _uplink("exhaustive", 36)),
    Track("v1/textbook", "The textbook's statistical model, the best of 8 candidates.",
          "textbook", 2000, 910_003, _uplink("exhaustive", 8)),
    Track("v1/lsfd-cap", "LSFD on the best 3 of 10 candidates.",
          "large", 800, 910_004, _uplink("exhaustive", 10, combining="lsfd", max_cluster=3)),
    Track("v1/mmse", "Centralised MMSE on the 5 strongest APs.",
          "large", 1000, 910_005, _uplink("fixed", 5, combining="mmse")),
    Track("v1/correlated", "Local scattering, the textbook's clusters, and LSFD.",
          "textbook", 300, 910_006, _uplink("fixed", "dcc", combining="lsfd"),
          {"scattering_deg": 15}),
    Track("v1/three-slope", "The three-slope downlink, with all 100 APs.",
          "three-slope", 800, 910_007, _downlink(100)),
    Track("v1/stress", "Ill-conditioned uplinks.",
          "stress", 2000, 910_008, _uplink("exhaustive", 3)),
    Track("v1/stress-downlink", "Ill-conditioned downlinks.",
          "stress", 1000, 910_009, _downlink(3)),
)
_V2 = (
    Track("v2/product-sinr", "The product of SINRs, in the textbook's statistical model.",
          "textbook", 1000, 920_001, _uplink("fixed", 5, objective="product-sinr")),
    Track("v2/sum-se", "The sum SE of 12 users, in the same model.",
          "textbook", 200, 920_002, _uplink("fixed", 5, objective="sum-se"), {"users": 12}),
    Track("v2/precoding", "Optimal precoding: 24 single-antenna APs that all serve 9 users.",
          "large", 1000, 920_003, _downlink(24, precoding="optimal", noise_dbm=-94),
          {"aps": 24, "antennas": 1, "users": 9}),
    Track("v2/max-load", "The paper's problem with at most 2 users an AP.",
          "large", 100, 920_004, _uplink("exhaustive", 4, max_load=2), {"aps": 16, "users": 20}),
)
_V3 = (
    Track("v3/downlink-sum-se", "The downlink's sum SE, in the textbook's statistical model.",
          "textbook", 100, 930_001, _downlink(5, objective="sum-se"), is_proven=False),
    Track("v3/interference", "The sum SE of 10 pairs with Rayleigh fading, at an SNR of 20 dB.",
          "pairs", 200, 930_002, {"objective": "sum-se"}),
    Track("v3/least-power", "The least power on the textbook's downlink, for SINRs of 0 dB.",
          "textbook", 500, 930_003, _downlink(5, objective="least-power", min_sinr_db=0)),
    Track("v3/efficiency", "The energy efficiency of the three-slope downlink, with floors.",
          "three-slope", 30, 930_007,
          _downlink(10, objective="energy-efficiency", min_sinr_db=-6), is_proven=False),
    Track("v3/pilots", "The best pilots for max-min, in the textbook's model with LSFD.",
          "textbook", 30, 930_005, _uplink("fixed", 5, combining="lsfd", choose_pilots=True),
          is_proven=False),
    Track("v3/estimates", "Centralised MMSE on 100 realisations of the textbook's estimates.",
          "textbook", 100, 930_006, _uplink("fixed", 5, combining="mmse", realizations=100)),
)
_V4 = (
    Track("v4/association", "The downlink's sum SE, with at most 2 of 20 users at each of 16 APs.",
          "textbook", 50, 940_001, _downlink(16, objective="sum-se", max_load=2),
          {"aps": 16, "users": 20, "side_m": 400}, is_proven=False),
    Track("v4/sleep", "The least consumption of 16 APs that may sleep, for 8 users.",
          "textbook", 50, 940_002,
          _downlink(16, objective="least-consumption", ap_sleep=True, min_se=1),
          {"aps": 16, "users": 8}),
    Track("v4/beamforming", "The sum SE with optimal precoding, for 12 users and 8 antennas.",
          "large", 50, 940_003,
          _downlink(8, objective="sum-se", precoding="optimal", noise_dbm=-94),
          {"aps": 8, "antennas": 1, "users": 12}, is_proven=False),
)
# fmt: on
TRACKS = {track.name: track for track in (*_V1, *_V2, *_V3, *_V4)}


def tracks_named(name: str) -> list[str]:
    """List the tracks that a name stands for: a whole set, or one track with or without its set.

    A set holds the earlier sets' tracks too.
    """
    version, _, short = name.rpartition("/")
    sets = {"v1": _V1, "v2": _V1 + _V2, "v3": _V1 + _V2 + _V3, "v4": tuple(TRACKS.values())}
    if name in sets:
        return [track.name for track in sets[name]]
    return [t.name for t in sets.get(version or "v4", ()) if t.name.partition("/")[2] == short]


def _file_of(name: str) -> Path:
    return Path(__file__).with_name(f"{name.partition('/')[0]}.npz")


@cache
def _stored(name: str) -> Floats:
    with np.load(_file_of(name)) as file:
        return np.asarray(file[name.partition("/")[2]])
