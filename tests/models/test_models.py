"""The SINR models against the textbook's own code, and against simulation."""

import json

import numpy as np
import pytest
import scipy.io
from support import EXACT, SCHEMES, TEXTBOOK, needs_textbook

import cfbench
from cfbench.models.candidates import select

GAINS = ["--gains-var", "gainOverNoisedB", "--gains-db", "--noise-dbm", 0, "--antennas", 2]


@pytest.fixture
def book():
    data = scipy.io.loadmat(TEXTBOOK / "network.mat")
    return data | json.loads((TEXTBOOK / "expected.json").read_text())


def statistical(book, **settings):
    gains, pilots = 10 ** (book["gainOverNoisedB"] / 10), book["pilotIndex"].ravel() - 1
    return cfbench.Problem.from_gains(gains, antennas=2, pilots=pilots, noise_dbm=0, **settings)


def solved(cli, file, *options):
    return json.loads(cli("solve", TEXTBOOK / file, *options, "--format", "json").stdout)


@needs_textbook
def test_sinrs_match_the_textbooks_code(book):
    served, full = book["D"] > 0, np.full(10, 100.0)
    expected, settings = book["from_textbook_code"], {"scheme": "fixed", "candidates": served}
    for drop, sinr in enumerate(expected["full_power_sinr_per_drop"]):
        h = book["H"][:, drop].reshape(25, 2, 10)
        posed = cfbench.Problem.from_channels(h, noise_dbm=0, **settings)
        np.testing.assert_allclose(cfbench.certify(posed, full, served).user_sinr, sinr, rtol=1e-9)
    found = cfbench.certify(statistical(book, **settings), full, served).user_sinr
    np.testing.assert_allclose(found, expected["full_power_statistical_sinr"], rtol=1e-9)


@needs_textbook
@pytest.mark.parametrize("solver", EXACT)
def test_every_solver_finds_the_textbooks_optima(book, solver):
    for scheme in SCHEMES[:1] if solver in ("spectral", "bisection") else SCHEMES:
        found = cfbench.solve(statistical(book, scheme=scheme, candidates=4), solver).sinr
        assert found == pytest.approx(book["optimum"]["statistical_4"][scheme], rel=1e-6)
    found = cfbench.solve(next(cfbench.load_problems(TEXTBOOK / "coefficients.mat")), solver).sinr
    assert found == pytest.approx(book["optimum"]["coefficients"], rel=1e-6)


@pytest.mark.compiled
@needs_textbook
def test_the_textbooks_files_give_its_optima_on_the_command_line(book, cli):
    optimum = book["optimum"]
    rows = solved(cli, "network.mat", *GAINS, "--axes", "ap*antenna,drop,user", "--candidates", 4)
    assert [row["sinr"] for row in rows] == pytest.approx(optimum["exhaustive_4_per_drop"])
    four, masked = solved(
        cli, "network.mat", *GAINS, "--pilots", "pilotIndex", "--candidates", "4,D"
    )
    assert four["sinr"] == pytest.approx(optimum["statistical_4"]["exhaustive"])
    assert four["spectral_efficiency"] == pytest.approx((1 - 4 / 200) * np.log2(1 + four["sinr"]))
    assert masked["mean_candidates"] == book["D"].sum() / 10
    assert solved(cli, "coefficients.mat")[0]["sinr"] == pytest.approx(optimum["coefficients"])


def test_simulated_pilots_and_combining_confirm_the_closed_form():
    rng, trials, antennas, length = np.random.default_rng(0), 200_000, 2, 2
    gains = rng.uniform(0.2, 2, (2, 3))
    pilots, pilot_mw, powers = np.array([0, 1, 0]), np.array([1, 2, 0.5]), np.array([1, 0.4, 0.7])

    def gaussian(*shape):
        return rng.standard_normal((trials, *shape, 2)) @ [1, 1j] / np.sqrt(2)

    h, energy = gaussian(2, antennas, 3) * np.sqrt(gains)[:, None], pilot_mw * length
    on_pilot = pilots[:, None] == np.arange(length)
    received = (h * np.sqrt(energy)) @ on_pilot + gaussian(2, antennas, length)
    variance = (gains * energy) @ on_pilot + 1
    estimates = received[..., pilots] * (np.sqrt(energy) * gains / variance[:, pilots])[:, None]
    combined = np.einsum("trkn,trki->tni", estimates.conj(), h)
    wanted = powers * np.abs(combined.mean(axis=0).diagonal()) ** 2
    noise = (np.abs(estimates) ** 2).sum(axis=(1, 2)).mean(axis=0)
    simulated = wanted / ((np.abs(combined) ** 2).mean(axis=0) @ powers - wanted + noise)

    posed = cfbench.Problem.from_gains(
        gains, antennas=antennas, pilots=pilots, pilot_dbm=10 * np.log10(pilot_mw), noise_dbm=0
    )
    closed_form = cfbench.certify(posed, powers, posed.candidates).user_sinr
    np.testing.assert_allclose(closed_form, simulated, rtol=0.015)


def test_a_user_gets_the_pilot_that_is_quietest_at_its_strongest_ap():
    gains = np.array([[9, 1, 8, 1, 7], [1, 9, 1, 8, 1]]) * 1e-9
    posed = cfbench.Problem.from_gains(gains, antennas=1, pilot_length=2)
    assert posed.pilots.tolist() == [0, 1, 1, 0, 1]


def test_interference_i_n_is_what_user_i_does_to_user_n():
    posed = cfbench.Problem.from_coefficients([4, 9], [[0.5, 2], [3, 0]], [1, 2])
    found = cfbench.certify(posed, [10, 20]).user_sinr
    assert found == pytest.approx([40 / (5 + 60 + 1), 180 / (20 + 2)])


@pytest.mark.parametrize("antennas", range(1, 12))
def test_any_number_of_antennas_gives_the_sinr_of_maximum_ratio(antennas):
    h = np.random.default_rng(antennas).normal(size=(4, antennas, 11, 2)) @ [1, 1j]
    counts = np.arange(11) % 3 + 1
    posed = cfbench.Problem.from_channels(h, noise_dbm=0, candidates=counts, scheme="fixed")
    heard = np.abs(np.einsum("rn,rkn,rki->ni", posed.candidates, h.conj(), h))
    signal, powers = heard.diagonal(), posed.pmax_mw
    expected = powers * signal**2 / (heard**2 @ powers - powers * signal**2 + signal)
    np.testing.assert_allclose(cfbench.certify(posed, powers).user_sinr, expected, rtol=1e-10)


@pytest.mark.parametrize(("aps", "ranks"), [(9, 3), (9, 7), (36, 36), (100, 20), (100, 100)])
@pytest.mark.parametrize("digits", [1, 16])
def test_candidates_come_strongest_first_and_the_lower_index_wins_a_tie(aps, ranks, digits):
    gains = np.random.default_rng(0).random((aps, 11)).round(digits)
    expected = np.argsort(-gains.T, axis=1, kind="stable")[:, :ranks]
    assert np.array_equal(select(gains, ranks)[0], expected)
