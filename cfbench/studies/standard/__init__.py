"""The standard set: named tracks, with each drop's optimum and fingerprint in `v1.npz`.

A released track never changes. `python -m benchmarks.standard` checks the file.
"""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats

STORED = Path(__file__).with_name("v1.npz")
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

    @property
    def optima(self) -> Floats:
        """(drop,)"""
        return _stored(self.name)[:, 0]

    @property
    def fingerprints(self) -> Floats:
        """(drop, 2)"""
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
# fmt: on
TRACKS = {track.name: track for track in _V1}


@cache
def _stored(name: str) -> Floats:
    with np.load(STORED) as file:
        return np.asarray(file[name.partition("/")[2]])
