"""An SINR that is a function: its proofs, the calls that they take, and its refusals."""

import numpy as np
import pytest
from support import CASES, problem

import cfbench
from cfbench.certificates.bounds.under_floors import least_power_bound

pytestmark = pytest.mark.plain

COUPLING = np.array([[0, 0.2, 0.1], [0.3, 0, 0.1], [0.1, 0.1, 0]])


def affine(powers):
    return powers / (COUPLING @ powers + [1, 2, 3])


def pair(standard=True, **options):
    """Pose the same problem as a function and as coefficients."""
    own = cfbench.Problem.from_function(affine, users=3, standard=standard, **options)
    return own, cfbench.Problem.from_coefficients(np.ones(3), COUPLING.T, [1, 2, 3], **options)


@pytest.mark.parametrize("name", ["large", "slow", "small", "two-islands"])
def test_max_min_is_proven_within_60_calls(name):
    data = np.load(CASES / f"{name}.npz")
    known = cfbench.Problem.from_channels(data["h"], gains=data["gains"], candidates=3, pmax_dbm=30)
    calls = []

    def sinr(powers):
        calls.append(powers)
        return known.user_sinr(powers)

    own = cfbench.Problem.from_function(sinr, users=known.users, standard=True, pmax_dbm=30)
    found = cfbench.solve(own)
    check = cfbench.certify(own, found)
    assert (found.status, found.sinr) == ("optimal", pytest.approx(cfbench.solve(known).sinr))
    assert 0 <= check.gap < 1e-6
    assert "standard=True" in check.premise
    assert len(calls) <= 60


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"weights": [1, 2, 3]}, "optimal"),
        ({"shares": [[1, 1, 1]], "ap_pmax_dbm": 10}, "optimal"),
        ({"objective": "least-power", "min_se": [1, 0, 2]}, "optimal"),
        ({"objective": "sum-se", "min_se": 1.5}, "feasible"),
        ({"objective": "product-sinr", "shares": [[1, 2, 1]]}, "feasible"),
        ({"objective": "energy-efficiency", "antenna_w": 0}, "feasible"),
        ({"objective": "least-consumption", "antenna_w": 0, "min_se": 1}, "feasible"),
    ],
    ids=str,
)
@pytest.mark.parametrize("standard", [True, False])
def test_every_objective_has_the_value_of_the_same_coefficients(standard, options, status):
    own, known = pair(standard, **options)
    found = cfbench.solve(own, **{} if standard and status == "optimal" else {"budget": 1})
    check = cfbench.certify(own, found)
    best = cfbench.solve(known).value
    assert found.status == (status if standard else "feasible")
    assert check.achieved == pytest.approx(best, rel=1e-3)
    assert standard or check.gap == 1
    assert (check.bound - best) * (-1 if "least" in own.objective else 1) >= -1e-9 * best


def test_any_powers_bound_the_least_power_from_below():
    own, known = pair(objective="least-power", min_se=1)
    best = cfbench.solve(known)
    bounds = [least_power_bound(own, best.powers_mw * k) for k in (0.5, 1, 1.005, 9, [1.5, 0.2, 1])]
    assert max(bounds) <= best.value
    assert bounds[1] == pytest.approx(best.value)


@pytest.mark.slow
def test_only_a_standard_function_proves_floors_out_of_reach():
    for floors in (5, [5, 5, 0]):
        for standard, status in ((True, "infeasible"), (False, "limit")):
            own, _ = pair(standard, objective="least-power", min_se=floors)
            assert (
                cfbench.compare(own, "anderson" if standard else "own-search").status[0] == status
            )


def test_the_prelog_is_in_the_floors_and_the_rates():
    own = cfbench.Problem.from_function(
        affine, users=3, standard=True, prelog=0.5, objective="least-power", min_se=1
    )
    assert own.user_sinr(cfbench.solve(own).powers_mw) == pytest.approx([3, 3, 3])


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda p: p * p.sum(), r"is not standard: user \d's SINR is .* at the powers \["),
        (lambda p: p / (1 + p.sum() ** 2), "is not standard"),
        (lambda p: p[:2], r"returned the shape \(2,\)"),
        (lambda p: p * np.nan, "returned nan for user 0"),
        (lambda p: -p, "not negative"),
        (lambda p: np.multiply(p, 2, out=p), "changes its argument"),
        (lambda p: p * np.random.default_rng().uniform(1, 1 + 1e-6), "is random"),
        (lambda p: p[7], "failed: .* IndexError"),
    ],
)
def test_a_faulty_function_is_refused_at_once(function, words):
    with pytest.raises(ValueError, match=f"the SINR function lambda .*{words}"):
        cfbench.Problem.from_function(function, users=3, standard=True)


def test_a_violation_that_only_the_solver_meets_is_refused():
    def late(powers):
        return affine(powers) * [1, 1, 1 + 99 * (np.ptp(powers) == 0)]

    own = cfbench.Problem.from_function(late, users=3, standard=True)
    with pytest.raises(ValueError, match="late is not standard: user 2"):
        cfbench.solve(own)


def test_what_needs_more_than_the_sinrs_is_refused_by_name(tmp_path):
    own, _ = pair()
    for use in (
        own.downlink,
        own.terms,
        lambda: cfbench.solve(own, "bisection"),
        lambda: cfbench.export(own, tmp_path / "a.npz"),
        lambda: cfbench.Batch([own]).user_sinr(np.ones((1, 3))),
        lambda: own.replace(power_rule="full-power"),
    ):
        with pytest.raises(ValueError, match="SINR function"):
            use()


@pytest.mark.slow
def test_a_scenario_of_such_problems_runs_in_workers_and_resumes(tmp_path):
    def scenario(rng, users=4):
        known = problem(int(rng.integers(99)), users=users)
        return cfbench.Problem.from_function(known.user_sinr, users=users, standard=True)

    cfbench.compare(scenario, drops=1, out=tmp_path)
    rows = cfbench.compare(scenario, drops=3, out=tmp_path, jobs=2)
    assert rows.solver.tolist() == ["fixed-point", "anderson"] * 3
    assert (rows.status == "optimal").all()
    assert "rests on the statement" in cfbench.table(cfbench.load_results(tmp_path))
