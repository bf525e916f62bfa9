"""Failing never flatters a solver, and every figure agrees with its table."""

import json
import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import cfbench
from cfbench.objectives import OBJECTIVES
from cfbench.runs.missing import margin, sample_of

DROPS = 6
SETUPS = {
    "least-power": {"min_se": [0.2, 0.4]},
    "energy-efficiency": {"min_se": [0.2, 0.4]},
    "sum-se": {"min_se": [0.2, 0.4]},
    "max-min": {"pmax_dbm": [10, 20]},
}
MORE = ("sum_se", "mbit_per_joule", "spectral_efficiency", "likely_se", "floors_met")
LESS = ("radiated_mw", "consumed_w")
OF_AN_ANSWER = ["value", "loss", "loss_db", "gap", "sinr", "sinr_db"]


@cache
def answered(objective):
    """Return rows in which every drop has an answer, a little worse than the reference."""
    options = {"objective": objective, "scheme": "fixed", "drops": DROPS, "set": {"users": 3}}
    solver = {"least-power": "policy-iteration", "sum-se": "branch-and-bound"}.get(objective)
    solver = solver or ("policy-iteration" if objective == "max-min" else "multi-start")
    rows = cfbench.compare("small", solver, **options, **SETUPS[objective])
    assert rows.value.notna().all()
    worse = np.random.default_rng(0).uniform(1.05, 2, len(rows))
    value = rows.value * worse if OBJECTIVES[objective].is_minimised else rows.value / worse
    changed = {"value": value, "loss": 1 - 1 / worse, "loss_db": 10 * np.log10(worse)}
    return rows.assign(solver="mine", status="feasible", **changed)


def spoilt(rows, statuses):
    """Return the rows with these statuses, which are given by the number of the row."""
    rows = rows.copy()
    for index, status in statuses.items():
        rows.loc[index, "status"] = status
        rows.loc[index, OF_AN_ANSWER] = math.nan
        if status != "outage":
            rows.loc[index, [*LESS, "mbit_per_joule", "spectral_efficiency", "floors_met"]] = None
            rows.at[index, "user_se"] = np.empty(0)
    return rows


def figures_of(rows, statistic):
    """Return the table's number for each setting and quantity, or None if it has none."""
    names = ["shown_value", "shown_loss", *MORE, *LESS]
    fields = [f"{statistic}_of_{name}" for name in names]
    text = cfbench.table(rows, "json", [*MORE, *LESS, *fields, "missing"], statistic)
    return [{n: r[f] for n, f in zip(names, fields, strict=True)} for r in json.loads(text)]


def curves(ax):
    return [line for line in ax.lines if line.get_label().startswith("mine")]


STATUSES = st.dictionaries(
    st.integers(0, 2 * DROPS - 1), st.sampled_from(["outage", "wrong", "timeout", "error"])
)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.sampled_from(list(SETUPS)), STATUSES, STATUSES, st.sampled_from(["mean", "median"]))
def test_a_missing_answer_improves_no_statistic_over_all_drops(objective, some, more, statistic):
    before = figures_of(spoilt(answered(objective), some), statistic)
    after = figures_of(spoilt(answered(objective), more | some), statistic)
    signs = dict.fromkeys(MORE, 1) | dict.fromkeys(LESS, -1)
    signs["shown_value"] = -1 if OBJECTIVES[objective].is_minimised else 1
    signs |= {"shown_loss": -1} if statistic == "median" else {}
    for old, new in zip(before, after, strict=True):
        for name, sign in signs.items():
            if new[name] is not None and (name, objective) != ("floors_met", "max-min"):
                assert sign * new[name] <= sign * old[name] + 1e-12, name


@pytest.mark.slow
@settings(max_examples=12)
@given(st.sampled_from(list(SETUPS)), STATUSES)
def test_every_figure_agrees_with_its_table(objective, statuses):
    rows = spoilt(answered(objective), statuses)
    (xs,) = SETUPS[objective].values()
    means = figures_of(rows, "mean")
    for name in ("value", "sum_se", "mbit_per_joule", "radiated_mw", "spectral_efficiency"):
        (line,) = curves(cfbench.plot_sweep(rows, y=name, ax=Figure().subplots()))
        column = [each["shown_value" if name == "value" else name] for each in means]
        expected = {x: y for x, y in zip(xs, column, strict=True) if y is not None}
        assert dict(line.get_xydata().tolist()) == pytest.approx(expected)
        assert ("missing" in line.get_label()) == bool(statuses)

    first = rows[:DROPS]
    medians = figures_of(first, "median")[0]
    points = cfbench.plot_tradeoff(first, ax=Figure().subplots())
    has_failed = first.status.isin(["wrong", "timeout", "error"])
    is_drawn = medians["shown_loss"] is not None and has_failed.sum() < DROPS / 2
    drawn = [line.get_ydata()[0] for line in points.lines]
    assert drawn == pytest.approx([medians["shown_loss"]] if is_drawn else [])
    marks = cfbench.plot_se_cdf(first, ax=Figure().subplots()).collections
    assert marks[-1].get_offsets()[0, 0] == pytest.approx(medians["likely_se"])


def test_the_statistics_of_a_sample_with_a_missing_answer():
    def of(name, objective="sum-se", is_outage=False):
        flags = [False, False, True], [False, False, is_outage]
        return sample_of(name, OBJECTIVES[objective], [2.0, 4.0, 3.0], *flags)

    assert (of("value").mean, of("value").median) == (2, 2)
    assert (of("sum_se", is_outage=True).mean, of("mbit_per_joule").mean) == (2, 2)
    assert (of("shown_loss").mean, of("shown_loss").median, of("loss").quantile(0)) == (3, 4, 1)
    assert of("shown_loss").quantile(1) == 100
    assert (of("spectral_efficiency", is_outage=True).mean, of("floors_met").mean) == (3, 2)
    assert of("spectral_efficiency", "max-min", is_outage=True).mean == 2
    assert (of("ones_own").mean, of("ones_own").margin) == (3, margin(np.array([2.0, 3, 4])))
    assert margin(np.array([2.0, 3, 4])) == pytest.approx(4.30265 / 3**0.5)
    assert math.isnan(margin(np.ones(1)))
    for lacking in (of("value", "least-power"), of("radiated_mw"), of("consumed_w"), of("seconds")):
        assert math.isnan(lacking.mean)
        assert math.isnan(lacking.margin)
        assert (lacking.median, lacking.quantile(0.6)) == (4, math.inf)
    for in_db in (of("shown_value", "max-min"), of("sinr_db")):
        assert math.isnan(in_db.mean)
        assert (in_db.median, in_db.quantile(0.4)) == (2, -math.inf)
    unknown = sample_of("mbit_per_joule", OBJECTIVES["sum-se"], [math.nan] * 2, [0, 1], False)
    assert math.isnan(unknown.mean)
    assert math.isnan(unknown.median)


def test_a_table_of_means_gives_no_power_and_calls_the_loss_that_of_the_answered_drops():
    rows = spoilt(answered("least-power")[:DROPS], {0: "outage", 1: "outage"})
    head, _, mine, *_ = cfbench.table(rows, "table", "solver,radiated_mw,loss", "mean").split("\n")
    assert "answered loss (dB)" in head
    assert head.endswith("outage")
    assert mine.split()[:3] == ["mine", "-", f"{rows.loss_db.mean():.2f}"]
    assert mine.endswith("33%")


def test_a_sweep_draws_the_outage_and_each_solvers_feasible_drops():
    rows = spoilt(answered("sum-se"), dict.fromkeys(range(DROPS), "outage") | {DROPS: "error"})
    for y, expected in {"outage": [1, 0], "missing": [1, 1 / 6], "feasible": [0, 5 / 6]}.items():
        ax = cfbench.plot_sweep(rows, y=y, ax=Figure().subplots())
        assert curves(ax)[0].get_ydata() == pytest.approx(expected)
        assert list(ax.lines[0].get_ydata()) == [y == "feasible"] * 2


def test_the_row_of_an_outage_keeps_what_its_users_get():
    (posed,) = cfbench.load_problems("small", objective="least-power", min_se=1.5)
    powers = cfbench.solve(posed).powers_mw * [0.5, 1.1, 1.1, 1.1, 1.1, 1.1]
    (row,) = cfbench.compare(posed, {"short": powers[None]}).itertuples()
    assert (row.status, math.isnan(row.value)) == ("outage", True)
    np.testing.assert_allclose(row.powers_mw, powers)
    np.testing.assert_allclose(row.user_sinr, posed.user_sinr(powers))
    np.testing.assert_allclose(row.user_se, np.log2(1 + posed.user_sinr(powers)))
