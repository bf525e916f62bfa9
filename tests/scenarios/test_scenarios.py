"""The generators' geometry and statistics."""

import numpy as np
import pytest

import cfbench
from cfbench.core import registry


def networks(name, drops=1, **parameters):
    return list(cfbench.load_networks(name, drops=drops, set=parameters))


def path_loss_db(network, wrap_m=np.inf):
    offsets = np.abs(network.ap_positions[:, None] - network.user_positions)
    flat = np.linalg.norm(np.minimum(offsets, wrap_m - offsets), axis=2)
    return -30.5 - 36.7 * np.log10(np.hypot(flat, 10))


def shadowing_db(network):
    return 10 * np.log10(network.gains) - path_loss_db(network)


@pytest.mark.parametrize(
    ("name", "shape", "candidates", "pmax_dbm", "area"),
    [
        ("small", (9, 4, 6), 3, 30, 300),
        ("large", (36, 4, 58), 5, 20, 600),
        ("setup-1", (9, 16, 58), 1, 20, 600),
        ("setup-2", (36, 4, 58), 4, 20, 600),
        ("setup-3", (72, 2, 58), 8, 20, 600),
    ],
)
def test_the_presets_are_the_papers(name, shape, candidates, pmax_dbm, area):
    drops = networks(name, 100)
    assert (drops[0].h.shape, drops[0].candidates, drops[0].pmax_dbm) == (
        shape,
        candidates,
        pmax_dbm,
    )
    users = np.concatenate([each.user_positions for each in drops])
    assert users.max(axis=0) == pytest.approx([area, area * 3**0.5 / 2], rel=0.02)


def test_aps_stand_on_a_hexagonal_grid():
    aps = networks("hexagonal", aps=6)[0].ap_positions
    assert aps[:, 0].tolist() == [25, 125, 225, 75, 175, 275]
    assert np.linalg.norm(aps[3] - aps[0]) == pytest.approx(100)


def test_without_shadowing_the_gain_is_the_path_loss():
    assert np.abs(shadowing_db(networks("large", shadowing_db=0)[0])).max() < 1e-9


def test_the_textbooks_square_wraps_around():
    network = networks("textbook", shadowing_db=0)[0]
    assert (network.h.shape, network.pilot_length, network.model) == (
        (100, 4, 40),
        10,
        "statistical",
    )
    np.testing.assert_allclose(10 * np.log10(network.gains), path_loss_db(network, 1000))


@pytest.mark.slow
def test_shadowing_has_its_deviation_and_correlation():
    users, aps = [[0, 0], [9, 0], [0, 18]], [[50, 50], [50, 51]]
    drops = networks("positions", 4000, ap_positions=aps, user_positions=users)
    samples = np.array([shadowing_db(each).ravel() for each in drops])
    assert samples.mean(axis=0) == pytest.approx(0, abs=0.25)
    assert samples.std(axis=0) == pytest.approx(4, rel=0.04)
    assert np.corrcoef(samples.T)[0] == pytest.approx([1, 0.5, 0.25, 0, 0, 0], abs=0.05)


def test_users_at_the_same_spot_share_their_shadowing():
    users = [[5, 5], [5, 5], [90, 0], [5, 5]]
    drops = networks("positions", 500, ap_positions=[[0, 0]], user_positions=users)
    samples = np.concatenate([shadowing_db(each) for each in drops])
    np.testing.assert_allclose(samples[:, 0], samples[:, 3], atol=1e-6)
    assert samples.std(axis=0) == pytest.approx(4, rel=0.1)


def test_fading_is_circular_gaussian_with_the_gain_as_its_power():
    fading = np.array([each.h / np.sqrt(each.gains)[:, None] for each in networks("large", 20)])
    assert np.mean(np.abs(fading) ** 2) == pytest.approx(1, rel=0.01)
    assert np.mean(np.abs(fading) ** 4) == pytest.approx(2, rel=0.03)
    assert abs(np.mean(fading**2)) < 0.01
    assert abs(np.mean(fading[:, :, 0] * fading[:, :, 1].conj())) < 0.02


def test_hotspots_have_groups_and_mixed_limits():
    network = networks("hotspots", groups=2, radius_m=10)[0]
    assert np.ptp(network.user_positions[::2], axis=0).max() <= 20
    assert set(network.pmax_dbm) == {10, 23}


@pytest.mark.parametrize(
    "name", [name for name in registry.entries("scenario") if name != "positions"]
)
def test_a_drop_depends_on_the_seed_and_its_number_alone(name):
    def drawn(**options):
        *_, network = cfbench.load_networks(name, **options)
        return network.h if network.coefficients is None else network.coefficients[1]

    third = drawn(drops=3, seed=7)
    of_links = {} if name == "pairs" else {"scheme": "fixed", "candidates": 1}
    assert np.array_equal(drawn(drop=2, seed=7, pmax_dbm=5, **of_links), third)
    for seed, drop in ((8, 2), (7, 1), (8, 1)):
        assert not np.array_equal(drawn(drop=drop, seed=seed), third)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("name", "candidates", "scheme", "median_db"),
    [
        ("large", 5, "exhaustive", 2.95),
        ("setup-1", 1, "fixed", 1.23),
        ("setup-3", 8, "fixed", 0.10),
    ],
)
def test_medians_match_a_separate_implementation(name, candidates, scheme, median_db):
    problems = cfbench.load_problems(name, drops=1000, candidates=candidates, scheme=scheme)
    median = np.median([cfbench.solve(each).sinr for each in problems])
    assert 10 * np.log10(median) == pytest.approx(median_db, abs=0.2)
