"""What the solvers of the uplink's max-min must do, beyond test_declared_cases.py."""

import re

import numpy as np
import pytest
from support import (
    CASES,
    EXACT,
    EXPECTED,
    SCHEMES,
    WIDER,
    case_name,
    case_problem,
    channels,
    compiled_if_hard,
    mrc_sinr,
    problem,
    solvers_of,
)

import cfbench
from cfbench.core import registry
from cfbench.core.keywords import keywords

SOLVERS = solvers_of("uplink")
BY_LPS = ("bisection", "joint-lp")  # they solve many linear programs
ITERATIVE = [name for name in SOLVERS if "max_iter" in keywords(registry.load("solver", name))]


def checked(posed, solver, **options):
    """Return the solver's answer and its certificate, which must confirm what it states."""
    try:
        solution = cfbench.solve(posed, solver, **options)
    except cfbench.Unsupported as reason:
        is_known = re.search(
            "equal weights only|fixed scheme|max_assignments|too many", str(reason)
        )
        if solver in ("policy-iteration", "fixed-point", "joint-lp") or not is_known:
            raise
        pytest.skip(str(reason))
    certificate = cfbench.certify(posed, solution.powers_mw, solution.clusters)
    assert certificate.achieved == pytest.approx(solution.sinr, rel=1e-9)
    assert solution.clusters.dtype == bool
    return solution, certificate


@pytest.mark.parametrize("case", compiled_if_hard(EXPECTED), ids=case_name)
@pytest.mark.parametrize(
    "solver", [pytest.param(name, marks=[pytest.mark.slow] * (name in BY_LPS)) for name in SOLVERS]
)
def test_known_answers(solver, case):
    solution, certificate = checked(case_problem(case), solver)
    h, noise_mw = np.load(CASES / case["file"])["h"], 10 ** (case["noise_dbm"] / 10)
    own = mrc_sinr(h, noise_mw, solution.powers_mw, solution.clusters)
    np.testing.assert_allclose(certificate.user_sinr, own, rtol=1e-9)
    assert certificate.upper >= case["sinr"] * (1 - 1e-9)
    if solver not in EXACT and solution.status == "feasible":
        assert solution.sinr <= case["sinr"] * (1 + 1e-9)
        return
    assert solution.status == "optimal"
    assert solution.sinr == pytest.approx(case["sinr"], rel=1e-6)
    np.testing.assert_allclose(solution.powers_mw, case["powers_mw"], rtol=1e-3)
    at_optimum = mrc_sinr(h, noise_mw, np.array(case["powers_mw"]), solution.clusters)
    np.testing.assert_allclose(at_optimum, case["sinr"], rtol=1e-6)  # the same clusters, or ties


def weighted_sinr(h, noise_mw, solution):
    """Work out each user's SINR from the channels, with the solution's own weights."""
    weights = solution.combining_weights
    weights = solution.clusters if weights is None else weights
    combiners = weights if weights.ndim == 3 else weights[:, None] * h
    assert not combiners.any(axis=1)[~solution.clusters].any()
    received = np.abs(np.einsum("rkn,rki->ni", combiners.conj(), h)) ** 2 * solution.powers_mw
    own, noise = received.diagonal(), noise_mw * (np.abs(combiners) ** 2).sum(axis=(0, 1))
    return own / ((received - np.diag(own)).sum(axis=1) + noise)


@pytest.mark.parametrize(
    "case", compiled_if_hard(c for c in WIDER if c["link"] == "uplink"), ids=case_name
)
@pytest.mark.parametrize(
    "solver", [pytest.param(name, marks=[pytest.mark.slow] * (name in BY_LPS)) for name in SOLVERS]
)
def test_known_answers_with_other_receivers_and_a_cap(solver, case):
    if solver == "joint-lp" and case["candidates"] > 5:
        pytest.skip("the smaller cases take the same path, in less time")
    solution, certificate = checked(case_problem(case), solver)
    own = weighted_sinr(
        np.load(CASES / case["file"])["h"], 10 ** (case["noise_dbm"] / 10), solution
    )
    np.testing.assert_allclose(certificate.user_sinr, own, rtol=1e-8)
    assert solution.clusters.sum(axis=0).max() <= (case["max_cluster"] or case["candidates"])
    assert solution.sinr * (1 - 1e-9) <= case["sinr"] <= certificate.upper * (1 + 1e-9)
    if solver in EXACT:
        assert solution.status == "optimal"
        assert solution.sinr == pytest.approx(case["sinr"], rel=1e-6)
        np.testing.assert_allclose(solution.powers_mw, case["powers_mw"], rtol=1e-3)


def uneven_problem(model, scheme):
    rng, (h, gains) = np.random.default_rng(1), channels(1)
    shared = {"weights": [1, 2, 0.5, 3], "pmax_dbm": [20, 5, 23, 10]}
    if model == "coefficients":
        terms = rng.uniform(1, 9, 4), rng.uniform(0, 0.3, (4, 4)), rng.uniform(1, 2, 4)
        return cfbench.Problem.from_coefficients(*terms, **shared)
    shared |= {"scheme": scheme, "candidates": [1, 3, 2, 3]}
    if model == "statistical":
        return cfbench.Problem.from_gains(gains, antennas=4, pilot_length=2, **shared)
    return cfbench.Problem.from_channels(h, gains=gains, **shared)


@pytest.mark.parametrize(
    ("model", "scheme"),
    [("coefficients", "fixed"), *((m, s) for m in ("channels", "statistical") for s in SCHEMES)],
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_model_with_weights_limits_and_candidates_per_user(solver, model, scheme):
    posed = uneven_problem(model, scheme)
    solution, certificate = checked(posed, solver)
    assert (certificate.user_sinr / [1, 2, 0.5, 3]).min() == pytest.approx(solution.sinr)
    assert solution.status == ("optimal" if solver in EXACT else "feasible")
    if solver in EXACT:
        assert certificate.gap < 1e-6


@pytest.mark.parametrize("solver", ITERATIVE)
def test_stopping_early_is_a_limit_with_a_feasible_answer(solver):
    posed = problem(3, users=5)
    solution, certificate = checked(posed, solver, max_iter=1)
    assert solution.status == "limit"
    assert 0 < certificate.achieved < cfbench.solve(posed).sinr <= solution.upper


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_describes_itself_and_repeats_itself(solver):
    assert registry.load("solver", solver).__doc__
    first, second = (cfbench.solve(problem(users=3), solver) for _ in range(2))
    assert first.powers_mw.tolist() == second.powers_mw.tolist()
