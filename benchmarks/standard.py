"""Solve the standard set anew and check what is stored: python -m benchmarks.standard [--write]

A second exact solver of another method confirms each optimum, on a sample where it is slow.
`--write` stores the tracks that have nothing stored yet. It never changes one that has.
"""

import sys
from typing import Any

import numpy as np

import cfbench
from cfbench.models.fingerprint import fingerprint, is_same
from cfbench.studies.standard import STORED, TRACKS, Track

from .tables import head, row

_SAMPLES = {"v1/three-slope": 20, "v1/stress-downlink": 1000}


def solved(track: Track) -> tuple[np.ndarray, list[Any]]:
    """The optimum and the fingerprint of each drop, and a line of the table."""
    options: dict[str, Any] = track.options | {"set": track.parameters, "seed": track.seed}
    first = cfbench.compare(track.scenario, _default(track), drops=track.drops, jobs=0, **options)
    if not ((first.status == "optimal") & (first.gap < 1e-8)).all():
        sys.exit(f"{track.name} has an optimum that is not certified")
    name = "cone-bisection" if track.name in _SAMPLES else "fixed-point:damping=0.5"
    count = _SAMPLES.get(track.name, track.drops)
    second = cfbench.compare(track.scenario, name, drops=count, jobs=0, **options)
    if second.disagrees.any() or not second.status.isin(["optimal", "limit"]).all():
        sys.exit(f"{name} disagrees on {track.name}")
    confirmed = second[second.status == "optimal"]
    apart = (confirmed.sinr / first.sinr[confirmed.index] - 1).abs().max()
    networks = cfbench.load_networks(track.scenario, drops=track.drops, **options)
    table = np.column_stack([first.sinr, [fingerprint(network) for network in networks]])
    line = [f"{first.gap.max():.0e}", name.partition(":")[0], f"{len(confirmed)} of {count}"]
    return table, [*line, f"{apart:.0e}"]


def _default(track: Track) -> str:
    return "dual-newton" if track.options.get("link") == "downlink" else "policy-iteration"


if __name__ == "__main__":
    stored = dict(np.load(STORED)) if STORED.exists() else {}
    head("track", "drops", "worst gap", "second solver", "confirmed", "most apart")
    for track in TRACKS.values():
        (table, line), key = solved(track), track.name.partition("/")[2]
        if key not in stored and "--write" in sys.argv:
            stored[key] = table
            np.savez(STORED, **stored)
        same_drops = all(map(is_same, table[:, 1:], stored[key][:, 1:]))
        if not (same_drops and np.allclose(table[:, 0], stored[key][:, 0], rtol=1e-8, atol=0)):
            sys.exit(f"{track.name} is not what is stored")
        row(track.name, track.drops, *line)
