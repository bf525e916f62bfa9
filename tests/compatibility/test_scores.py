"""People cite the baselines' scores, so their answers on the tracks never change."""

import re

import numpy as np
import pytest
from compatibility import pins
from support import ROOT

import cfbench
from cfbench.studies.standard import TRACKS

PINNED = pins.stored()
# Relative, for the value and for the powers. Rounding moves the powers more, since the value is
# flat around the best ones. A method on a library's cone solver also moves with that library.
TOLERANCES = (1e-6, 1e-3)
LOOSER = {"successive-cones": (1e-4, 1e-2)}
# In NumPy, the baselines take several seconds on these.
COMPILED = ["v1/all-aps", "v1/three-slope", "v4/association", "v4/beamforming", "v4/sleep"]
COMPILED += ["v3/downlink-sum-se", "v3/efficiency", "v3/estimates", "v3/interference"]
ROW = re.compile(r"^\| `(v\d+/[\w-]+)` \| `([\w-]+)` \| (-?[\d.]+)(?: dB|%) \|", re.MULTILINE)
MEAN_LOSSES = {
    (track, name): float(mean)
    for track, name, mean in ROW.findall((ROOT / "docs" / "standard.md").read_text())
}


@pytest.mark.parametrize(
    "track",
    [pytest.param(name, marks=[pytest.mark.compiled] * (name in COMPILED)) for name in TRACKS],
)
def test_every_baseline_gives_its_pinned_answers(track):
    answers = pins.answers_on(track)
    assert answers
    assert answers.keys() == PINNED.get(track, {}).keys(), "pins.py pins a new baseline or track"
    for name, drops in answers.items():
        for_value, for_powers = LOOSER.get(name, TOLERANCES)
        for answer, pin in zip(drops, PINNED[track][name], strict=True):
            value = pytest.approx(pin["value"], rel=for_value, abs=0)
            powers = pytest.approx(pin["powers"], rel=for_powers, abs=0)
            assert answer == pin | {"value": value, "powers": powers}, name


def test_every_baseline_and_every_score_in_the_manual_is_pinned():
    pairs = {(track, name) for track in PINNED for name in PINNED[track]}
    assert PINNED.keys() == TRACKS.keys()
    # No track is a design, so tests/designs pins that baseline.
    assert {name for _, name in pairs} == set(pins.baselines()) - {"random-variables"}
    assert MEAN_LOSSES
    assert MEAN_LOSSES.keys() <= pairs


def test_the_manual_gives_todays_score_under_a_load_limit():
    track = "v2/max-load"
    values = [cfbench.solve(each, "strongest-users").value for each in cfbench.load_problems(track)]
    mean_loss_db = 10 * np.log10(TRACKS[track].optima / values).mean()
    assert MEAN_LOSSES[track, "strongest-users"] == pytest.approx(mean_loss_db, abs=5e-4)


def test_the_readme_repeats_the_manuals_scores():
    readme = " ".join((ROOT / "README.md").read_text().split())
    assert f"control loses {MEAN_LOSSES['v1/paper', 'fractional']:.2f} dB" in readme
    assert f"WMMSE loses {MEAN_LOSSES['v3/interference', 'wmmse']:.1f}%" in readme
