"""The best found is hard to beat, and its bound says something."""

import json

import numpy as np
import pytest
from support import CASES

import cfbench

KNOWN = json.loads((CASES / "local-optima.json").read_text())


@pytest.mark.compiled
def test_no_known_local_optimum_beats_the_default():
    data = np.load(CASES / "local-optima.npz")
    for case in KNOWN:
        keywords = {k: v for k, v in case.items() if k not in ("drop", "at_least", "link")}
        h = data[f"h{case['drop']}"]
        posed = cfbench.Problem.from_channels(h, gains=data[f"gains{case['drop']}"], **keywords)
        found = cfbench.solve(posed.downlink() if "link" in case else posed)
        assert found.value >= case["at_least"] * 0.999, case


@pytest.mark.compiled
@pytest.mark.parametrize("options", [{"link": "downlink"}, {"combining": "lsfd"}])
@pytest.mark.parametrize(("users", "gap"), [(1, 0.01), (40, 0.15)])
def test_the_gap_of_the_sum_on_the_textbooks_network(options, users, gap):
    (posed,) = cfbench.load_problems(
        "textbook", objective="sum-se", set={"users": users}, **options
    )
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best).gap <= gap
    assert cfbench.solve(posed).powers_mw.tolist() == best.powers_mw.tolist()


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("seed", "objective", "receiver", "reached"),
    [
        (22, "proportional-fair", "mmse", 3.836),
        (148, "sum-se", "downlink", 38.89),
        (169, "product-sinr", "downlink", 1858),
        (185, "product-sinr", "equal", 1.541),
    ],
)
def test_at_a_high_snr_the_search_finds_powers_that_are_far_apart(
    seed, objective, receiver, reached
):
    rng = np.random.default_rng(seed)
    aps, antennas, users = rng.integers(2, 6), rng.integers(1, 3), rng.integers(2, 6)
    gains = 10 ** rng.uniform(-3.4, -0.4, (aps, users))
    h = rng.standard_normal((aps, antennas, users, 2)) @ [1, 1j] * np.sqrt(gains / 2)[:, None]
    posed = cfbench.Problem.from_channels(
        h, objective=objective, candidates=int(rng.integers(2, aps + 1))
    )
    posed = posed.downlink() if receiver == "downlink" else posed.replace(combining=receiver)
    assert cfbench.certify(posed, cfbench.solve(posed)).achieved >= reached
