"""The set cover that bounds the APs awake, against a listing of all sets of APs."""

import itertools

import numpy as np
import pytest

import cfbench
from cfbench.certificates.bounds.cover import fewest_covering, priced_cover

pytestmark = pytest.mark.plain


def listed_cover(candidates, needs):
    sets = np.array(list(itertools.product([0, 1], repeat=len(candidates))))
    return sets[(sets @ candidates >= needs).all(axis=1)].sum(axis=1).min()


def random_cover(seed):
    rng = np.random.default_rng(seed)
    candidates = rng.random((9, 12)) < 0.35
    return candidates, np.minimum(rng.integers(3, size=12), candidates.sum(axis=0))


def test_the_cover_is_never_more_than_the_least_one_and_mostly_the_same():
    covers = list(map(random_cover, range(40)))
    short = np.array([listed_cover(*each) - fewest_covering(*each) for each in covers])
    assert short.min() == 0
    assert (short == 0).sum() >= 36


def test_no_prices_ask_for_more_aps_than_a_cover_has():
    rng = np.random.default_rng(0)
    for candidates, needs in map(random_cover, range(20)):
        least = listed_cover(candidates, needs)
        for scale in (0.2, 0.5, 1, 1e3, 1e300, -1, np.nan, np.inf):
            assert 0 <= priced_cover(candidates, needs, scale * rng.random(12)) <= least


def test_users_in_a_ring_need_more_aps_than_those_who_share_none():
    # Each of five users has two neighbouring APs. Two of them share none, but a cover takes three.
    ring = np.eye(5, dtype=bool) | np.roll(np.eye(5, dtype=bool), 1, axis=0)
    sleep = {"objective": "least-consumption", "ap_sleep": True, "min_sinr_db": -30}
    posed = cfbench.Problem.from_gains(
        np.full((5, 5), 1e-9), antennas=2, pilot_length=5, candidates=ring, **sleep
    )
    best = cfbench.solve(posed, budget=0)
    assert best.clusters.any(axis=1).sum() == 3
    assert best.status == "optimal"
    assert cfbench.certify(posed, best).gap < 1e-3


def test_no_ap_is_needed_if_nobody_asks():
    candidates, needs = random_cover(0)
    assert (
        fewest_covering(candidates, 0 * needs) == priced_cover(candidates, needs, 0.0 * needs) == 0
    )
