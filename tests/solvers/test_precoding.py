"""Optimal precoding: right values, valid bounds, and the baselines."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CASES, case_name, channels, compiled_if_hard, problem

import cfbench
from cfbench_solvers.downlink.dual_newton.antenna_links import AntennaLinkDual
from cfbench_solvers.downlink.dual_newton.precoding_dual import PrecodingDual

KNOWN = json.loads((CASES / "expected-precoding.json").read_text())
LIMITS = [23, 0, 10, 30, 15]


def free(seed=0, **more):
    return problem(seed, weights=[1, 2, 0.5, 3], **more).downlink(LIMITS, precoding="optimal")


@pytest.mark.parametrize("case", compiled_if_hard(KNOWN), ids=case_name)
def test_known_answers(case):
    data = np.load(CASES / case["file"])
    uplink = cfbench.Problem.from_channels(
        data["h"], gains=data["gains"], candidates=case["candidates"]
    )
    posed = uplink.downlink(case["ap_pmax_dbm"], precoding="optimal")
    solution = cfbench.solve(posed)
    heard = np.abs(np.einsum("rkn,rki->ni", data["h"].conj(), solution.precoders)) ** 2
    sinr = heard.diagonal() / ((heard - np.diag(heard.diagonal())).sum(axis=1) + 10**-9.4)
    assert (solution.status, sinr.min()) == ("optimal", pytest.approx(case["sinr"], rel=1e-6))
    assert cfbench.certify(posed, solution).gap < 3e-9
    assert solution.sinr >= cfbench.solve(uplink.downlink()).sinr * (1 - 1e-8)
    if posed.users < 10:
        second = cfbench.solve(posed, "cone-bisection")
        assert (second.status, second.sinr) == ("optimal", pytest.approx(case["sinr"], rel=1e-4))


@pytest.mark.parametrize("candidates", [5, [2, 3, 5, 4]])
def test_weights_and_uneven_limits(candidates):
    posed = free(candidates=candidates)
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best).gap < 3e-9
    assert cfbench.solve(posed, "cone-bisection").sinr == pytest.approx(best.sinr, rel=1e-4)
    for name in ("zero-forcing", "regularised-zero-forcing"):
        rule = cfbench.solve(posed, name)
        weighted = cfbench.certify(posed, rule.precoders).user_sinr / posed.weights
        np.testing.assert_allclose(weighted, rule.sinr, rtol=1e-8)
        assert (rule.powers_mw.sum(axis=1) / posed.ap_pmax_mw).max() == pytest.approx(1)
        assert rule.sinr < best.sinr


@pytest.mark.compiled
@pytest.mark.parametrize("least_price", [1, 1e-12])
def test_one_factorisation_gives_what_one_for_each_user_does(least_price):
    posed, rng = free(candidates=5), np.random.default_rng(0)
    y, weights = rng.uniform(0.1, 1, 9), rng.uniform(0.1, 1, 4)
    y[6] *= least_price
    duals = PrecodingDual(posed, True), PrecodingDual(posed, False)
    first, second = (
        (np.tril(d.evaluate(y, weights)[:, :9]), d.least, d.gradient[:, :9], d.beams) for d in duals
    )
    for one, other in zip(first, second, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-9 * np.abs(other).max())


@pytest.mark.compiled
def test_antennas_as_links_give_what_plain_numpy_does():
    posed, rng = free(candidates=[2, 3, 1, 3]), np.random.default_rng(0)
    duals = AntennaLinkDual(posed), PrecodingDual(posed, False)
    y, weights = rng.uniform(0.1, 1, 4 + len(duals[1].aps)), rng.uniform(0.1, 1, 4)
    first, second = (
        (np.tril(d.evaluate(y, weights)[: len(y), : len(y)]), d.answer(d.beams, weights).precoders)
        for d in duals
    )
    for one, other in zip(first, second, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-9 * np.abs(other).max())


@pytest.mark.filterwarnings("error")
def test_an_ap_that_hears_nobody_raises_no_warning():
    h = free().h.copy()
    h[2] = 0
    posed = cfbench.Problem.from_channels(h, candidates=5).downlink(precoding="optimal")
    assert cfbench.solve(posed, "zero-forcing").sinr > 0


def test_zero_forcing_nulls_or_says_why_not():
    posed = free()
    heard = np.abs(
        np.einsum("rkn,rki->ni", posed.h.conj(), cfbench.solve(posed, "zero-forcing").precoders)
    )
    np.testing.assert_allclose(heard, np.diag(heard.diagonal()), atol=1e-9 * heard.max())
    with pytest.raises(cfbench.Unsupported, match="2 antennas, which cannot separate 4 users"):
        cfbench.solve(free(candidates=1), "zero-forcing")


@given(st.integers(0, 10**6), st.sampled_from([2, 5]))
def test_any_multipliers_give_a_valid_bound(seed, candidates):
    posed, rng = free(seed, candidates=candidates), np.random.default_rng(seed)
    best = cfbench.solve(posed)
    wrong = np.concatenate(best.multipliers) * np.exp(rng.normal(0, 10 ** rng.uniform(-4, 1.5), 9))
    wrong[rng.integers(9)] *= rng.choice([1, 1, 0, -1, np.nan])
    poor = replace(best, precoders=best.precoders / 100, multipliers=wrong)
    assert cfbench.certify(posed, poor).upper >= best.sinr * (1 - 1e-9)


def test_infeasible_precoders_and_other_models_are_refused_by_name():
    posed, best = free(), cfbench.solve(free())
    for answer, reason in (
        (best.precoders * 1.1, "over its limit"),
        (best.precoders + 1e-2, "no candidate"),
        (best.powers_mw, r"precoders \(AP, antenna, user\)"),
    ):
        with pytest.raises(ValueError, match=reason):
            cfbench.certify(posed, answer)
    with pytest.raises(ValueError, match="cannot be combined with least-consumption"):
        free(objective="least-consumption", min_se=1)
    with pytest.raises(ValueError, match="needs known channels"):
        cfbench.Problem.from_gains(channels(0)[1], antennas=2, pilot_length=2).downlink(
            precoding="optimal"
        )


@pytest.mark.compiled
@pytest.mark.parametrize("shape", [{}, {"aps": 4, "users": 9, "antennas": 1}])
def test_stress_drops_are_proven(shape):
    for posed in cfbench.load_problems(
        "stress", drops=30, precoding="optimal", candidates=4, set=shape
    ):
        solution = cfbench.solve(posed)
        assert solution.status == "optimal"
        assert cfbench.certify(posed, solution).gap < 1e-6
