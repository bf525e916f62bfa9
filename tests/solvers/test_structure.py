"""Networks in which every AP serves every user are solved without the dense terms."""

from dataclasses import replace

import numpy as np
import pytest

import cfbench
from cfbench.kernels.modes import plain
from cfbench.models.candidates import select
from cfbench.problems.forms.weights import best_weights, weighted_rows
from cfbench.problems.network_problem import uplink_form

SIZE = {"aps": 24, "users": 30}
CASES = [
    ("large", {"combining": "mmse"}),
    ("large", {"combining": "mmse", "set": SIZE | {"antennas": 1}}),
    ("large", {}),
    ("textbook", {"combining": "lsfd"}),
    ("textbook", {"combining": "lsfd", "set": SIZE | {"scattering_deg": 15}}),
    ("textbook", {}),
]


def posed(name, options):
    shared = {"set": SIZE, "candidates": 24, "scheme": "fixed", "weights": np.arange(30) % 3 + 1.0}
    return next(cfbench.load_problems(name, **shared | options))


@pytest.mark.parametrize(("name", "options"), CASES)
def test_the_structure_gives_what_the_dense_terms_do(name, options):
    problem = posed(name, options)
    solution, form = cfbench.solve(problem), uplink_form(problem)
    assert solution.status == "optimal"
    assert cfbench.certify(problem, solution).gap < 1e-9
    assert "terms" not in vars(form)
    weights, powers = form.all_ranks(), solution.powers_mw
    if form.has_free_weights:
        weights = best_weights(form.terms, powers, weights)[0]
        np.testing.assert_allclose(solution.combining_weights, form.to_weights(weights), atol=1e-7)
    z, sigma = weighted_rows(form.terms, weights)
    np.testing.assert_allclose(powers / (z @ powers + sigma), solution.sinr, rtol=1e-9)


@pytest.mark.parametrize("kind", ["twins", "high-snr", "low-snr", "near-far"])
def test_ill_conditioned_channels_are_still_proven(kind):
    size = {"kind": kind, "aps": 20, "users": 30}
    for problem in cfbench.load_problems(
        "stress", set=size, candidates=20, combining="mmse", drops=3
    ):
        solution = cfbench.solve(problem)
        assert solution.status == "optimal"
        assert cfbench.certify(problem, solution).gap < 1e-7


@pytest.mark.compiled
@pytest.mark.parametrize(
    "options",
    [{}, {"combining": "lsfd"}, {"combining": "mmse", "max_cluster": 2}, {"pilot_length": 3}],
)
def test_plain_numpy_builds_and_solves_the_same_problem(options):
    options = options | {"candidates": np.array([1, 2, 3, 3, 4, 2])}
    with plain():
        first = cfbench.solve(*cfbench.load_problems("small", **options))
    second = cfbench.solve(*cfbench.load_problems("small", **options))
    np.testing.assert_allclose(first.powers_mw, second.powers_mw, rtol=1e-8)
    assert np.array_equal(first.clusters, second.clusters)


@pytest.mark.parametrize("step", [0, 1e-16, 1e-3])
def test_many_candidates_are_ranked_as_by_a_stable_sort(step):
    gains = 1 + step * np.random.default_rng(0).permutation(120).reshape(40, 3)
    assert np.array_equal(select(gains, 30)[0], np.argsort(-gains.T, kind="stable")[:, :30])


@pytest.mark.compiled
def test_a_search_with_free_weights_that_is_cut_short_has_a_valid_bound():
    options = {"set": {"users": 12}, "candidates": 20, "combining": "lsfd"}
    (problem,) = cfbench.load_problems("large", max_cluster=6, **options)
    short, whole = cfbench.solve(problem, budget=300), cfbench.solve(problem, budget=10**8)
    assert (short.status, whole.status) == ("limit", "optimal")
    assert short.sinr <= whole.sinr * (1 + 1e-9) <= short.upper * (1 + 1e-9)
    uncapped = cfbench.solve(*cfbench.load_problems("large", **options))
    upper = cfbench.certify(problem, short, budget=300).upper
    assert whole.sinr <= upper == pytest.approx(short.upper)
    assert upper < uncapped.upper * 0.99
    powers, w = short.proof
    for proof in (
        *(short.proof._replace(w=each) for each in (w * 0, w * 2, w * np.nan, w[::-1], w[1:], "w")),
        *(short.proof._replace(powers_mw=each) for each in (powers * 0, powers / 9, -powers, None)),
        short.proof._replace(powers_mw=powers * (powers < powers.max())),
        powers,
    ):
        assert cfbench.certify(problem, replace(short, proof=proof), budget=1).upper >= whole.sinr
