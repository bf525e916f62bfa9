"""The sum SE, the product of SINRs and proportional fairness: right values, and valid bounds."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, EXACT, case_name, channels, compiled_if_hard, problem

import cfbench

KNOWN = json.loads((CASES / "expected-objectives.json").read_text())
SHARED = json.loads((CASES / "expected-shared-limits.json").read_text())
OTHERS = ("product-sinr", "proportional-fair", "sum-se")


def known(case):
    data = np.load(CASES / case["file"])
    keywords = {k: v for k, v in case.items() if k not in ("file", "value")}
    return cfbench.Problem.from_channels(data["h"], gains=data["gains"], **keywords)


def shared(objective="max-min"):
    return cfbench.Problem.from_coefficients(
        **np.load(CASES / "shared-limits.npz"), objective=objective
    )


@pytest.mark.parametrize(
    "case", compiled_if_hard(KNOWN), ids=lambda c: case_name(c | {"value": []})
)
def test_known_values_are_reached_and_proven(case):
    posed, tolerance = known(case), 1e-3 if case["objective"] == "sum-se" else 1e-6
    has_second = case["objective"] != "sum-se" and posed.users < 10
    for solver in [None, "geometric-program"] if has_second else [None]:
        solution = cfbench.solve(posed, solver)
        certificate = cfbench.certify(posed, solution)
        assert solution.status == "optimal"
        assert solution.value == pytest.approx(case["value"], rel=1e-7)
        assert certificate.achieved == pytest.approx(solution.value, rel=1e-12)
        assert case["value"] * (1 - 1e-9) <= certificate.upper
        assert certificate.gap <= tolerance


def test_wmmse_ends_nine_percent_short_on_ten_users():
    case = next(c for c in KNOWN if (c["file"], c["objective"]) == ("ten-users.npz", "sum-se"))
    solution = cfbench.solve(known(case), "wmmse")
    assert (solution.status, round(1 - solution.value / case["value"], 2)) == ("feasible", 0.09)


@pytest.mark.parametrize(
    ("objective", "solver"),
    [
        *(("max-min", name) for name in EXACT),
        *itertools.product(OTHERS[:2], (None, "geometric-program")),
    ],
)
def test_shared_limits(objective, solver):
    posed = shared(objective)
    solution = cfbench.solve(posed, solver)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(SHARED[objective]))
    assert (posed.shares @ solution.powers_mw / posed.ap_pmax_mw).max() == pytest.approx(1)
    assert cfbench.certify(posed, solution).gap <= 1e-6


def test_shared_limits_are_checked():
    with pytest.raises(ValueError, match="the shares of limit . add up to"):
        cfbench.certify(shared(), shared().pmax_mw)
    with pytest.raises(ValueError, match="user 1 has no share"):
        cfbench.Problem.from_coefficients([1, 1], np.eye(2), 1, shares=[1, 0])
    with pytest.raises(ValueError, match="needs shares"):
        cfbench.Problem.from_coefficients([1, 1], np.eye(2), 1, ap_pmax_dbm=20)


@pytest.mark.compiled
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([2, 3]), st.booleans())
def test_the_sum_is_that_of_a_fine_grid(seed, users, has_shares):
    rng = np.random.default_rng(seed)
    signal, coupling = 10 ** rng.uniform(-2, 1, users), 10 ** rng.uniform(-4, 0, (users, users))
    weights, shares = rng.uniform(0.5, 2, users), rng.uniform(0.1, 1, (2, users))
    limits = {"shares": shares, "ap_pmax_dbm": 20} if has_shares else {}
    posed = cfbench.Problem.from_coefficients(
        signal, coupling, 1, weights=weights, objective="sum-se", **limits
    )
    grid = np.array(list(itertools.product([0, *np.geomspace(1e-3, 1, 30)], repeat=users)))[1:]
    grid *= 100 / (grid @ shares.T if has_shares else grid).max(axis=1, keepdims=True)
    best = (np.log2(1 + signal * grid / (grid @ coupling + 1)) @ weights).max()
    for solver in ("branch-and-bound", "monotonic"):
        solution = cfbench.solve(posed, solver)
        certificate = cfbench.certify(posed, solution)
        assert solution.status == "optimal"
        assert certificate.gap <= 1e-3
        assert best <= certificate.upper * (1 + 1e-9)
        assert solution.value <= best * 1.02


@pytest.mark.compiled
@pytest.mark.parametrize(
    "posed", [problem(3, users=5, scheme="fixed", objective="sum-se"), shared("sum-se")]
)
def test_no_wrong_tree_gives_a_bound_below_a_value_that_is_reached(posed):
    best, rng = cfbench.solve(posed), np.random.default_rng(0)
    tree = cfbench.solve(posed, budget=200).proof
    poor = replace(best, powers_mw=best.powers_mw / 1e3)
    wrong = [None, "proof", (), tree[:3], tree._replace(parents=tree.parents[:-1])]
    for name, array in tree._asdict().items():
        for factor in (0, -1, 1e-9, 1e300, np.nan, rng.uniform(0, 2, array.shape)):
            with np.errstate(all="ignore"):
                wrong.append(tree._replace(**{name: (array * factor).astype(array.dtype)}))
        wrong.append(tree._replace(**{name: rng.permutation(array)}))
    assert len(tree.parents) > 5
    for proof in wrong:
        assert cfbench.certify(posed, replace(poor, proof=proof)).upper >= best.value


@given(st.integers(0, 10**6), st.sampled_from(OTHERS[:2]), st.booleans())
def test_any_powers_give_a_valid_plane(seed, objective, has_shares):
    posed = shared(objective) if has_shares else problem(seed, scheme="fixed", objective=objective)
    best, rng = cfbench.solve(posed), np.random.default_rng(seed)
    powers = best.powers_mw * np.exp(-rng.exponential(10 ** rng.uniform(-6, 1), posed.users))
    powers[0] *= rng.random() < 0.9
    assert cfbench.certify(posed, powers).upper >= best.value * (1 - 1e-12)


@pytest.mark.compiled
@pytest.mark.parametrize("objective", OTHERS)
@pytest.mark.parametrize("kind", ["equal", "lsfd", "mmse", "cap", "statistical", "downlink"])
def test_without_a_proof_the_default_beats_its_starts(objective, kind):
    def posed(**more):
        h, gains = channels(5)
        more = {"objective": objective, "weights": [1, 2, 1, 3], "candidates": 3} | more
        if kind == "statistical":
            return cfbench.Problem.from_gains(gains, antennas=4, pilot_length=2, **more)
        more |= {"combining": kind} if kind in ("lsfd", "mmse") else {}
        built = cfbench.Problem.from_channels(h, max_cluster=2 if kind == "cap" else None, **more)
        return built.downlink() if kind == "downlink" else built

    solution = cfbench.solve(posed())
    certificate = cfbench.certify(posed(), solution)
    assert (solution.status, certificate.achieved) == ("feasible", pytest.approx(solution.value))
    rivals = (
        ["equal-share", "proportional-share"]
        if kind == "downlink"
        else ["fractional", "strongest-ap"]
    )
    others = [cfbench.solve(posed(), name) for name in rivals + ["wmmse"] * (objective == "sum-se")]
    for other in others:
        assert cfbench.certify(posed(), other).achieved == pytest.approx(other.value)
    others += [cfbench.solve(posed(scheme="fixed")), cfbench.solve(posed(objective="max-min"))]
    for other in others:
        assert (
            cfbench.certify(posed(), other).achieved
            <= solution.value * (1 + 1e-9)
            <= certificate.upper
        )


@pytest.mark.compiled
@pytest.mark.parametrize("objective", OTHERS)
def test_the_plain_versions_agree(objective):
    posed = problem(2, scheme="fixed", objective=objective)
    plain = cfbench.solve(posed, compiled=False)
    assert (plain.status, plain.value) == ("optimal", pytest.approx(cfbench.solve(posed).value))


def test_a_large_network_gets_no_tree_and_a_small_budget_gives_a_limit():
    (large,) = cfbench.load_problems("textbook", scheme="fixed", objective="sum-se")
    solution = cfbench.solve(large)
    assert (solution.status, solution.iterations) == ("feasible", 0)
    assert solution.value >= cfbench.solve(large, "wmmse").value
    assert cfbench.solve(shared("sum-se"), budget=20).status == "limit"


@pytest.mark.compiled
@pytest.mark.parametrize("objective", OTHERS)
def test_stress_drops_are_proven(objective):
    for posed in cfbench.load_problems("stress", drops=25, scheme="fixed", objective=objective):
        solution = cfbench.solve(posed)
        assert solution.status == "optimal"
        assert cfbench.certify(posed, solution).gap <= (1e-3 if objective == "sum-se" else 1e-6)


@pytest.mark.compiled
def test_thin_boxes_do_not_stall_the_tree():
    (posed,) = cfbench.load_problems("v2/sum-se", drop=184)
    assert cfbench.solve(posed, budget=3000).status == "optimal"
