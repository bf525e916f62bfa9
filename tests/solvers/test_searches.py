"""The best found is hard to beat, and its bound says something."""

import json

import numpy as np
import pytest
from support import CASES

import cfbench

KNOWN = json.loads((CASES / "local-optima.json").read_text())


@pytest.mark.slow
def test_no_known_local_optimum_beats_the_default():
    data = np.load(CASES / "local-optima.npz")
    for case in KNOWN:
        keywords = {k: v for k, v in case.items() if k not in ("drop", "at_least", "link")}
        h = data[f"h{case['drop']}"]
        posed = cfbench.Problem.from_channels(h, gains=data[f"gains{case['drop']}"], **keywords)
        found = cfbench.solve(posed.downlink() if "link" in case else posed)
        assert found.value >= case["at_least"] * 0.999, case


@pytest.mark.parametrize("options", [{"link": "downlink"}, {"combining": "lsfd"}])
@pytest.mark.parametrize(("users", "gap"), [(1, 0.01), (40, 0.15)])
def test_the_gap_of_the_sum_on_the_textbooks_network(options, users, gap):
    (posed,) = cfbench.load_problems(
        "textbook", objective="sum-se", set={"users": users}, **options
    )
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best).gap <= gap
    assert cfbench.solve(posed).powers_mw.tolist() == best.powers_mw.tolist()
