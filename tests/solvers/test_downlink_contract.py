"""What the solvers of the downlink's max-min must do, and what its certificate must hold."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    CASES,
    WIDER,
    case_name,
    case_problem,
    channels,
    compiled_if_hard,
    problem,
    solvers_of,
)

import cfbench
from cfbench.core import registry
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import declaration_of

SOLVERS = solvers_of("downlink")
TOLERANCES = {"dual-newton": 1e-6, "cone-bisection": 1e-4}


def certified(posed, solution):
    check = cfbench.certify(posed, solution.powers_mw, multipliers=solution.multipliers)
    assert check.achieved == pytest.approx(solution.sinr, rel=1e-9)
    assert np.array_equal(solution.clusters, solution.powers_mw > 0)
    return check


def uneven(model, seed=1):
    h, gains = channels(seed)
    shared = {"weights": [1, 2, 0.5, 3], "candidates": [1, 3, 5, 4]}
    if model == "channels":
        posed = cfbench.Problem.from_channels(h, **shared)
    elif model == "covariances":
        cov = np.einsum("rkn,rln->rnkl", h, h.conj()) + gains[..., None, None] * np.eye(2)
        posed = cfbench.Problem.from_covariances(cov, pilot_length=2, **shared)
    else:
        shared |= {"local_combiner": model, "realizations": 20}
        posed = cfbench.Problem.from_gains(gains, antennas=4, pilot_length=2, **shared)
    return posed.downlink([23, 0, 10, 30, 15])


MODELS = ["channels", "mr", "covariances", "local-mmse"]


def test_every_solver_takes_some_problem_and_none_takes_max_min_on_both_links():
    assert not {*SOLVERS} & {*solvers_of("uplink")}
    others = [
        problem(users=2, scheme="fixed", objective=name) for name in ("sum-se", "product-sinr")
    ]
    others += [problem(max_load=2), problem(users=2).downlink(precoding="optimal")]
    pilots = cfbench.Problem.from_gains(np.full((2, 2), 1e-9), antennas=2, pilot_length=1)
    others += [pilots.replace(choose_pilots=True), pilots.replace(combining="mmse")]
    others += [problem(objective="energy-efficiency"), problem(power_rule="fractional")]
    others += [cfbench.Problem.from_function(lambda p: p, users=2, standard=True)]
    others += [problem(objective="sum-se").downlink(precoding="optimal")]
    others += [problem(objective=lambda *_: 0)]
    others += [problem(objective="least-consumption", min_se=1, ap_sleep=True)]
    others += [cfbench.Design({"p": cfbench.variables.Power(2, 1)}, sinr=lambda p: p)]
    for name in registry.entries("solver").keys() - {*SOLVERS, *solvers_of("uplink")}:
        assert any(not declaration_of(name).refusal(variant_of(each)) for each in others)


@pytest.mark.parametrize(
    "case", compiled_if_hard(c for c in WIDER if c["link"] == "downlink"), ids=case_name
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_known_answers(solver, case):
    if solver == "cone-bisection" and case["candidates"] > 5:
        pytest.skip("the smaller cases take the same path, in less time")
    posed, h = case_problem(case), np.load(CASES / case["file"])["h"]
    solution = cfbench.solve(posed, solver)
    check, norms = certified(posed, solution), np.linalg.norm(h, axis=1)
    beams = h * (np.sqrt(solution.powers_mw) / np.where(norms > 0, norms, 1))[:, None]
    received = np.abs(np.einsum("rkn,rki->ni", h.conj(), beams)) ** 2
    own = received.diagonal()
    sinr = own / ((received - np.diag(own)).sum(axis=1) + 10 ** (case["noise_dbm"] / 10))
    np.testing.assert_allclose(check.user_sinr, sinr, rtol=1e-8)
    assert check.achieved * (1 - 1e-7) <= case["sinr"] <= check.upper * (1 + 1e-7)
    assert solution.status == ("optimal" if solver in TOLERANCES else "feasible")
    if solver in TOLERANCES:
        assert solution.sinr == pytest.approx(case["sinr"], rel=TOLERANCES[solver])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_model_with_weights_and_limits_per_ap(solver, model):
    posed = uneven(model)
    solution, best = cfbench.solve(posed, solver), certified(posed, cfbench.solve(posed))
    check = certified(posed, solution)
    assert best.gap < 2e-9
    assert (check.user_sinr / posed.weights).min() == pytest.approx(solution.sinr)
    assert best.achieved * (1 - TOLERANCES.get(solver, 1)) < solution.sinr <= best.upper


@pytest.mark.parametrize("solver", TOLERANCES)
def test_stopping_early_is_a_limit_with_a_feasible_answer(solver):
    posed = uneven("mr")
    solution = cfbench.solve(posed, solver, max_iter=1)
    assert solution.status == "limit"
    assert 0 < certified(posed, solution).achieved < cfbench.solve(posed).sinr <= solution.upper


@pytest.mark.parametrize("model", MODELS)
def test_the_coefficients_give_the_sinr(model):
    posed = uneven(model)
    powers = np.random.default_rng(0).random(posed.gains.shape) * posed.candidates
    (a, c, d), x = posed.coefficients(), np.sqrt(powers)
    heard = np.abs(np.einsum("rin,ri->in", c, x)) ** 2 + np.einsum("rin,ri->in", d, powers)
    np.testing.assert_allclose(posed.user_sinr(powers), (a * x).sum(0) ** 2 / (heard.sum(0) + 1))


@given(st.integers(0, 2**32), st.sampled_from(MODELS[:3]), st.sampled_from([1e-6, 0.1, 3, 300]))
def test_no_multipliers_give_a_bound_below_the_optimum(seed, model, spread):
    posed, rng = uneven(model, seed), np.random.default_rng(seed)
    best = cfbench.solve(posed)
    both = np.concatenate(best.multipliers) * 10 ** rng.uniform(-spread, spread, 9)
    odd = np.where(rng.random(9) < 0.3, rng.choice([0, -1, np.nan, np.inf], 9), both)
    powers = (
        rng.random(posed.gains.shape) * posed.candidates * (rng.random(posed.gains.shape) < 0.6)
    )
    for multipliers in (None, (both[:4], both[4:]), odd, 0 * both):
        upper = cfbench.certify(posed, powers / 4, multipliers=multipliers).upper
        assert best.sinr * (1 - 1e-12) <= upper < np.inf


@pytest.mark.compiled
@pytest.mark.parametrize("options", [{}, {"pilot_length": 3, "candidates": 9}, {"candidates": 1}])
def test_stress_networks_are_certified(options):
    rows = cfbench.compare("stress", "dual-newton", link="downlink", drops=150, **options)
    assert set(rows.status) == {"optimal"}
    assert rows.gap.max() < 1e-7


def test_a_cone_program_that_fails_rules_nothing_out(monkeypatch):
    import cvxpy

    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    solution = cfbench.solve(uneven("mr"), "cone-bisection")
    assert solution.status == "limit"
    assert solution.upper > cfbench.solve(uneven("mr")).sinr


def test_what_is_no_downlink_or_no_answer_is_named():
    with pytest.raises(ValueError, match="the downlink cannot be combined with lsfd"):
        problem(combining="lsfd").downlink()
    with pytest.raises(ValueError, match="each of the 5 APs"):
        problem().downlink([1, 2])
    posed = problem().downlink()
    with pytest.raises(ValueError, match="over its limit"):
        cfbench.certify(posed, 200.0 * posed.candidates)
    with pytest.raises(ValueError, match="no candidate"):
        cfbench.certify(posed, np.ones((5, 4)))
