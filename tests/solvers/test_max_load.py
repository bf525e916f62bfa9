"""The limit on each AP's users: right values, a tree that cannot be forged, and refusals."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import CASES, all_assignments, case_name, compiled_if_hard, problem

import cfbench
from cfbench.problems.proofs import Tree

KNOWN = json.loads((CASES / "expected-max-load.json").read_text())


def known(case):
    data = np.load(CASES / case["file"])
    keywords = {k: case[k] for k in case.keys() - {"file", "sinr"}}
    return cfbench.Problem.from_channels(data["h"], gains=data["gains"], **keywords)


@pytest.mark.parametrize("case", compiled_if_hard(KNOWN), ids=case_name)
def test_known_answers(case):
    posed = known(case)
    solution, rule = cfbench.solve(posed), cfbench.solve(posed, "strongest-users")
    assert (solution.status, solution.sinr) == ("optimal", pytest.approx(case["sinr"]))
    assert solution.clusters.sum(axis=1).max() <= case["max_load"]
    assert cfbench.certify(posed, solution).gap <= 1e-6
    assert cfbench.certify(posed, rule).achieved == pytest.approx(rule.sinr)
    assert rule.sinr <= solution.sinr * (1 + 1e-9)


@pytest.mark.parametrize("solver", ["spectral", "bisection"])
def test_the_independent_solvers_take_the_limit(solver):
    solution = cfbench.solve(known(KNOWN[0]), solver)
    assert (solution.status, solution.sinr) == ("optimal", pytest.approx(KNOWN[0]["sinr"]))


@pytest.mark.compiled
@settings(max_examples=30)
@given(
    st.integers(0, 10**6), st.sampled_from(["equal", "lsfd", "mmse"]), st.sampled_from([None, 2])
)
def test_it_matches_full_listing(seed, combining, cap):
    most = np.random.default_rng(seed).integers(0, 3, 4)
    shared = {
        "aps": 4,
        "users": 3,
        "combining": combining,
        "weights": [1, 2, 3],
        "max_cluster": cap,
    }
    allowed = [c for c in all_assignments(problem(seed, **shared)) if (c.sum(axis=1) <= most).all()]
    if not allowed:
        with pytest.raises(ValueError, match="can be served only by"):
            problem(seed, max_load=most, **shared)
    assume(allowed)
    posed = problem(seed, max_load=most, **shared)
    best = max(
        cfbench.solve(problem(seed, candidates=c, scheme="fixed", **shared)).sinr for c in allowed
    )
    solution = cfbench.solve(posed)
    assert (solution.status, solution.sinr) == ("optimal", pytest.approx(best))
    assert cfbench.certify(posed, solution).gap <= 1e-6
    at_full_power = max((posed.user_sinr(posed.pmax_mw, c) / posed.weights).min() for c in allowed)
    assert cfbench.certify(posed, posed.pmax_mw).achieved == pytest.approx(at_full_power)


@pytest.mark.parametrize("case", KNOWN[:2], ids=case_name)
def test_no_altered_tree_gives_a_bound_below_the_optimum(case):
    posed, rng = known(case), np.random.default_rng(0)
    best = cfbench.solve(posed)
    poor = cfbench.solve(posed, "strongest-users")
    branches, witnesses = best.proof
    wrong = [(branches, {k: v for k, v in witnesses.items() if k != lost}) for lost in witnesses]
    for factor in (0, -1, np.nan, np.inf, 1e-9, *rng.uniform(0, 2, (5, posed.users))):
        scaled = {k: v._replace(powers_mw=v.powers_mw * factor) for k, v in witnesses.items()}
        wrong.append((branches, scaled))
    for k, branch in enumerate(branches):
        for changed in (
            {"split": branch.split[1:]},
            {"split": branch.split[:1] * len(branch.split)},
            {"split": [place - 1 for place in branch.split]},
            {"node": branch.node + 1},
        ):
            altered = [*branches[:k], branch._replace(**changed), *branches[k + 1 :]]
            wrong += [(altered, witnesses), (altered, {k - 1: v for k, v in witnesses.items()})]
    assert len(branches) > 2
    assert cfbench.certify(posed, replace(poor, proof=best.proof)).upper == pytest.approx(best.sinr)
    for proof in wrong:
        forged = replace(poor, proof=Tree(*proof))
        assert cfbench.certify(posed, forged).upper >= case["sinr"] * (1 - 1e-9)


def test_a_spent_budget_gives_a_limit_with_a_valid_bound():
    posed = known(KNOWN[0])
    solution = cfbench.solve(posed, budget=2)
    assert solution.status == "limit"
    assert solution.sinr <= KNOWN[0]["sinr"] * (1 + 1e-9) < cfbench.certify(posed, solution).upper


def test_a_limit_that_does_not_bind_changes_nothing():
    loose, free = cfbench.solve(problem(max_load=4)), cfbench.solve(problem())
    assert (loose.sinr, loose.iterations, loose.proof) == (free.sinr, free.iterations, None)


def test_refusals_name_the_cause():
    with pytest.raises(ValueError, match=r"AP \d serves \d users, which is over its max_load of 1"):
        cfbench.certify(problem(max_load=1), cfbench.solve(problem()))
    with pytest.raises(
        ValueError, match="users 0, 1, 2 can be served only by APs 0, 1, with room for 2"
    ):
        problem(aps=2, users=3, candidates=2, max_load=1)
    with pytest.raises(ValueError, match="max_load .* exhaustive"):
        problem(max_load=2, scheme="fixed")
    with pytest.raises(cfbench.Unsupported, match="a limit on each AP's users"):
        cfbench.solve(problem(max_load=2), "fixed-point")


def test_ctrl_c_inside_a_kernel_stops_the_run(monkeypatch):
    def interrupted(*_, **__):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr("cfbench_solvers.tree.stages.prove", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cfbench.compare(known(KNOWN[0]), "load-branching")


def test_optimal_powers_alone_reach_the_optimum_on_a_long_menu():
    options = {"set": {"antennas": 1, "scattering_deg": 10}, "seed": 92, "drop": 1, "candidates": 9}
    most = np.array([3, 1, 1, 1, 2, 2, 1, 3, 1])
    (posed,) = cfbench.load_problems("small", max_load=most, **options)
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best.powers_mw).achieved == pytest.approx(best.sinr)


@pytest.mark.slow
def test_bare_powers_are_warned_of_a_menu_too_long_to_assign():
    (posed,) = cfbench.load_problems("large", set={"users": 6}, candidates=20, max_load=1)
    with pytest.warns(UserWarning, match="12 strongest candidates only"):
        assert posed.best_clusters(posed.pmax_mw).sum(axis=1).max() == 1


def test_an_integer_program_that_stops_early_rules_nothing_out(monkeypatch):
    from scipy.optimize import OptimizeResult

    posed = next(cfbench.load_problems("small", max_load=1))
    monkeypatch.setattr("scipy.optimize.milp", lambda *_, **__: OptimizeResult(status=1, x=None))
    with pytest.warns(UserWarning, match="stopped at its limit, so better ones may exist"):
        clusters = posed.best_clusters(posed.pmax_mw)
    assert clusters.sum(axis=1).max() == 1


@pytest.mark.plain
def test_a_program_that_presolve_spoils_gives_right_clusters_in_silence(capfd):
    (posed,) = cfbench.load_problems("large", max_load=2, combining="lsfd", seed=12)
    solution = cfbench.solve(posed, "full-power")
    assert solution.clusters.any(axis=0).all()
    assert solution.clusters.sum(axis=1).max() == 2
    assert solution.sinr == pytest.approx(0.169940962)
    assert capfd.readouterr() == ("", "")
