"""The best pilots, and answers of pilots or clusters alone."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, case_name, channels, problem

import cfbench

KNOWN = json.loads((CASES / "expected-pilots.json").read_text())


def choosing(seed=0, users=4, **more):
    gains = channels(seed, users=users)[1]
    more = {"antennas": 2, "pilot_length": 2, "candidates": 3, "choose_pilots": True} | more
    return cfbench.Problem.from_gains(gains, **more)


@pytest.mark.compiled
@pytest.mark.parametrize("case", KNOWN, ids=case_name)
def test_the_known_best_pilots(case):
    keywords = {k: v for k, v in case.items() if k not in ("file", "sinr", "link", "pilots")}
    gains = np.load(CASES / case["file"])["gains"]
    posed = cfbench.Problem.from_gains(gains, choose_pilots=True, **keywords)
    posed = posed.downlink() if "link" in case else posed
    best = cfbench.solve(posed)
    assert best.sinr == pytest.approx(case["sinr"], rel=1e-3)
    assert best.status == "optimal"
    assert cfbench.certify(posed, best).gap <= 1e-3
    alone = cfbench.certify(posed, {"pilots": case["pilots"]})
    assert alone.achieved == pytest.approx(case["sinr"], rel=1e-5)


@pytest.mark.compiled
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from(["equal", "lsfd", "downlink"]))
def test_the_search_proves_what_listing_finds(seed, users, receiver):
    posed = choosing(seed, users, combining="lsfd" if receiver == "lsfd" else "equal")
    posed = posed.downlink() if receiver == "downlink" else posed
    best = cfbench.solve(posed)
    assert best.sinr == pytest.approx(cfbench.solve(posed, "pilot-listing").sinr, rel=1e-3)
    assert cfbench.certify(posed, best).gap <= 1e-3
    for rule in ("random-pilots", "greedy-pilots", "graph-colouring"):
        assert cfbench.solve(posed, rule).sinr <= best.sinr * 1.001


@pytest.mark.compiled
def test_with_equal_weights_orthogonal_pilots_are_no_bound():
    def gain(seed):
        posed = choosing(seed, scheme="fixed", antennas=1, pilot_length=3, pilot_dbm=20)
        own = {"pilots": range(4), "pilot_length": 4, "pilot_dbm": 20 + 10 * np.log10(3 / 4)}
        orthogonal = cfbench.solve(posed.replace(choose_pilots=False, **own)).sinr
        best = cfbench.solve(posed).sinr
        assert cfbench.certify(posed, posed.pmax_mw).bound >= best
        return best / orthogonal

    assert max(map(gain, range(40))) > 1.001


@pytest.mark.parametrize(
    "objective", ["max-min", pytest.param("product-sinr", marks=pytest.mark.compiled)]
)
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_clusters_alone_get_their_best_powers(objective, link, tmp_path):
    posed = problem(objective=objective)
    narrow = posed.replace(candidates=2, scheme="fixed")
    if link == "downlink":
        posed = posed.downlink()
        narrow = narrow.downlink()
    expected = pytest.approx(cfbench.solve(narrow).value, rel=1e-6)
    assert cfbench.solve(posed, lambda _: {"clusters": narrow.candidates}).value == expected
    np.savez(tmp_path / "a.npz", clusters=narrow.candidates)
    assert cfbench.check(posed, tmp_path / "a.npz").value[0] == expected


def test_pilots_alone_come_from_a_file_and_an_export_keeps_both_kinds(tmp_path):
    posed = choosing(3)
    best = cfbench.solve(posed)
    np.savez(tmp_path / "a.npz", pilots=best.pilots + 1)
    assert cfbench.check(posed, tmp_path / "a.npz").value[0] == pytest.approx(best.sinr)
    with pytest.raises(ValueError, match="--choose-pilots"):
        cfbench.check(posed.replace(choose_pilots=False), tmp_path / "a.npz")
    cfbench.export(posed, tmp_path / "b.npz")
    saved = np.load(tmp_path / "b.npz")
    assert saved["chosen_pilots"][0].tolist() == best.pilots.tolist()
    assert saved["pilots"][0].tolist() == posed.pilots.tolist()


@pytest.mark.compiled
@pytest.mark.parametrize("objective", ["sum-se", "energy-efficiency", "least-power"])
def test_the_search_states_the_bound_that_the_certificate_has(objective):
    posed = choosing(objective=objective, min_se=0.01, combining="lsfd")
    best = cfbench.solve(posed)
    assert best.bound == pytest.approx(cfbench.certify(posed, best).bound)
    assert 0 < best.bound < np.inf
