"""A numerical solver's noise is forgiven, but it buys nothing."""

from dataclasses import replace

import numpy as np
import pytest
from support import problem

import cfbench
from cfbench.answers.examination import examine
from cfbench.problems.completion import raising
from cfbench.problems.constraints.constraint import Outage
from cfbench.problems.solution import bare

pytestmark = pytest.mark.plain


def just_beyond_one_ap(link, excess=5e-5, **more):
    h = np.array([1e-5, 5e-6]).reshape(2, 1, 1)
    both = cfbench.Problem.from_channels(h, combining="lsfd" if link == "uplink" else "equal")
    both = both if link == "uplink" else both.downlink()
    floor = cfbench.solve(both.replace(candidates=1)).sinr * (1 + excess)
    sleep = {"objective": "least-consumption", "ap_sleep": True}
    return both.replace(min_sinr_db=10 * np.log10(floor), **sleep, **more)


@pytest.mark.parametrize(
    ("link", "rule"),
    [("uplink", None), ("uplink", "full-power"), ("downlink", None), ("downlink", "equal-share")],
)
@pytest.mark.parametrize("excess", [5e-5, 1e-9])
def test_a_floor_just_beyond_one_ap_takes_two(link, rule, excess):
    posed = just_beyond_one_ap(link, excess, power_rule=rule)
    for name in ("link-search", "link-listing"):
        solution = cfbench.solve(posed, name)
        assert (solution.status, solution.clusters.sum()) == ("optimal", 2)
    one = cfbench.solve(posed, lambda _: {"clusters": np.array([[True], [False]])})
    assert one.status == "outage"


def test_a_rows_columns_agree_with_its_value():
    posed = just_beyond_one_ap("uplink")
    answers = {"one": [[[True], [False]]], "two": [[[True], [True]]]}
    rows = cfbench.compare(posed, {k: {"clusters": np.array(v)} for k, v in answers.items()})
    assert rows.status.tolist() == ["outage", "feasible"]
    assert rows.floors_met.tolist() == [0, 1]
    assert np.isnan(rows.value[0])
    assert rows.value[1] == rows.consumed_w[1] == pytest.approx(2.297, abs=1e-3)


def test_in_an_outage_a_floor_that_is_missed_by_noise_counts_as_met():
    free = problem(scheme="fixed", objective="sum-se")
    floors = free.user_sinr(free.pmax_mw) * [2, 1 + 1e-6, 0.5, 1 + 1e-3]
    posed = free.replace(min_sinr_db=10 * np.log10(floors))
    assert cfbench.compare(posed, {"full": posed.pmax_mw[None]}).floors_met.tolist() == [0.5]


def test_noise_on_a_rules_powers_is_taken_out():
    posed = problem(power_rule="fractional", objective="sum-se", scheme="fixed")
    exact = cfbench.solve(posed)
    noisy = replace(exact, powers_mw=exact.powers_mw - 5e-4 * (np.arange(4) > 0))
    assert cfbench.certify(posed, noisy).achieved == cfbench.certify(posed, exact).achieved
    with pytest.raises(ValueError, match="power_rule"):
        cfbench.certify(posed, replace(exact, powers_mw=exact.powers_mw - 2e-3))


@pytest.mark.parametrize("precoding", ["local", "optimal"])
def test_an_answer_with_an_ap_at_its_limit_is_raised_to_its_floors(precoding, monkeypatch):
    # More power for every stream is no way out, so its links must share the load otherwise.
    fair = problem().downlink(-10, precoding)
    floor_db = cfbench.solve(fair).sinr_db - 0.05
    lower = fair.replace(objective="least-power", min_sinr_db=floor_db)
    short = cfbench.solve(lower)
    assert (short.powers_mw.sum(axis=1) / fair.ap_pmax_mw).max() == pytest.approx(1)
    if precoding == "optimal":  # a precoder's phase is free
        short = replace(short, precoders=short.precoders * [1, -1, 1j, -1j])
        turned = np.exp(1j * np.arange(1, 5))
        solve = raising.max_min_answer
        monkeypatch.setattr(
            raising,
            "max_min_answer",
            lambda each: replace(found := solve(each), precoders=found.precoders * turned),
        )
    posed = lower.replace(min_sinr_db=floor_db + 1e-6)
    raised = examine(posed, short)
    assert (raised.certificate.user_sinr >= posed.min_sinr * (1 - 1e-13)).all()
    assert raised.certificate.achieved == pytest.approx(raised.solution.powers_mw.sum())
    assert 1 - 1e-6 <= raised.certificate.achieved / cfbench.solve(posed).value < 1.001
    assert (raised.solution.powers_mw.sum(axis=1) <= fair.ap_pmax_mw * (1 + 1e-9)).all()


def test_an_answer_under_a_function_is_raised_to_its_floors():
    options = {"users": 2, "standard": True, "objective": "least-power", "min_sinr_db": 0}
    posed = cfbench.Problem.from_function(lambda p: p / (p[::-1] / 2 + 1), **options)
    raised = examine(posed, bare(powers_mw=np.full(2, 2 - 2e-5)))
    assert 4 * (1 - 1e-12) <= raised.certificate.achieved <= 4 * (1 + 2e-7)
    assert "judged after that repair" in raised.remark
    assert examine(posed, bare(powers_mw=np.full(2, 2 - 2e-8))).remark == ""
    tight = posed.replace(pmax_dbm=10 * np.log10(2 + 1e-10))
    raised = examine(tight, bare(powers_mw=np.full(2, 2 - 2e-5)))
    assert (raised.solution.powers_mw <= tight.pmax_mw * (1 + 1e-15)).all()
    with pytest.raises(Outage, match="no change of its powers"):
        examine(
            posed.replace(pmax_dbm=10 * np.log10(2 - 1e-5)), bare(powers_mw=np.full(2, 2 - 2e-5))
        )


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_cost_of_a_repair_is_a_fraction_of_any_objective(unit):
    options = {"objective": lambda _, answer: -unit * answer.powers_mw.sum(), "min_sinr_db": 0}
    posed = cfbench.Problem.from_coefficients([1], [[0]], 1, **options)
    assert "costs 0.005%" in examine(posed, bare(powers_mw=np.array([1 - 5e-5]))).remark
