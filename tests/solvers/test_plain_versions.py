"""Each fast path gives what the plain NumPy version beside it gives."""

from dataclasses import replace

import numpy as np
import pytest
from support import SCHEMES

import cfbench
from cfbench.problems.uplink.stacked_certificates import certify_many
from cfbench_solvers.dual_newton.compiled_dual import CompiledLinkDual
from cfbench_solvers.dual_newton.link_dual import LinkDual

SETTINGS = [{"scheme": scheme} for scheme in SCHEMES] + [
    {"combining": "lsfd"},
    {"combining": "mmse"},
    {"combining": "lsfd", "max_cluster": 2},
    {"max_cluster": 2, "weights": [1, 2, 3, 1, 2, 3]},
]


@pytest.mark.parametrize("options", SETTINGS, ids=str)
@pytest.mark.parametrize("solver", ["policy-iteration", "fixed-point:damping=0.5"])
def test_compiled_and_plain_solvers_agree(solver, options):
    for posed in cfbench.load_problems("small", drops=5, **options):
        fast, plain = (cfbench.solve(posed, solver, compiled=each) for each in (True, False))
        assert fast.status == plain.status == "optimal"
        assert np.array_equal(fast.clusters, plain.clusters)
        np.testing.assert_allclose(fast.powers_mw, plain.powers_mw, rtol=1e-6)
        if solver != "policy-iteration":
            assert fast.iterations == pytest.approx(plain.iterations, abs=1)


def test_plain_policy_iteration_is_exact_on_stress_drops():
    for posed in cfbench.load_problems("stress", drops=300):
        assert cfbench.certify(posed, cfbench.solve(posed, compiled=False)).gap < 1e-9


@pytest.mark.parametrize(
    ("source", "options"),
    [
        *(("small", each) for each in (*SETTINGS[:3], SETTINGS[-1])),
        *(("small", {"candidates": "within:9", "scheme": scheme}) for scheme in SCHEMES),
        ("large", {}),
        ("stress", {}),
    ],
    ids=str,
)
def test_stacked_certificates_are_the_plain_ones(source, options):
    problems = list(cfbench.load_problems(source, drops=12, **options))
    answers = [cfbench.solve(each, "fractional") for each in problems]
    answers[1] = replace(
        answers[1], powers_mw=answers[1].powers_mw / 7, clusters=cfbench.solve(problems[1]).clusters
    )
    answers[2] = replace(answers[2], powers_mw=answers[2].powers_mw * 2)
    answers[3] = replace(answers[3], clusters=~problems[3].candidates)
    stacked = certify_many(problems, answers)
    assert stacked[2] is stacked[3] is None
    assert sum(each is not None for each in stacked) >= 9
    for posed, answer, found in zip(problems, answers, stacked, strict=True):
        if found:
            plain = cfbench.certify(posed, answer)
            assert (found.achieved, found.upper) == pytest.approx((plain.achieved, plain.upper))
            np.testing.assert_allclose(found.user_sinr, plain.user_sinr, rtol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pilot_length": 3},
        {"pilot_length": 3, "candidates": 9},
        {"pilot_length": 5, "set": {"aps": 100, "users": 11}},  # its rows are sparse
    ],
    ids=str,
)
def test_the_compiled_dual_function_is_the_plain_one(options):
    posed = next(cfbench.load_problems("small", link="downlink", **options))
    duals, rng = (LinkDual.of(posed), CompiledLinkDual.of(posed)), np.random.default_rng(0)
    y, weights = duals[0].even_multipliers(), rng.uniform(0.1, 1, posed.users)
    y, side = y * rng.uniform(0.1, 1, len(y)), slice(len(y))
    plain, fast = (
        (np.tril(d.evaluate(y, weights)[side, side]), d.least, d.gradient[:, side], d.beams)
        for d in duals
    )
    for one, other in zip(plain, fast, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-8 * np.abs(other).max())


@pytest.mark.parametrize("precoding", ["local", "optimal"])
def test_plain_dual_newton_is_exact_on_stress_drops(precoding):
    for posed in cfbench.load_problems("stress", drops=15, link="downlink", precoding=precoding):
        assert cfbench.certify(posed, cfbench.solve(posed, compiled=False)).gap < 1e-7
