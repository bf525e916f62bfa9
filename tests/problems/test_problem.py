"""Posing a problem, and certifying answers to it."""

import numpy as np
import pytest
from support import SCHEMES, all_assignments, channels, mrc_sinr, problem

import cfbench

H, GAINS = channels(0)
NOISE_MW = 10**-9.4


def candidates_of(gains, rule):
    h = np.sqrt(np.array(gains, float))[:, None, None] * 1e-4
    posed = cfbench.Problem.from_channels(h, candidates=rule)
    return np.flatnonzero(posed.candidates[:, 0]).tolist()


def test_each_scheme_offers_its_menu():
    first, second, third = np.argsort(-GAINS[:, 0])[:3]
    menus = {s: {frozenset(np.flatnonzero(c)) for c in problem(scheme=s).menu(0)} for s in SCHEMES}
    assert menus["fixed"] == {frozenset([first, second, third])}
    assert menus["add-ap"] == menus["fixed"] | {frozenset([first]), frozenset([first, second])}
    assert len(menus["exhaustive"]) == 7
    assert frozenset([third]) in menus["exhaustive"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_affine_and_best_clusters_match_the_definition(scheme):
    posed, powers = problem(scheme=scheme, candidates=2), np.array([3.0, 100, 0.1, 20])
    best = np.zeros(4)
    for clusters in all_assignments(posed):
        z, sigma = posed.affine(clusters)
        sinr = mrc_sinr(H, NOISE_MW, powers, clusters)
        np.testing.assert_allclose(powers / (z @ powers + sigma), sinr)
        best = np.maximum(best, sinr)
    np.testing.assert_allclose(mrc_sinr(H, NOISE_MW, powers, posed.best_clusters(powers)), best)
    assert cfbench.certify(posed, powers).upper == pytest.approx(best.max())


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (2, [1, 3]),
        ("within:0", [1]),
        ("within:10", [0, 1, 3]),
        ("within:9.9", [1, 3]),
        ("share:0.6", [1]),
        ("share:0.9", [1, 3]),
        ("share:0.95", [0, 1, 3]),
        ("share:1", [0, 1, 2, 3]),
        (np.array([[1], [0], [1], [0], [0]], bool), [0, 2]),
    ],
)
def test_candidate_rules(rule, expected):
    assert candidates_of([6, 60, 4, 30, 0], rule) == expected


def test_a_count_and_its_mask_are_the_same_problem():
    counted = problem(candidates=[1, 2, 3, 4], scheme="add-ap")
    assert counted.candidates.sum(axis=0).tolist() == [1, 2, 3, 4]
    masked = problem(candidates=counted.candidates, scheme="add-ap")
    assert cfbench.solve(masked).sinr == cfbench.solve(counted).sinr


def test_a_problem_keeps_its_own_copy_of_the_input():
    h, gains = channels(0)
    posed = cfbench.Problem.from_channels(h, gains=gains, candidates=3)
    h[:], gains[:] = 0, 0
    assert cfbench.solve(posed).sinr == cfbench.solve(problem()).sinr
    with pytest.raises(ValueError, match="read-only"):
        posed.pmax_mw[0] = 1e9


def changed(array, where, value):
    array = array.copy()
    array[where] = value
    return array


@pytest.mark.parametrize(
    ("h", "settings", "message"),
    [
        (changed(H, (1, 0, 2), np.nan), {}, r"h\[1, 0, 2\] is NaN"),
        (changed(H, (1, 0, 2), np.inf), {"gains": GAINS}, "finite"),
        (changed(H, (..., 2), 0), {}, "no candidate AP hears user 2"),
        (H[0, 0], {}, "axes"),
        (H, {"gains": -GAINS}, "cannot be negative"),
        (H, {"gains": GAINS.T}, "shape"),
        (H, {"candidates": 6}, "more than the network's 5 APs"),
        (H, {"candidates": 0}, "a count is"),
        (H, {"candidates": "share:2"}, "share:FRACTION"),
        (H, {"scheme": "best"}, "unknown scheme"),
        (H, {"weights": [1, 1, 0, 1]}, "positive"),
        (H, {"pmax_dbm": [20, 20]}, "each of the 4 users"),
        (H, {"noise_dbm": np.nan}, "noise_dbm"),
    ],
)
def test_bad_input_names_its_cause(h, settings, message):
    with pytest.raises(ValueError, match=message):
        cfbench.Problem.from_channels(h, **settings)


@pytest.mark.parametrize(
    ("scheme", "powers", "clusters", "message"),
    [
        ("fixed", [1, 1, 100.001, 1], None, "user 2's power .* is over its limit"),
        ("fixed", [1, -1, 1, 1], None, "negative"),
        ("fixed", [1, 1, 1], None, "each of the 4 users"),
        ("fixed", [1] * 4, GAINS.max(axis=0) == GAINS, "not on its fixed menu"),
        ("add-ap", [1] * 4, np.sort(GAINS, axis=0)[-2] == GAINS, "not on its add-ap menu"),
        ("exhaustive", [1] * 4, GAINS.min(axis=0) == GAINS, "not on its exhaustive menu"),
        ("exhaustive", [1] * 4, GAINS < 0, "not on its exhaustive menu"),
    ],
)
def test_an_infeasible_answer_gets_no_certificate(scheme, powers, clusters, message):
    with pytest.raises(ValueError, match=message):
        cfbench.certify(problem(scheme=scheme), powers, clusters)


def test_the_bound_holds_for_powers_far_below_the_limit_or_at_zero():
    best = cfbench.solve(problem())
    faint = cfbench.certify(problem(), best.powers_mw * 1e-6, best.clusters)
    assert faint.upper == pytest.approx(best.sinr)
    assert faint.gap > 0.9
    silent = cfbench.certify(problem(), changed(best.powers_mw, 0, 0))
    assert (silent.achieved, silent.gap) == (0, 1)
    assert silent.upper >= best.sinr
