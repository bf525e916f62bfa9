"""Each statistic of a few made-up rows, worked out by hand."""

import math

import numpy as np
import pandas as pd
import pytest

from cfbench.certificates.certificate import REFUTED
from cfbench.reports import statistics
from cfbench.reports.summary import Summary, fair_seconds, is_fault, summed_names
from cfbench.runs.judging import UNCONFIRMED
from cfbench.runs.missing import margin
from cfbench.runs.rows import SCALARS, Group

GROUP = Group("s", "", "fixed")
USUAL = {
    **dict.fromkeys(SCALARS),
    **GROUP._asdict(),
    **{"solver": "a", "objective": "max-min", "model": "channels", "options": "min_se=1"},
    **{"status": "feasible", "message": "", "answerable": True, "disagrees": False},
    **{"users": 2, "candidates": 3, "mean_candidates": 3.0, "prelog": 0.5, "tolerance": 1e-6},
    **{"reference_value": 15.0, "reference_gap": 0.0, "reference_links": 5},
    **{"user_se": [], "reference_user_se": [2.0, 3.0]},
}


def frame(*rows):
    return pd.DataFrame([USUAL | {"drop": drop} | row for drop, row in enumerate(rows)])


def answer(value, **more):
    rate = np.log2(1 + value) / 2
    own = {"value": value, "loss": 1 - value / 15, "loss_db": 10 * np.log10(15 / value)}
    return own | {"gap": 1 - value / 15, "user_se": [rate, 2 * rate], "seconds": 1.0} | more


def test_the_record_of_a_solver():
    rows = frame(
        answer(15, status="optimal", cluster_match="same", mean_cluster_size=1.0, batched=True),
        answer(3, seconds=2.0, mean_cluster_size=2.0, sinr_error=0.25, given_powers=True),
        answer(7, seconds=4.0, message=UNCONFIRMED, cluster_match="tie", sinr_error=0.5),
        answer(31, disagrees=True, message=REFUTED, reference_gap=0.6, cluster_match="differs"),
        {"status": "skipped", "message": "too large"},
        {"status": "outage", "answerable": False, "reference_value": None},
    )
    summary = Summary.of(rows, "median", ["likely_se"])
    (record,) = summary.records()
    expected = {"drops": 6, "answerable": 5, "answered": 4, "missing": 1, "optimal": 1}
    expected |= {"clusters_same": 1, "clusters_tied": 1, "clusters_differ": 1, "disagreements": 1}
    expected |= {"unproven": 1, "better": 1, "max_sinr_error": 0.5, "max_gap": 0.8}
    expected |= {"mean_cluster_size": 1.5, "mean_candidates": 3, "median_value": 7}
    expected |= {"median_seconds": 4, "median_of_sum_se": 4.5, "median_of_likely_se": 0}
    expected |= {"batched": True, "given_powers": True}
    assert {name: record[name] for name in expected} == pytest.approx(expected)
    counted = ("faults", "refuted", "unconfirmed", "no_prelog", "stated", "outage")
    assert [summary.count(name) for name in counted] == [1, 1, 1, 0, 0, 1]
    assert summary.judged("outage") == 0
    assert summary.skip_reason(record) == "too large"
    assert summary.posed[GROUP] == ("max-min", "min_se=1", True)
    assert summary.reference(GROUP)["solver"] == "Best found"


def test_the_reference_counts_each_drop_once():
    rows = frame(
        answer(3, floors_met=0.5),
        answer(3, reference_value=7.0, reference_gap=None, floors_met=0.5),
        answer(3, drop=1, solver="b", reference_value=7.0),
        {"status": "infeasible", "answerable": False, "reference_value": None},
    )
    summary = Summary.of(rows, "mean", ["floors_met", "likely_se"])
    record = summary.reference(GROUP)
    expected = {"drops": 3, "answered": 2, "median_value": 11, "median_loss": 0}
    expected |= {"median_loss_db": 0, "median_sinr_db": 5 * np.log10(105), "mean_of_sum_se": 5}
    expected |= {"mean_cluster_size": 2.5, "mean_of_floors_met": 1, "mean_of_likely_se": 2}
    expected |= {"solver": "Optimum", "is_reference": True, "batched": False}
    expected |= {"given_powers": False, "better": 0, "median_seconds": None}
    assert {name: record[name] for name in expected} == pytest.approx(expected)
    assert summary.records()[0]["mean_of_likely_se"] == 1


@pytest.mark.parametrize(("prelog", "rate"), [(0.5, 2), (None, 4)])
def test_a_shown_sum_has_the_prelog_factor(prelog, rate):
    rows = frame(answer(4, objective="sum-se", prelog=prelog))
    summary = Summary.of(rows)
    assert summary.records()[0]["median_of_shown_value"] == rate
    assert summary.reference(GROUP)["median_sinr_db"] is None


def test_a_solver_that_skips_every_drop_has_no_figures():
    summary = Summary.of(frame({"status": "skipped"}), "mean", ["likely_se"])
    (record,) = summary.records()
    names = ("median_value", "mean_of_likely_se", "mean_of_sum_se", "median_seconds")
    assert [record[name] for name in (*names, "missing")] == [None, None, None, None, 0]


def test_what_a_model_lacks_or_assumes_is_counted():
    rows = frame(
        answer(3, model="standard function", mean_cluster_size=1.0),
        answer(3, model="estimates", prelog=1.0),
        answer(3, model="moments"),
    )
    summary = Summary.of(rows)
    assert (summary.count("stated"), summary.count("no_prelog")) == (1, 1)
    assert summary.records()[0]["mean_cluster_size"] is None
    assert not summary.posed[GROUP].has_aps


@pytest.mark.parametrize(
    ("row", "seconds", "is_wrong"),
    [
        ({}, 1, False),
        ({"status": "outage"}, 1, False),
        ({"status": "limit", "gap": 1e-6}, 1, False),
        ({"status": "limit"}, math.inf, False),
        ({"status": "limit", "gap": None}, math.inf, False),
        ({"status": "wrong", "gap": 0.0}, math.inf, True),
        ({"disagrees": True}, math.inf, True),
    ],
)
def test_only_a_finished_and_honest_answer_has_a_time(row, seconds, is_wrong):
    row = USUAL | answer(3) | row
    assert (fair_seconds(row), is_fault(row)) == (seconds, is_wrong)


def test_only_numbers_are_summed():
    assert summed_names(["solver", "links", "mine"]) == ["links"]
    assert summed_names(["solver", "mine"], frame({"mine": 1.0})) == ["mine"]


def test_the_interval_is_students():
    assert margin(np.array([1.0, 7.0])) == pytest.approx(12.7062 * 3, rel=1e-5)
    assert math.isnan(margin(np.ones(1)))


def test_solvers_are_compared_on_the_drops_that_they_share():
    def kept(*cells):
        rows = frame(*({"setting": s, "solver": name, "drop": drop} for s, name, drop in cells))
        return statistics.on_common_drops(rows).index.tolist()

    first = ("x", "a", 0), ("x", "a", 1), ("x", "b", 1)
    assert kept(*first, ("y", "a", 1), ("y", "a", 2)) == [1, 2, 3]
    assert kept(*first, ("y", "a", 2)) == [1, 2, 3]
    assert kept(("x", "a", 0), ("x", "b", 1)) == [0, 1]


def test_differences_are_against_the_first_setting_and_the_reference():
    rows = frame(
        answer(1.5, drop=0, setting="users=2"),
        answer(0.15, drop=1, setting="users=2"),
        answer(150, drop=0, setting="users=3", reference_value=150.0, status="optimal"),
        answer(150, drop=1, setting="users=3", reference_value=150.0, status="optimal"),
    )
    (setting,) = statistics.setting_differences(rows)
    assert setting[1:] == (2, "dB", pytest.approx(10), pytest.approx(0), 0)
    (solver,) = statistics.solver_differences(rows)
    assert solver.label.startswith("a − optimum")
    assert solver[1:] == (2, "dB", pytest.approx(-15), pytest.approx(12.7062 * 5, rel=1e-5), 0)
    rows.loc[1, ["value", "reference_gap"]] = math.nan, 0.5
    (solver,) = statistics.solver_differences(rows)
    assert (solver.unanswered, math.isnan(solver.mean)) == (1, True)
    assert solver.label.startswith("a − best found")


def test_differences_follow_the_order_of_the_run_even_on_one_drop():
    rows = frame(
        answer(1.5, drop=0, solver="b", setting="users=9"),
        answer(15, drop=0, solver="a", setting="users=3", reference_value=150.0),
    )
    (setting,) = statistics.setting_differences(rows)
    assert setting.mean == pytest.approx(10)
    assert [each.label[0] for each in statistics.solver_differences(rows)] == ["b", "a"]


def test_a_reference_whose_gap_is_the_tolerance_is_the_optimum():
    rows = frame(answer(3, reference_gap=1e-6))
    assert Summary.of(rows).reference(GROUP)["solver"] == "Optimum"
    assert statistics.solver_differences(rows)[0].label.startswith("a − optimum")


def test_a_profile_counts_only_the_times_of_certified_optima():
    rows = frame(
        answer(15, drop=0, seconds=2.0),
        answer(15, drop=1, seconds=3.0, gap=1e-6),
        {"drop": 2, "status": "skipped"},
        {"drop": 3, "status": "infeasible", "answerable": False},
        answer(15, drop=0, solver="b", seconds=8.0),
        answer(3, drop=1, solver="b"),
        answer(15, drop=2, solver="b", seconds=None),
        answer(15, drop=0, solver="c", status="wrong"),
        answer(15, drop=1, solver="c", disagrees=True),
        {"drop": 0, "solver": "takes none", "status": "skipped"},
        {"drop": 0, "solver": "fails", "status": "error"},
        answer(15, drop=0, solver="takes one"),
        {"drop": 1, "solver": "takes one", "status": "skipped"},
    )
    ratios = {name: own.tolist() for name, own in statistics.performance_ratios(rows).items()}
    inf = math.inf
    expected = {"a": [1, 2, inf], "b": [8, inf, inf], "c": [inf, inf]}
    assert ratios == expected | {"fails": [inf], "takes one": [1, inf]}
    assert list(statistics.performance_ratios(rows[::-1])) == ["takes one", "fails", "c", "b", "a"]


def test_every_solvers_first_fault_comes_before_any_second_one():
    faults = [{"solver": "a", "drop": drop} for drop in (4, 3, 2, 1)] + [{"solver": "b", "drop": 7}]
    summary = Summary.of(frame(*(each | {"status": "error"} for each in faults)))
    assert [row["drop"] for row in summary.faults()] == [1, 7, 2, 3]
    assert summary.skip_reason(summary.records()[0]) == ""


def test_only_an_outage_keeps_the_floors_that_it_has_met():
    missing = {"status": "outage", "floors_met": 0.5}, {"status": "wrong", "floors_met": 0.25}
    summary = Summary.of(frame(answer(3, floors_met=1.0), *missing), "mean", ["floors_met"])
    assert summary.records()[0]["mean_of_floors_met"] == 0.5


def test_what_no_row_holds_has_no_statistic():
    rows = frame(answer(3, user_se=[], seconds=None))
    summary = Summary.of(rows, "median", ["floors_met", "likely_se"])
    names = ("median_of_sum_se", "median_of_likely_se", "median_seconds")
    assert [summary.records()[0][name] for name in names] == [None, None, None]
    assert summary.reference(GROUP)["median_of_floors_met"] is None


@pytest.mark.parametrize(("prelog", "count"), [(1.0, 1), (0.5, 0)])
def test_given_moments_lack_a_prelog_factor_only_if_it_is_1(prelog, count):
    assert Summary.of(frame(answer(3, model="moments", prelog=prelog))).count("no_prelog") == count
