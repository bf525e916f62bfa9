"""Centralised MMSE on channel estimates."""

import json

import numpy as np
import pytest
from support import CASES, case_name, channels

import cfbench
from cfbench.problems.network_problem import model_of

KNOWN = json.loads((CASES / "expected-estimates.json").read_text())
H, GAINS = channels(0)
DRAWN = {"antennas": 2, "pilots": [0, 1, 0, 1], "candidates": 3, "scheme": "fixed"}


@pytest.mark.parametrize("solver", ["policy-iteration", "fixed-point"])
@pytest.mark.parametrize("case", KNOWN, ids=case_name)
def test_the_known_optima(case, solver):
    data = dict(np.load(CASES / "estimates.npz"))
    data["estimates"] = data["estimates"][: case["realizations"]]
    posed = cfbench.Problem.from_estimates(**data, candidates=case["candidates"])
    found = cfbench.solve(posed, solver)
    assert found.sinr == pytest.approx(case["sinr"], rel=1e-7)
    assert cfbench.certify(posed, found).gap < 1e-6


@pytest.mark.parametrize("noise_dbm", [-94, -170])
def test_one_realisation_without_error_is_mmse_on_known_channels(noise_dbm):
    shared = {"gains": GAINS, "candidates": 3, "noise_dbm": noise_dbm}
    known = cfbench.solve(cfbench.Problem.from_channels(H, combining="mmse", **shared))
    estimated = cfbench.solve(cfbench.Problem.from_estimates(H[None], 0 * GAINS, **shared))
    assert estimated.status == "optimal"
    assert estimated.sinr == pytest.approx(known.sinr, rel=1e-6)


@pytest.mark.slow
def test_drawn_estimates_agree_with_simulated_pilots_and_beat_lsfd():
    rng = np.random.default_rng(0)
    count = 4000
    noise = 10**-9.4
    energy = 2 * 100

    def normal(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)

    sharing = np.eye(2)[DRAWN["pilots"]]  # (user, pilot)
    h = normal(count, 5, 2, 4) * np.sqrt(GAINS)[:, None]
    heard = np.sqrt(energy) * h @ sharing + np.sqrt(noise) * normal(count, 5, 2, 2)
    scale = np.sqrt(energy) * GAINS / (energy * GAINS @ sharing @ sharing.T + noise)
    estimates = scale[:, None] * (heard @ sharing.T)
    errors = np.mean(abs(h - estimates) ** 2, axis=(0, 2))
    simulated = cfbench.Problem.from_estimates(estimates, errors, gains=GAINS, candidates=3)
    drawn = cfbench.Problem.from_gains(GAINS, combining="mmse", realizations=count, **DRAWN)
    best = cfbench.solve(drawn).sinr
    assert best == pytest.approx(cfbench.solve(simulated).sinr, rel=0.05)
    assert best > cfbench.solve(cfbench.Problem.from_gains(GAINS, combining="lsfd", **DRAWN)).sinr
    assert cfbench.solve(drawn, "fixed-combiners").sinr <= best


def test_an_export_of_drawn_estimates_holds_the_seed_alone(tmp_path):
    posed = cfbench.Problem.from_gains(GAINS, combining="mmse", moments_seed=7, **DRAWN)
    cfbench.export(posed, tmp_path / "a.npz")
    assert "estimates" not in np.load(tmp_path / "a.npz")
    (read,) = cfbench.load_problems(tmp_path / "a.npz")
    assert cfbench.solve(read).sinr == cfbench.solve(posed).sinr


def test_estimates_come_from_a_file_in_any_order():
    data = dict(np.load(CASES / "estimates.npz"))
    expected = cfbench.solve(cfbench.Problem.from_estimates(**data)).sinr
    turned = {"Hhat": data["estimates"].T, "C": data["errors"].T, "gains": data["gains"].T}
    named = {"estimates_var": "Hhat,C", "axes": "user,antenna,ap,realisation"}
    for arrays, options in ((data, {}), (turned, named)):
        (read,) = cfbench.load_problems(arrays, **options)
        assert cfbench.solve(read).sinr == pytest.approx(expected)


def test_too_many_estimates_are_refused_before_any_is_drawn():
    with pytest.raises(ValueError, match="past the limit"):
        cfbench.load_problems("textbook", combining="mmse", realizations=100_000)


def test_products_shared_by_all_users_give_the_rows_of_separate_solves(monkeypatch):
    options = {"set": {"aps": 9, "users": 5}, "candidates": 4, "realizations": 6}
    (posed,) = cfbench.load_problems("textbook", combining="mmse", **options)
    model, powers, ranks = model_of(posed).terms, np.arange(1.0, 6), np.ones((5, 4), bool)
    assert next(model._groups(ranks))[2] is not None
    shared = model.best_rows(powers, ranks)
    monkeypatch.setattr("cfbench.models.estimates._MOST_SHARED_NUMBERS", 0)
    for one, other in zip(shared, model.best_rows(powers, ranks), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-8)
