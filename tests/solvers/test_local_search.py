"""The loop of restarts, the Lagrangian and the climbs, on answers that are no powers or links."""

import logging

import numpy as np
import pytest

from cfbench_solvers import progress
from cfbench_solvers.local.climbing import Patch, Probe, climb, smooth_ascent
from cfbench_solvers.local.kinks import kinked_ascent
from cfbench_solvers.local.lagrangian import Lagrangian
from cfbench_solvers.local.search import Effort, End, Meter, search
from cfbench_solvers.tree.outlook import Outlook


def searched(effort, score=lambda number: number, **options):
    """Search among numbers. Each restart draws one, at a work of 10."""
    meter = Meter()

    def restart(_, rng, count):
        meter.spend(10 * count)
        return [End(number, score(number)) for number in rng.random(count)]

    return search([End(0.0, 0.0)], restart, meter, effort, **options)[0].score, meter.restarts


def test_a_search_ends_by_its_work_its_patience_or_its_budget():
    assert searched(Effort(work=95, patience=1000))[1] == 10
    assert searched(Effort(work=95, patience=1000, batch=4, restart_work=10))[1] == 10
    assert searched(Effort(work=1e6, patience=7), score=lambda _: 0.0)[1] == 7
    assert searched(Effort(work=1e6, patience=1000, most=12))[1] == 12
    assert searched(Effort(work=0, patience=0, batch=4), budget=9)[1] == 9
    assert searched(Effort(work=95, patience=1000), further=5)[1] == 15


def test_more_restarts_go_on_from_the_same_ones():
    scores = [searched(Effort(0, 0), budget=budget)[0] for budget in (0, 1, 5, 5, 50)]
    assert scores[0] < scores[1] < scores[2] == scores[3] < scores[4]


def test_a_feasible_end_beats_any_score():
    ends = [End("high", 9.0), End("feasible", -9.0, standing=1)]
    assert search(ends, lambda *_: [], Meter(), Effort(0, 0))[0].answer == "feasible"


def test_a_long_search_says_how_far_it_has_come(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_EVERY_S", 0.0)
    with caplog.at_level(logging.INFO, "cfbench"):
        searched(Effort(0, 0), budget=3)
    assert caplog.messages[-1] == "The search has made 2 restarts, and is still climbing."


def patch_of(results_at, start, high=np.inf):
    """`results_at` returns the results and their Jacobian."""

    def probe(x):
        results, jacobian = results_at(x)
        return Probe(x.copy(), results, lambda factors: factors @ jacobian)

    return Patch(start, -np.inf, high, probe)


def test_the_least_entry_is_raised_within_a_constraint():
    slopes = np.array([1.0, 2.0, 4.0])

    def results_at(x):
        return np.append(slopes * x, x.sum() - 7), np.vstack([np.diag(slopes), np.ones(3)])

    def ascent(patch, merit):
        return smooth_ascent(patch, merit, steps=100, tol=1e-14, memory=10)

    merit = Lagrangian(3, np.ones(4), weight=3.0, stiffness=10.0)
    *_, end = climb(lambda x: patch_of(results_at, x), ascent, np.zeros(3), merit, 1e-7)
    assert end.answer == pytest.approx([4, 2, 1], abs=1e-5)
    assert merit.shares == pytest.approx(3 * np.array([4, 2, 1]) / 7, abs=1e-3)


def test_the_merits_slopes_are_its_derivatives():
    rng = np.random.default_rng(0)
    merit = Lagrangian(3, rng.uniform(0.5, 2, 6), weight=3.0, stiffness=2.0, margins=0.1)
    merit.update(rng.normal(size=6))
    for results in rng.normal(size=(10, 6)):
        differences = [(merit(results + step) - merit(results)) / 1e-7 for step in 1e-7 * np.eye(6)]
        assert merit.slopes(results) == pytest.approx(differences, abs=1e-4)


def test_a_hidden_minimum_is_climbed_up_to_a_bound():
    slopes = np.arange(1.0, 9.0)

    def results_at(x):
        entries = slopes * x - x.sum() / 20
        least = entries.argmin()
        return entries[[least]], (np.diag(slopes) - 1 / 20)[[least]]

    patch = patch_of(results_at, np.full(8, 0.1), high=1.0)
    end = kinked_ascent(patch, Lagrangian(1, np.ones(1), 1.0, 1.0), 1e-9, Meter(), np.inf)
    assert end.answer == pytest.approx(1 / slopes, rel=1e-4)


def nodes_until_hopeless(gap_after):
    outlook = Outlook(10_000)
    return next((n for n in range(1, 10_000) if outlook.is_hopeless(n, gap_after(n))), None)


def test_a_tree_is_given_up_only_if_its_gap_cannot_close():
    assert nodes_until_hopeless(lambda n: 0.9 - 0.02 * np.log(n)) < 1500
    assert nodes_until_hopeless(lambda n: max(0.5 - n / 19_000, 0)) is None
    assert nodes_until_hopeless(lambda _: 0.005) is None
    assert nodes_until_hopeless(lambda n: 0.5 * (n < 1300)) is None
