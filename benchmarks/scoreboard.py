"""Measure the scoreboard of docs/standard.md: python -m benchmarks.scoreboard [TRACK...]

It prints the manual's table, and then the shares that the text under it gives. The learned model
is trained by the code of docs/training.md, which needs PyTorch.
"""

import contextlib
import io
import re
import sys
from pathlib import Path
from typing import Any

import cfbench
from cfbench.objectives import OBJECTIVES
from cfbench.studies.standard import tracks_named

LEARNED = "[the learned model](training.md)"
SCORED = {
    "v1/paper": ("strongest-ap", "fractional"),
    "v1/textbook": (LEARNED, "fractional"),
    "v1/three-slope": ("proportional-share",),
    "v2/product-sinr": ("fractional",),
    "v2/sum-se": ("wmmse", "full-power"),
    "v2/precoding": ("regularised-zero-forcing", "zero-forcing"),
    "v2/max-load": ("strongest-users",),
    "v3/interference": ("wmmse",),
    "v3/downlink-sum-se": ("wmmse", "proportional-share"),
    "v3/least-power": ("proportional-share",),
    "v3/efficiency": ("successive-cones",),
    "v3/estimates": ("fixed-combiners",),
    "v3/pilots": ("graph-colouring", "greedy-pilots", "random-pilots"),
    "v4/association": ("strongest-aps", "strongest-users"),
    "v4/sleep": ("switch-off", "random-sleep"),
    "v4/beamforming": ("wmmse", "regularised-zero-forcing"),
}
HEAD = "| track | solver | mean loss | ±95% | worst | time |\n|---|---|---:|---:|---:|---:|"
_TRAINING = Path(__file__).parents[1] / "docs" / "training.md"


def learned_model() -> Any:
    """Run the manual's page on training until it has trained the uplink's solver, and return it."""
    names: dict[str, Any] = {}
    for code in re.findall(r"```python\n(.*?)```", _TRAINING.read_text(), re.DOTALL):
        with contextlib.redirect_stdout(io.StringIO()):
            exec(code, names)
        if "learned" in names:
            return names["learned"]
    raise LookupError(f"{_TRAINING.name} defines no solver called learned")


def scores_on(track: str) -> list[dict[str, Any]]:
    """Score the track's solvers on all its drops. A false claim or a failure ends the command."""
    solvers = [learned_model() if name == LEARNED else name for name in SCORED[track]]
    records = cfbench.score(solvers, track).to_dict("records")
    for name, record in zip(SCORED[track], records, strict=True):
        if record["skipped"] or record["false_claim_share"] or record["failure_share"]:
            sys.exit(f"{name} has no score on {track}: it was skipped, failed or was wrong")
        record["solver"] = name if name == LEARNED else f"`{name}`"
    return list(records)


def line(record: dict[str, Any]) -> str:
    """Write one score as a row of the manual's table."""
    unit = " dB" if OBJECTIVES[record["objective"]].loss_unit == "dB" else "%"
    cells = (
        f"`{record['track']}`",
        record["solver"],
        f"{record['answered_loss']:z.3f}{unit}",
        f"{record['answered_margin']:.3f}",
        f"{record['answered_worst']:z.2f}{unit}",
        _time(record["time_ratio"]) + ", batched" * record["batched"],
    )
    return f"| {' | '.join(cells)} |"


def _time(ratio: float) -> str:
    if ratio < 0.01:
        return "under 0.01"
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"


def main(names: list[str]) -> None:
    """Print the table for these tracks or sets, or for all if none is named."""
    if unknown := [name for name in names if SCORED.keys().isdisjoint(tracks_named(name))]:
        sys.exit(f"the scoreboard has no track {unknown[0]}")
    asked = {track for name in names for track in tracks_named(name)} or set(SCORED)
    notes = []
    print(HEAD)
    for record in (each for track in SCORED if track in asked for each in scores_on(track)):
        start = f"On `{record['track']}`, {record['solver']}"
        if record["outage_share"]:  # its mean would leave those drops out
            notes.append(f"{start} misses a floor on {record['outage_share']:.0%} of the drops.")
        else:
            print(line(record), flush=True)
        if record["optimal_share"] == 1:
            notes.append(f"{start} is within the tolerance on every drop.")
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
