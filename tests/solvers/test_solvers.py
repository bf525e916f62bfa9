"""What is particular to each solver."""

import numpy as np
import pytest
from support import EXACT, EXPECTED, SCHEMES, case_problem, channels, problem

import cfbench
from cfbench_scenarios.stress import KINDS


@pytest.mark.compiled
@pytest.mark.parametrize("scheme", SCHEMES[1:])
@pytest.mark.parametrize("solver", ["spectral", "bisection"])
def test_pruning_changes_the_work_and_not_the_answer(solver, scheme):
    posed = problem(5, users=3 if scheme == "exhaustive" else 5, scheme=scheme)
    pruned, listed = (cfbench.solve(posed, solver, prune=prune) for prune in (True, False))
    assert pruned.status == listed.status == "optimal"
    assert pruned.sinr == pytest.approx(listed.sinr, rel=1e-8)
    assert np.array_equal(pruned.clusters, listed.clusters)
    assignments = np.prod([posed.menu_size(user) for user in range(posed.users)])
    assert pruned.iterations < assignments <= listed.iterations


@pytest.mark.parametrize("solver", ["spectral", "bisection"])
def test_too_many_assignments_are_refused_with_their_count(solver):
    with pytest.raises(cfbench.Unsupported, match="5,764,801 assignments"):
        cfbench.solve(problem(users=8), solver)


@pytest.mark.compiled
def test_damping_cures_the_oscillation_of_algorithm_1():
    slow = next(c for c in EXPECTED if c["file"] == "slow.npz" and c["scheme"] == "fixed")
    plain = cfbench.solve(case_problem(slow), "fixed-point")
    damped = cfbench.solve(case_problem(slow), "fixed-point", damping=0.5)
    assert damped.sinr == pytest.approx(plain.sinr, rel=1e-7)
    assert plain.iterations > 10**6 > 100 * damped.iterations


@pytest.mark.parametrize("solver", EXACT)
def test_a_loose_tolerance_never_buys_a_false_claim(solver):
    options = {} if solver == "spectral" else {"tol": 0.3}
    for seed in range(3):
        solution = cfbench.solve(problem(seed, users=3), solver, **options)
        optimum = cfbench.solve(problem(seed, users=3)).sinr
        assert solution.status == "limit" or solution.sinr == pytest.approx(optimum, rel=1e-6)


@pytest.mark.compiled
@pytest.mark.parametrize("kind", KINDS)
def test_the_default_solver_is_exact_on_stress_drops(kind):
    for scheme in SCHEMES:
        for posed in cfbench.load_problems("stress", drops=100, scheme=scheme, set={"kind": kind}):
            solution = cfbench.solve(posed)
            assert solution.status == "optimal"
            assert cfbench.certify(posed, solution.powers_mw, solution.clusters).gap < 1e-9


@pytest.mark.compiled
def test_the_other_solvers_agree_on_stress_drops():
    rows = cfbench.compare("stress", drops=6, set={"users": 4}, scheme=["fixed", "add-ap"])
    assert set(rows.status) == {"optimal"}
    assert not rows.disagrees.any()


@pytest.mark.parametrize(("drop", "scheme"), [(16, "fixed"), (70, "exhaustive"), (108, "fixed")])
def test_joint_lp_finishes_on_barely_coupled_groups(drop, scheme):
    posed = next(cfbench.load_problems("stress", drop=drop, scheme=scheme))
    solution = cfbench.solve(posed, "joint-lp")
    assert (solution.status, solution.sinr) == ("optimal", pytest.approx(cfbench.solve(posed).sinr))


def test_bisection_finishes_where_an_lp_is_barely_infeasible():
    posed = next(cfbench.load_problems("stress", drop=165, scheme="fixed", set={"users": 5}))
    solution = cfbench.solve(posed, "bisection")
    assert (solution.status, solution.sinr) == ("optimal", pytest.approx(cfbench.solve(posed).sinr))


def test_full_power_and_fractional_follow_their_rules():
    posed = problem(pmax_dbm=[20, 20, 10, 20])
    assert cfbench.solve(posed, "full-power").powers_mw == pytest.approx([100, 100, 10, 100])
    solution = cfbench.solve(posed, "fractional", exponent=0.7)
    scaled = solution.powers_mw * np.sort(posed.gains, axis=0)[-3:].sum(axis=0) ** 0.7
    np.testing.assert_allclose(scaled, scaled[0])
    assert (solution.powers_mw / posed.pmax_mw).max() == pytest.approx(1)
    best = cfbench.certify(posed, solution.powers_mw).user_sinr
    np.testing.assert_allclose(
        cfbench.certify(posed, solution.powers_mw, solution.clusters).user_sinr, best
    )


def test_the_strongest_ap_baseline_is_the_optimum_with_one_candidate():
    solution = cfbench.solve(problem(), "strongest-ap")
    assert solution.clusters.argmax(axis=0).tolist() == channels(0)[1].argmax(axis=0).tolist()
    assert solution.sinr == pytest.approx(cfbench.solve(problem(candidates=1)).sinr, rel=1e-9)


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("spectrl", {}, "did you mean 'spectral'"),
        ("fixed-point", {"dampng": 0.5}, "did you mean 'damping'"),
        ("fixed-point", {"damping": 1}, "damping must be at least 0 and below 1"),
        ("spectral", {"prune": "maybe"}, "true or false"),
        ("policy-iteration", {"max_iter": 0}, "max_iter must be a whole number"),
    ],
)
def test_bad_names_and_options_are_named(solver, options, message):
    with pytest.raises(ValueError, match=message):
        cfbench.solve(problem(), solver, **options)
