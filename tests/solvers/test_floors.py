"""Floors, the least power and energy efficiency."""

import json

import numpy as np
import pytest
from support import CASES, case_name, problem

import cfbench

LEAST = json.loads((CASES / "expected-least-power.json").read_text())
EFFICIENT = json.loads((CASES / "expected-efficiency.json").read_text())


def keywords_of(case):
    return {k: v for k, v in case.items() if k not in ("file", "value", "at_least", "link")}


@pytest.mark.parametrize("case", LEAST, ids=case_name)
def test_the_known_least_powers(case):
    data = np.load(CASES / case["file"])
    posed = cfbench.Problem.from_channels(
        data["h"], gains=data["gains"], objective="least-power", **keywords_of(case)
    )
    solvers = ["policy-iteration", "fixed-point", "joint-lp"]
    if "link" in case:
        posed = posed.downlink()
        solvers = ["dual-newton", "cone-bisection"]
    for solver in solvers[: 1 if "large" in case["file"] else None]:
        found = cfbench.solve(posed, solver)
        if case["value"] is None:
            assert found.status == "infeasible"
        else:
            assert found.value == pytest.approx(case["value"], rel=1e-5)
            certificate = cfbench.certify(posed, found)
            assert certificate.upper is None
            assert certificate.gap <= 1e-6 or (found.status, solver) == ("limit", "cone-bisection")


@pytest.mark.parametrize("case", EFFICIENT, ids=case_name)
def test_the_known_efficiencies(case):
    gains = np.load(CASES / case["file"])["gains"]
    posed = cfbench.Problem.from_gains(gains, objective="energy-efficiency", **keywords_of(case))
    posed = posed.downlink()
    best = cfbench.certify(posed, cfbench.solve(posed))
    assert best.bound >= best.achieved >= case["at_least"] * (1 - 1e-4)
    for other in ("sum-se", "least-power")[: 1 + bool(case["min_se"])]:
        powers = cfbench.solve(posed.replace(objective=other)).powers_mw
        assert cfbench.certify(posed, powers).achieved <= best.achieved * (1 + 1e-9)


@pytest.mark.parametrize(
    ("objective", "second"),
    [
        ("sum-se", "monotonic"),
        ("product-sinr", "geometric-program"),
        ("proportional-fair", "geometric-program"),
    ],
)
def test_floors_that_bind_are_met_and_proven_by_two_methods(objective, second):
    fair = problem(4, users=3, scheme="fixed")
    free = fair.replace(objective=objective)
    posed = free.replace(min_sinr_db=cfbench.solve(fair).sinr_db - 0.2)
    answers = [cfbench.solve(posed, name) for name in (None, second)]
    assert [each.status for each in answers] == ["optimal"] * 2
    assert answers[0].value == pytest.approx(answers[1].value, rel=2e-3)
    assert answers[0].value < cfbench.solve(free).value * 0.999
    assert cfbench.certify(posed, answers[0]).gap <= 1e-3
    assert cfbench.solve(posed.replace(min_sinr_db=60)).status == "infeasible"


def test_an_outage_is_no_error_and_noise_is_no_outage_and_earns_nothing():
    posed = problem(objective="least-power", min_sinr_db=-10)
    best = cfbench.solve(posed)
    short = best.powers_mw * [0.5, 1.01, 1.01, 1.01]
    answers = {"short": short[None], "noisy": best.powers_mw[None] * (1 - 1e-6)}
    rows = cfbench.compare(posed, answers)
    assert rows.status.tolist() == ["outage", "feasible"]
    assert rows.floors_met.tolist() == [0.75, 1]
    assert rows.value[1] >= best.value * (1 - 1e-9)


def test_a_drop_without_an_answer_counts_against_nobody(cli, tmp_path):
    options = {"objective": "least-power", "min_sinr_db": 8, "drops": 10}
    rows = cfbench.compare("small", "policy-iteration", scheme="exhaustive", **options)
    feasible = rows[rows.answerable]
    assert set(rows.status[~rows.answerable]) == {"infeasible"}
    record = json.loads(cfbench.table(rows, "json"))[-1]
    assert record["median_of_shown_value"] == pytest.approx(feasible.value.median())
    np.save(tmp_path / "p.npy", np.full((12, 6), 1000.0))
    checked = cfbench.check("small", tmp_path / "p.npy", max_load=1, candidates=2)
    assert not checked.answerable.all()
    assert checked.loss_db[~checked.answerable].isna().all()


@pytest.mark.parametrize("more", [{}, {"objective": "sum-se", "max_load": 2}])
def test_floors_are_refused_with_max_min_and_with_a_limit_on_load(more):
    with pytest.raises(ValueError, match="max-min|max_load"):
        problem(min_se=1, **more)


def test_at_the_edge_of_the_floors_only_what_the_certificate_confirms_is_optimal():
    for drop in cfbench.load_problems("stress", link="downlink", candidates=9, seed=1, drops=40):
        floor_db = cfbench.solve(drop).sinr_db - 4e-5
        posed = drop.replace(objective="least-power", min_sinr_db=floor_db)
        found = cfbench.solve(posed)
        assert found.status in ("optimal", "limit")
        assert found.status == "limit" or cfbench.certify(posed, found).gap <= 1e-6
