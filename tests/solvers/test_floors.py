"""Floors, the least power and energy efficiency."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import CASES, case_name, channels, compiled_if_hard, problem

import cfbench
from cfbench.certificates.certification import is_refuted
from cfbench.runs.attempts import Attempt, call
from cfbench.runs.campaign import Campaign
from cfbench.runs.workers import evaluation
from cfbench.runs.workers.engines import Here

LEAST = json.loads((CASES / "expected-least-power.json").read_text())
EFFICIENT = json.loads((CASES / "expected-efficiency.json").read_text())


def keywords_of(case):
    return {k: v for k, v in case.items() if k not in ("file", "value", "at_least", "link")}


@pytest.mark.parametrize("case", compiled_if_hard(LEAST), ids=case_name)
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


@pytest.mark.compiled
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


def test_floors_are_refused_with_max_min():
    with pytest.raises(ValueError, match="max-min"):
        problem(min_se=1)


@pytest.mark.compiled
def test_at_the_edge_of_the_floors_only_what_the_certificate_confirms_is_optimal():
    statuses = []
    for drop in cfbench.load_problems("stress", link="downlink", candidates=9, seed=1, drops=40):
        floor_db = cfbench.solve(drop).sinr_db - 4e-5
        posed = drop.replace(objective="least-power", min_sinr_db=floor_db)
        found = cfbench.solve(posed)
        statuses.append(found.status)
        assert found.status == "limit" or cfbench.certify(posed, found).gap <= 1e-6
    assert {*statuses} <= {"optimal", "limit"}
    assert statuses.count("optimal") >= 35


def test_uneven_floors_and_weights_are_proven_in_a_few_steps():
    uneven = {"min_se": np.array([2, 2, 2, 0, 0, 0]), "weights": np.array([1, 1, 1, 10, 10, 10])}
    drops = cfbench.load_problems(
        "small", scheme="fixed", objective="product-sinr", drops=50, **uneven
    )
    answers = [cfbench.solve(each, max_iter=40) for each in drops]
    assert sorted(each.status for each in answers) == ["infeasible"] * 4 + ["optimal"] * 46
    assert answers[14].value == pytest.approx(83.2, abs=0.05)


def test_a_floor_on_the_se_counts_the_prelog():
    posed = cfbench.Problem.from_gains(
        channels(0)[1], antennas=2, pilot_length=50, objective="least-power", min_se=0.3
    )
    assert posed.min_sinr == pytest.approx([2 ** (0.3 / 0.75) - 1] * 4)
    sinr = cfbench.certify(posed, cfbench.solve(posed)).user_sinr
    assert 0.75 * np.log2(1 + sinr) == pytest.approx([0.3] * 4)


def pair(floor):
    """Pose two users who hear each other. At 100 mW each, both have the SINR 100 / 101."""
    return cfbench.Problem.from_coefficients(
        [1, 1], [[0, 1], [1, 0]], 1, objective="sum-se", min_sinr_db=10 * np.log10(floor)
    )


@pytest.mark.parametrize(("missed", "status"), [(0.9e-4, "feasible"), (1.1e-4, "outage")])
def test_noise_ends_at_a_ten_thousandth_of_a_floor(missed, status):
    rows = cfbench.compare(pair(0.5), {"near": np.array([[1 - missed, 1]])})
    assert rows.status.tolist() == [status]


@pytest.mark.parametrize(("coupling", "status"), [(1e-7, "outage"), (3e-3, "feasible")])
def test_a_costly_repair_is_an_outage_or_says_so(coupling, status):
    # The floor of user 0 is at the edge, so it can be met only if user 1 gives way.
    posed = cfbench.Problem.from_coefficients([1, 1], [[0, 0], [coupling, 0]], 1)
    edge = posed.user_sinr(posed.pmax_mw * [1, 1])[0] * (1 + 9e-6)
    posed = posed.replace(objective="sum-se", min_sinr_db=[10 * np.log10(edge), -np.inf])
    assert cfbench.solve(posed, "full-power").status == status
    if status == "outage":
        with pytest.raises(ValueError, match="meeting the floors costs"):
            cfbench.certify(posed, posed.pmax_mw)
    least = pair(0.5).replace(objective="least-power")
    with pytest.warns(UserWarning, match="judged after that repair"):
        assert cfbench.certify(least, np.full(2, 1 - 1e-4)).achieved == pytest.approx(2)


def test_only_a_proof_that_holds_shows_the_floors_to_be_out_of_reach():
    for link in ("uplink", "downlink"):
        for asks in ([1, 1, 1, 1], [1, 0, 1, 1]):
            fair = problem() if link == "uplink" else problem().downlink()
            best = cfbench.solve(fair.replace(weights=np.maximum(asks, 1e-12)))
            for factor in (0.999, 1.001):
                floors = np.log2(1 + best.sinr * factor * np.array(asks))
                posed = fair.replace(objective="least-power", min_se=floors)
                assert is_refuted(posed, best) == (factor > 1)
            assert not is_refuted(posed, replace(best, powers_mw=-best.powers_mw, multipliers=None))
            assert not is_refuted(fair, best)


def test_floors_that_a_later_solver_meets_become_answerable(tmp_path, monkeypatch):
    def undecided(spec, posed):
        attempt = call(spec, posed)
        return Attempt("limit", is_ours=True, solution=replace(attempt.solution, powers_mw=weak))

    posed = problem(objective="least-power", min_sinr_db=-10)
    good = cfbench.solve(posed).powers_mw
    weak = good / 2
    monkeypatch.setattr(evaluation, "call", undecided)
    monkeypatch.setattr(Campaign, "_engine", lambda _: Here(is_timed=True))
    first = cfbench.compare(posed, {"weak": weak[None]}, out=tmp_path)
    assert not first.answerable.any()
    both = cfbench.compare(posed, {"weak": weak[None], "good": good[None]}, out=tmp_path)
    for rows in (both, cfbench.load_results(tmp_path)):
        assert rows.answerable.all()
        assert [each["missing"] for each in json.loads(cfbench.table(rows, "json"))] == [1, 0]


def test_each_shared_limit_consumes_as_an_ap():
    posed = cfbench.Problem.from_coefficients(
        [1, 1], np.zeros((2, 2)), 1, shares=np.ones((3, 2)), antenna_w=0, ap_w=2
    )
    assert posed.power_model.consumed_w(0, 0) == 6
