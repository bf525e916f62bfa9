"""Covariances, moments, local MMSE, and the textbook's own numbers."""

import json

import numpy as np
import pytest
import scipy.io
from support import TEXTBOOK, channels, needs_textbook

import cfbench
from cfbench_scenarios.scattering import local_scattering

pytestmark = pytest.mark.plain

H, GAINS = channels(0)
IDENTITY = GAINS[..., None, None] * np.eye(2)
PILOTS = {"pilots": [0, 1, 0, 1], "pilot_dbm": [20, 10, 0, 15]}


def at_full_power(posed):
    return cfbench.certify(posed, posed.pmax_mw).user_sinr


def known_moments():
    mean = np.einsum("rkn,rki->rni", H.conj(), H)
    return mean, np.abs(mean) ** 2, (np.abs(H) ** 2).sum(axis=1)


@pytest.mark.parametrize("combining", ["equal", "lsfd"])
def test_the_models_contain_one_another(combining):
    def optimum(build, *arrays, **more):
        return cfbench.solve(build(*arrays, combining=combining, **more)).sinr

    independent = optimum(cfbench.Problem.from_gains, GAINS, antennas=2, **PILOTS)
    assert optimum(cfbench.Problem.from_covariances, IDENTITY, **PILOTS) == pytest.approx(
        independent
    )
    mean, square, norm = known_moments()
    turned = mean * np.exp(1j * np.arange(20).reshape(5, 4, 1))
    known = optimum(cfbench.Problem.from_channels, H)
    assert optimum(cfbench.Problem.from_moments, turned, square, norm) == pytest.approx(known)


@pytest.mark.slow
def test_local_mmse_matches_a_simulation_of_its_definition():
    rng, draws, noise, energy = np.random.default_rng(5), 40_000, 10**-9.4, 100 * 2
    cov = np.einsum("rkn,rln->rnkl", H, H.conj()) + IDENTITY

    def gaussian(*shape):
        return rng.standard_normal((draws, *shape, 1, 2)) @ [1, 1j] / 2**0.5

    h, pilots = np.linalg.cholesky(cov) @ gaussian(5, 4, 2), np.array([0, 1, 0, 1])
    y = energy**0.5 * (h[:, :, :2] + h[:, :, 2:]) + noise**0.5 * gaussian(5, 2, 2)
    psi = (energy * (cov[:, :2] + cov[:, 2:]) + noise * np.eye(2))[:, pilots]
    estimates = energy**0.5 * cov @ np.linalg.inv(psi) @ y[:, :, pilots]
    errors = cov - energy * cov @ np.linalg.inv(psi) @ cov
    total = 100 * (estimates @ estimates.conj().swapaxes(-1, -2) + errors).sum(axis=2)
    g = np.linalg.solve(total[:, :, None] + noise * np.eye(2), estimates)[..., 0]
    products = np.einsum("srnk,srik->srni", g.conj(), h[..., 0])
    moments = products.mean(0), (np.abs(products) ** 2).mean(0), (np.abs(g) ** 2).sum(3).mean(0)
    shared = {"scheme": "fixed", "combining": "lsfd"}
    ours = [
        cfbench.Problem.from_covariances(
            cov, pilots=pilots, local_combiner="local-mmse", realizations=draws, **shared
        )
        for _ in range(2)
    ]
    expected = at_full_power(cfbench.Problem.from_moments(*moments, **shared))
    np.testing.assert_allclose(at_full_power(ours[0]), expected, rtol=0.04)
    assert at_full_power(ours[0]).tolist() == at_full_power(ours[1]).tolist()


def test_bad_input_has_its_cause_named():
    (mean, square, norm), build = known_moments(), cfbench.Problem
    for message, call in {
        "not Hermitian": lambda: build.from_covariances(IDENTITY + np.tri(2) * 1e-9, **PILOTS),
        "semi-definite": lambda: build.from_covariances(IDENTITY * [1, -0.01], **PILOTS),
        "variance": lambda: build.from_moments(mean, square * 0.99, norm),
        "their estimates": lambda: build.from_moments(mean, square, norm, combining="mmse"),
        "at least 1": lambda: build.from_channels(H, max_cluster=0),
        "pilots": lambda: build.from_channels(H, candidates="dcc"),
        "hides the noise": lambda: build.from_covariances(np.ones((5, 4, 2, 2)) * 1e5, **PILOTS),
        "too weak": lambda: build.from_gains(
            GAINS * 1e-40, antennas=1, pilot_length=1, pilot_dbm=-300
        ),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
    rank_one = np.einsum("rkn,rln->rnkl", H, H.conj()).astype(np.complex64)
    assert cfbench.solve(build.from_covariances(rank_one, **PILOTS)).status == "optimal"


def test_local_scattering_has_the_textbooks_first_row():
    found = local_scattering(np.array(0.6), np.array(0.2), np.radians(15), 4)
    expected = [1, -0.05784 + 0.81348j, -0.42888 - 0.11352j, 0.10787 - 0.12468j]
    np.testing.assert_allclose(found[0], expected, atol=1e-5)


def test_scattering_leaves_the_gains_and_correlates_the_channels():
    plain = next(cfbench.load_networks("textbook"))
    (scattered,) = cfbench.load_networks("textbook", set={"scattering_deg": 10})
    assert np.array_equal(plain.gains, scattered.gains)
    h = scattered.h.swapaxes(1, 2)
    received = np.einsum("rnk,rnkl,rnl->rn", h.conj(), scattered.covariances, h).real
    expected = (np.abs(scattered.covariances) ** 2).sum(axis=(2, 3))
    assert (received / expected).mean() == pytest.approx(1, abs=0.05)


def test_three_slope_has_its_authors_gains():
    gains = [each.gains for each in cfbench.load_networks("three-slope", drops=100)]
    found = np.percentile(10 * np.log10(gains), [5, 50, 95])
    np.testing.assert_allclose(found, [-140.9, -126.0, -105.8], atol=1)


@needs_textbook
@pytest.mark.parametrize("name", ["correlated", "moments"])
def test_the_textbooks_optima_from_its_files(name):
    expected = json.loads((TEXTBOOK / "expected-wider.json").read_text())["optimum"][name]
    own = {"pilots": "pilotIndex"} if name == "correlated" else {}
    shared = {"noise_dbm": 0, "candidates": f"{TEXTBOOK / 'correlated.mat'}:D", **own}
    for key, options in {
        "equal_fixed": {"scheme": "fixed"},
        "lsfd": {"combining": "lsfd"},
        "lsfd_best_2": {"combining": "lsfd", "max_cluster": 2},
        "downlink": {"link": "downlink"},
    }.items():
        (posed,) = cfbench.load_problems(TEXTBOOK / f"{name}.mat", **shared, **options)
        assert cfbench.solve(posed).sinr == pytest.approx(expected[key], rel=1e-6)


@needs_textbook
def test_the_textbooks_own_sinrs():
    theirs = json.loads((TEXTBOOK / "expected-wider.json").read_text())["from_textbook_code"]
    data = scipy.io.loadmat(TEXTBOOK / "correlated.mat")
    shared = {"noise_dbm": 0, "scheme": "fixed", "candidates": data["D"] > 0}

    def ratio(key, posed):
        return at_full_power(posed) / theirs[key]

    def correlated(**more):
        cov = data["R"].transpose(2, 3, 0, 1)
        return cfbench.Problem.from_covariances(cov, pilot_length=3, **shared | more)

    assert np.array_equal(correlated(candidates="dcc").candidates, data["D"])
    np.testing.assert_allclose(ratio("uplink_mr", correlated()), 1, rtol=1e-9)
    lsfd = ratio("uplink_mr_near_optimal_lsfd", correlated(combining="lsfd"))
    assert 1 - 1e-9 <= lsfd.min() <= lsfd.max() < 1.01
    h = data["H"][:, 0].reshape(16, 3, 8)
    mmse = cfbench.Problem.from_channels(h, combining="mmse", **shared)
    np.testing.assert_allclose(ratio("uplink_mmse_first_drop", mmse), 1, rtol=1e-9)
    local = ratio("uplink_lp_mmse", next(cfbench.load_problems(TEXTBOOK / "moments.mat", **shared)))
    assert 0.999 < local.min() <= local.max() < 1.003
    at_rho = correlated().downlink().user_sinr(data["rho"])
    np.testing.assert_allclose(at_rho, theirs["downlink_mr_at_rho"], rtol=1e-9)
    path, options = TEXTBOOK / "correlated.mat", {"pilots": "pilotIndex", "candidates": "D"}
    rows = cfbench.check(path, path, link="downlink", ap_pmax_dbm=23.0103, noise_dbm=0, **options)
    assert rows.sinr.tolist() == pytest.approx([at_rho.min()], rel=1e-9)
