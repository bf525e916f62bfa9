"""Each fast path gives what the plain NumPy version beside it gives."""

import numpy as np
import pytest
from support import SCHEMES, problem

import cfbench
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import limits_of
from cfbench_solvers.downlink.dual_newton.compiled_dual import CompiledLinkDual
from cfbench_solvers.downlink.dual_newton.link_dual import LinkDual
from cfbench_solvers.max_min.menus import Menus
from cfbench_solvers.max_min.proposition_3 import proposition_3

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


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", range(3))
def test_spectral_is_proposition_3_as_the_paper_states_it(scheme, seed):
    posed = problem(seed, users=3, scheme=scheme, pmax_dbm=[0, 5, 10])
    menus = Menus.of(posed)
    sinr, powers, assignment = proposition_3(menus, limits_of(posed))
    found = cfbench.solve(posed, "spectral")
    assert found.sinr == pytest.approx(sinr, rel=1e-9)
    np.testing.assert_allclose(found.powers_mw, powers, rtol=1e-6)
    clusters = uplink_form(posed).to_clusters(menus.ranks[assignment])
    np.testing.assert_array_equal(found.clusters, clusters)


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
