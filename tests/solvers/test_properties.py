"""What must hold for the optimum of any network."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SCHEMES, channels

import cfbench

seeds, schemes = st.integers(0, 2**32), st.sampled_from(SCHEMES)
networks = st.builds(channels, seeds, st.integers(4, 9), st.integers(1, 5), st.integers(1, 19))
solvers = st.sampled_from(["policy-iteration", "fixed-point:damping=0.5"])


def optimum(network, solver="policy-iteration", **settings):
    h, gains = network
    posed = cfbench.Problem.from_channels(h, gains=gains, **{"candidates": 4} | settings)
    solution = cfbench.solve(posed, solver)
    assert solution.status == "optimal"
    return solution


@given(networks)
def test_a_longer_menu_never_hurts(network):
    fixed, add_ap, exhaustive = (optimum(network, scheme=scheme).sinr for scheme in SCHEMES)
    assert exhaustive >= add_ap * (1 - 1e-10)
    assert add_ap >= fixed * (1 - 1e-10)


@given(networks, schemes, st.floats(-40, 40), st.floats(0, 30))
def test_more_power_never_hurts(network, scheme, dbm, more):
    low, high = (optimum(network, scheme=scheme, pmax_dbm=p).sinr for p in (dbm, dbm + more))
    assert high >= low * (1 - 1e-10)


@given(networks, schemes, seeds, solvers)
def test_reordering_users_and_aps_changes_nothing(network, scheme, seed, solver):
    (h, gains), rng = network, np.random.default_rng(seed)
    aps, users = (rng.permutation(count) for count in gains.shape)
    before = optimum(network, solver, scheme=scheme)
    after = optimum((h[aps][:, :, users], gains[aps][:, users]), solver, scheme=scheme)
    assert after.sinr == pytest.approx(before.sinr, rel=1e-7)
    np.testing.assert_allclose(after.powers_mw, before.powers_mw[users], rtol=1e-4)
    assert np.array_equal(after.clusters, before.clusters[aps][:, users])


@given(networks, schemes, st.floats(-20, 20), solvers)
def test_scaling_channels_and_noise_together_changes_nothing(network, scheme, orders, solver):
    (h, gains), noise_dbm = network, -94 + 20 * orders
    before = optimum(network, solver, scheme=scheme)
    after = optimum((h * 10**orders, gains), solver, scheme=scheme, noise_dbm=noise_dbm)
    assert after.sinr == pytest.approx(before.sinr, rel=1e-7)
    np.testing.assert_allclose(after.powers_mw, before.powers_mw, rtol=1e-4)


@pytest.mark.parametrize("solver", ["spectral", "bisection", "joint-lp"])
@pytest.mark.parametrize("orders", [-10, 10])
def test_the_slower_solvers_ignore_the_scale_too(solver, orders):
    h, gains = channels(2, users=3)
    scaled = optimum((h * 10.0**orders, gains), solver, candidates=2, noise_dbm=-94 + 20 * orders)
    assert scaled.sinr == pytest.approx(optimum((h, gains), candidates=2).sinr, rel=1e-7)


@given(networks, schemes, seeds)
def test_any_powers_bracket_the_optimum(network, scheme, seed):
    h, gains = network
    posed = cfbench.Problem.from_channels(h, gains=gains, scheme=scheme, candidates=4)
    powers = 10 ** np.random.default_rng(seed).uniform(-4, 2, posed.users)
    check, best = cfbench.certify(posed, powers), cfbench.solve(posed).sinr
    assert check.achieved * (1 - 1e-10) <= best <= check.upper * (1 + 1e-10)
    assert check.gap == pytest.approx(1 - check.achieved / check.upper)


@pytest.mark.parametrize("solver", ["fixed-point", "spectral", "bisection", "joint-lp"])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.plain
def test_a_worst_user_who_hears_nobody_else(solver, seed):
    h, _ = channels(seed, aps=4, users=3)
    h[0, :, 1:] = h[1:, :, 0] = 0
    h[0, :, 0] *= 10.0 ** -(1 + seed % 3)
    network, limits = (h, (np.abs(h) ** 2).sum(axis=1)), [5 * seed, 20, 0]
    expected = optimum(network, candidates=2, pmax_dbm=limits)
    found = optimum(network, solver, candidates=2, pmax_dbm=limits)
    assert found.sinr == pytest.approx(expected.sinr, rel=1e-6)
    np.testing.assert_allclose(found.powers_mw, expected.powers_mw, rtol=1e-3)
