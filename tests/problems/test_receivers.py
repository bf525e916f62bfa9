"""Free weights and a cap on a cluster's size."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import channels, problem

import cfbench

COMBININGS = ["equal", "lsfd", "mmse"]


def listed(h, powers, user, cap, combining):
    """Work out from the channels the best SINR on any cluster of up to `cap` APs."""
    h, others, best = h / 10 ** (-94 / 20), np.arange(len(powers)) != user, 0
    for size in range(1, cap + 1):
        own = h[np.array(list(itertools.combinations(range(len(h)), size)))]
        if combining == "mmse":
            c = own.reshape(len(own), -1, len(powers))
            noise = np.ones(c.shape[:2])
        else:
            c = np.einsum("srk,srki->sri", own[..., user].conj(), own)
            noise = c[..., user].real
        a, c = c[..., user], c[..., others]
        q = (c * powers[others]) @ c.conj().swapaxes(1, 2) + noise[..., None] * np.eye(a.shape[1])
        if combining == "equal":
            strength = a.sum(axis=1).real ** 2 / q.sum(axis=(1, 2)).real
        else:
            strength = (a.conj() * np.linalg.solve(q, a[..., None])[..., 0]).sum(axis=1).real
        best = max(best, strength.max())
    return powers[user] * best


@pytest.mark.compiled
@settings(max_examples=120)
@given(st.integers(0, 2**32), st.sampled_from(COMBININGS), st.integers(3, 15), st.integers(1, 5))
def test_the_capped_search_finds_what_listing_finds(seed, combining, aps, cap):
    (h, gains), cap = channels(seed, aps, 2, 5), min(cap, aps)
    h = h / np.sqrt(gains * 1e9)[:, None] if seed % 2 else h  # no AP stands out
    posed = cfbench.Problem.from_channels(h, candidates=aps, combining=combining, max_cluster=cap)
    powers = np.random.default_rng(seed).uniform(1, 100, 5)
    expected = [listed(h, powers, user, cap, combining) for user in range(5)]
    for clusters in (None, posed.best_clusters(powers)):
        found = cfbench.certify(posed, powers, clusters).user_sinr
        np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.compiled
@pytest.mark.parametrize("combining", COMBININGS)
def test_a_search_that_is_cut_short_is_a_limit_with_a_valid_bound(combining):
    h = np.random.default_rng(0).standard_normal((24, 1, 12)).view(complex) * 1e-5
    posed = cfbench.Problem.from_channels(h, candidates=24, combining=combining, max_cluster=4)
    best, cut = cfbench.solve(posed), cfbench.solve(posed, budget=2)
    assert (best.status, cut.status) == ("optimal", "limit")
    assert cut.sinr <= best.sinr * (1 + 1e-12) <= cut.upper
    assert cfbench.certify(posed, cut.powers_mw, cut.clusters, budget=2).upper >= best.sinr


@pytest.mark.compiled
@pytest.mark.parametrize("combining", ["lsfd", "mmse"])
@pytest.mark.parametrize("kind", ["twins", "high-snr", "near-far"])
@pytest.mark.parametrize("cap", [None, 2])
def test_a_nearly_singular_q_is_solved(combining, kind, cap):
    options = {"combining": combining, "max_cluster": cap, "candidates": 9, "set": {"kind": kind}}
    rows = cfbench.compare("stress", "policy-iteration", scheme="exhaustive", drops=25, **options)
    assert set(rows.status) == {"optimal"}
    assert rows.gap.max() < 1e-8


def test_the_cap_shortens_every_menu():
    for scheme, sizes in {"fixed": [2], "add-ap": [1, 2], "exhaustive": [1] * 4 + [2] * 6}.items():
        posed = problem(candidates=4, scheme=scheme, max_cluster=2)
        assert sorted(posed.menu(0).sum(axis=1)) == sizes
        assert posed.candidates.sum(axis=0).tolist() == [4] * 4
        with pytest.raises(ValueError, match="at most 2 APs"):
            cfbench.certify(posed, posed.pmax_mw, posed.candidates)


def test_affine_needs_the_powers_under_free_weights():
    posed = problem(combining="lsfd")
    best = cfbench.solve(posed)
    with pytest.raises(cfbench.Unsupported, match="needs powers_mw"):
        posed.affine(best.clusters)
    z, sigma = posed.affine(best.clusters, best.powers_mw)
    np.testing.assert_allclose(best.powers_mw / (z @ best.powers_mw + sigma), best.sinr)


@pytest.mark.compiled
@pytest.mark.parametrize("options", [{}, {"combining": "lsfd"}, {"model": "statistical"}])
def test_many_users_reach_their_optimum(options):
    posed = next(cfbench.load_problems("large", set={"aps": 64, "users": 400}, **options))
    solution = cfbench.solve(posed)
    assert solution.status == "optimal"
    assert cfbench.certify(posed, solution.powers_mw, solution.clusters).gap < 1e-10


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from(COMBININGS), st.integers(1, 20), st.integers(1, 5))
def test_weights_uneven_menus_and_caps_together_are_certified(seed, combining, users, cap):
    (h, gains), rng = channels(seed, 5, 2, users), np.random.default_rng(seed)
    posed = cfbench.Problem.from_channels(
        h,
        gains=gains,
        scheme=rng.choice(["fixed", "add-ap", "exhaustive"]).item(),
        candidates=rng.integers(1, 6, users),
        weights=10 ** rng.uniform(-1, 1, users),
        pmax_dbm=rng.uniform(10, 30, users),
        combining=combining,
        max_cluster=cap,
    )
    solution = cfbench.solve(posed)
    check = cfbench.certify(posed, solution.powers_mw, solution.clusters)
    assert solution.status == "optimal"
    assert check.gap < 1e-9
    assert solution.sinr == pytest.approx(check.achieved, rel=1e-9)


def test_mmse_on_clusters_of_very_uneven_size():
    h, gains = channels(0, 20, 4, 10)
    counts = [20] * 2 + [3] * 8
    posed = cfbench.Problem.from_channels(h, gains=gains, candidates=counts, combining="mmse")
    solution = cfbench.solve(posed)
    assert cfbench.certify(posed, solution.powers_mw, solution.clusters).gap < 1e-9
