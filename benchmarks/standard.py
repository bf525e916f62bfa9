"""Solve tracks anew and check what is stored: python -m benchmarks.standard [--write] [TRACK...]

A second solver of another method confirms each optimum, on a sample where it is slow. A track
without a proof takes the best of the default and of a much longer search, which may beat what is
stored. `--write` stores the tracks that have nothing stored yet. It never changes one that has.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import cfbench
from cfbench.models.fingerprint import fingerprint, is_same
from cfbench.objectives import OBJECTIVES
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import default_solver
from cfbench.problems.types.catalogue import tolerance_of
from cfbench.studies.standard import TRACKS, Track, tracks_named

from .confirmations import (
    reaches_from_every_pattern,
    reaches_sum_se,
    reaches_under_max_load,
    reaches_with_sleep,
)
from .tables import head, row

# The second solver and its sample, where it is not `fixed-point` on every drop.
_SECOND = {
    "v1/three-slope": ("cone-bisection", 20),
    "v1/stress-downlink": ("cone-bisection", 1000),
    "v2/product-sinr": ("geometric-program", 100),
    "v2/precoding": ("cone-bisection", 20),
    "v3/least-power": ("cone-bisection", 100),
    "v3/estimates": ("fixed-point:damping=0.5", 20),
}
_LONGER = {
    "v3/downlink-sum-se": "multi-start:budget=200",
    "v3/efficiency": "multi-start:budget=40",
    "v3/pilots": "pilot-search:starts=20",
    "v4/association": "link-search:starts=20",
    "v4/beamforming": "precoder-search:budget=1000",
}
# Where no second built-in solver reaches a track's size.
_SEARCHES: dict[str, tuple[str, Callable[[Any, float], bool], int]] = {
    "v2/sum-se": ("outer approximation", reaches_sum_se, 20),
    "v3/interference": ("WMMSE from every pattern", reaches_from_every_pattern, 200),
    "v2/max-load": ("a search of the least powers", reaches_under_max_load, 100),
    "v4/sleep": ("a search of the APs that are awake", reaches_with_sleep, 20),
}


def solved(track: Track) -> tuple[np.ndarray, list[Any]]:
    """Solve a track, and return each drop's optimum and fingerprint, and a line of the table."""
    options: dict[str, Any] = track.options | {"set": track.parameters, "seed": track.seed}
    default = default_solver(variant_of(next(cfbench.load_problems(track.scenario, **options))))
    first = cfbench.compare(track.scenario, default, drops=track.drops, jobs=0, **options)
    if track.is_proven and not ((first.status == "optimal") & (first.gap <= first.tolerance)).all():
        sys.exit(f"{track.name} has an optimum that is not certified")
    networks = cfbench.load_networks(track.scenario, drops=track.drops, **options)
    table = np.column_stack([first.value, [fingerprint(network) for network in networks]])
    if not track.is_proven:
        name = _LONGER[track.name]
        longer = cfbench.compare(track.scenario, name, drops=track.drops, jobs=0, **options)
        if first.value.isna().any() or longer.disagrees.any():
            sys.exit(f"{track.name} has a drop without a valid answer")
        table[:, 0] = np.fmax(first.value, longer.value)
        beaten = f"beats it on {(longer.loss < -1e-6).sum()} of {track.drops}"
        confirmed = [name, beaten, f"{-longer.loss.min():.0e}"]
    elif track.name in _SEARCHES:
        confirmed = _bracketed(track, options, first)
    else:
        confirmed = _solved_again(track, options)
    return table, [f"{first.gap.max():.0e}", *confirmed]


def _solved_again(track: Track, options: dict[str, Any]) -> list[str]:
    name, count = _SECOND.get(track.name, ("fixed-point:damping=0.5", track.drops))
    second = cfbench.compare(track.scenario, name, drops=count, jobs=0, **options)
    if second.disagrees.any() or not (second.loss >= -second.tolerance).all():
        sys.exit(f"{name} disagrees on {track.name}")
    confirmed = second[second.status == "optimal"]
    apart = (confirmed.value / confirmed.reference_value - 1).abs().max()
    return [name.partition(":")[0], f"{len(confirmed)} of {count}", f"{apart:.0e}"]


def _bracketed(track: Track, options: dict[str, Any], first: Any) -> list[str]:
    """Check that some answer is within the tolerance of each optimum, and none that much better."""
    name, reaches, count = _SEARCHES[track.name]
    problems: Any = cfbench.load_problems(track.scenario, drops=count, **options)
    share = 1 - first.tolerance[0]
    for drop, (problem, value) in enumerate(zip(problems, first.value, strict=False)):
        better, worse = value / share, value * share
        if OBJECTIVES[problem.objective].is_minimised:
            better, worse = worse, better
        if reaches(problem, better) or not reaches(problem, worse):
            sys.exit(f"{name} disagrees on drop {drop} of {track.name}")
    return [name, f"{count} of {count}", f"under {1 - share:.0e}"]


def _is_reached(track: Track, values: np.ndarray, stored: np.ndarray) -> bool:
    """Tell whether these are a track's optima, or about as high as the best that it has found."""
    if track.is_proven:
        return bool(np.allclose(values, stored, rtol=1e-6, atol=0))
    problem = next(cfbench.load_problems(track.name))
    return bool((values >= stored * (1 - tolerance_of(problem))).all())


if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word != "--write"] or ["v4"]
    head("track", "drops", "worst gap", "second solver", "confirmed", "most apart")
    for track in (TRACKS[each] for name in names for each in tracks_named(name)):
        stored = dict(np.load(track.file)) if track.file.exists() else {}
        table, line = solved(track)
        key = track.name.partition("/")[2]
        if key not in stored and "--write" in sys.argv:
            stored[key] = table
            np.savez(track.file, **stored)
        same_drops = all(map(is_same, table[:, 1:], stored[key][:, 1:]))
        if not (same_drops and _is_reached(track, table[:, 0], stored[key][:, 0])):
            sys.exit(f"{track.name} is not what is stored")
        row(track.name, track.drops, *line)
