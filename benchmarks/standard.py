"""Solve tracks anew and check what is stored: python -m benchmarks.standard [--write] [TRACK...]

A second solver of another method confirms each optimum, on a sample where it is slow. `--write`
stores the tracks that have nothing stored yet. It never changes one that has.
"""

import sys
from typing import Any

import numpy as np

import cfbench
from cfbench.models.fingerprint import fingerprint, is_same
from cfbench.problems.variant import default_solver, variant_of
from cfbench.studies.standard import TRACKS, Track, tracks_named

from .tables import head, row

# The second solver and its sample, where it is not `fixed-point` on every drop.
_SECOND = {
    "v1/three-slope": ("cone-bisection", 20),
    "v1/stress-downlink": ("cone-bisection", 1000),
    "v2/product-sinr": ("geometric-program", 100),
    "v2/sum-se": ("wmmse", 200),  # no second exact method reaches 12 users
    "v2/precoding": ("cone-bisection", 20),
    "v2/max-load": ("spectral:max_assignments=1e30:max_iter=30000", 10),
}


def solved(track: Track) -> tuple[np.ndarray, list[Any]]:
    """The optimum and the fingerprint of each drop, and a line of the table."""
    options: dict[str, Any] = track.options | {"set": track.parameters, "seed": track.seed}
    default = default_solver(variant_of(next(cfbench.load_problems(track.scenario, **options))))
    first = cfbench.compare(track.scenario, default, drops=track.drops, jobs=0, **options)
    if not ((first.status == "optimal") & (first.gap <= first.tolerance)).all():
        sys.exit(f"{track.name} has an optimum that is not certified")
    name, count = _SECOND.get(track.name, ("fixed-point:damping=0.5", track.drops))
    second = cfbench.compare(track.scenario, name, drops=count, jobs=0, **options)
    if second.disagrees.any() or not (second.loss >= -second.tolerance).all():
        sys.exit(f"{name} disagrees on {track.name}")
    confirmed = second[(second.status != "limit") & (second.loss <= second.tolerance)]
    networks = cfbench.load_networks(track.scenario, drops=track.drops, **options)
    table = np.column_stack([first.value, [fingerprint(network) for network in networks]])
    line = [f"{first.gap.max():.0e}", name.partition(":")[0], f"{len(confirmed)} of {count}"]
    return table, [*line, f"{(confirmed.value / confirmed.reference_value - 1).abs().max():.0e}"]


if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word != "--write"] or ["v2"]
    head("track", "drops", "worst gap", "second solver", "confirmed", "most apart")
    for track in (TRACKS[each] for name in names for each in tracks_named(name)):
        stored = dict(np.load(track.file)) if track.file.exists() else {}
        (table, line), key = solved(track), track.name.partition("/")[2]
        if key not in stored and "--write" in sys.argv:
            stored[key] = table
            np.savez(track.file, **stored)
        same_drops = all(map(is_same, table[:, 1:], stored[key][:, 1:]))
        if not (same_drops and np.allclose(table[:, 0], stored[key][:, 0], rtol=1e-6, atol=0)):
            sys.exit(f"{track.name} is not what is stored")
        row(track.name, track.drops, *line)
