"""A new objective is one file, and a problem's settings are one record."""

import inspect
import json
import pickle

import numpy as np
import pytest
import scipy.optimize
from harmonic_mean import HARMONIC_MEAN
from support import channels, problem

import cfbench
from cfbench.objectives import OBJECTIVES, objective_for, objective_named
from cfbench.objectives.objective import Kind
from cfbench.plugins.fingerprints import networks_digest

pytestmark = pytest.mark.plain


def test_one_more_concave_objective_gets_its_proven_optimum(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, HARMONIC_MEAN.name, HARMONIC_MEAN)
    posed = problem(scheme="fixed", objective="harmonic-mean", weights=[1, 2, 3, 4])
    best = cfbench.solve(posed)
    assert best.status == "optimal"
    assert cfbench.certify(posed, best).gap <= 1e-6

    def cost(y):
        return (posed.weights / np.log2(1 + posed.user_sinr(posed.pmax_mw * np.exp(y)))).sum()

    found = scipy.optimize.minimize(cost, -np.ones(4), bounds=[(-20, 0)] * 4, tol=1e-12)
    assert best.value == pytest.approx(10 / found.fun, rel=1e-5)


def test_replace_is_the_same_drop_under_other_options_on_both_links():
    gains = channels(0)[1]
    first = cfbench.Problem.from_gains(gains, antennas=2, pilot_length=2)
    changes = {"pilot_length": 3, "coherence": 30, "candidates": 2}
    expected = cfbench.Problem.from_gains(gains, antennas=2, **changes)
    assert first.replace(**changes).prelog == pytest.approx(0.9)
    assert cfbench.solve(first.replace(**changes)).sinr == cfbench.solve(expected).sinr
    replaced = first.downlink(10).replace(**changes)
    assert cfbench.solve(replaced).sinr == cfbench.solve(expected.downlink(10)).sinr
    with pytest.raises((ValueError, TypeError), match="pilot_length"):
        problem().replace(pilot_length=2)


def test_every_setting_shows_in_each_constructors_signature_and_help():
    for name in (name for name in dir(cfbench.Problem) if name.startswith("from_")):
        constructor = getattr(cfbench.Problem, name)
        assert "min_se" in inspect.signature(constructor).parameters
        assert "min_se" in constructor.__doc__


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_load": 3},
        {"link": "downlink", "max_load": 3},
        {"precoding": "mmse"},
        {"objective": "least-power", "min_se": 1},
        {"choose_pilots": True, "pilot_length": 2},
        {"constraints": lambda _, answer: answer.clusters.sum() - 99, "scheme": "fixed"},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_whole_answer_is_certified_without_any_solver(options, monkeypatch):
    (posed,) = cfbench.load_problems("small", set={"users": 3}, candidates=2, **options)
    solution = cfbench.solve(posed)
    monkeypatch.setattr("cfbench.core.registry.load", lambda *_: pytest.fail("it calls a solver"))
    assert cfbench.certify(posed, solution).gap < 1e-3


def test_the_downlink_with_mmse_precoding_is_a_downlink_with_a_power_for_each_user():
    downlink = problem().downlink(precoding="mmse")
    assert isinstance(downlink, cfbench.Downlink)
    assert isinstance(downlink, cfbench.Problem)
    assert downlink.user_sinr(downlink.pmax_mw / 4).shape == (4,)
    assert not hasattr(downlink, "coefficients")
    assert type(downlink.replace(precoding="local")) is cfbench.Downlink


def reward(problem, answer):
    return answer.user_se.sum() - answer.powers_mw.sum() / 1000


def test_a_misspelt_objective_is_an_error_and_not_a_function_of_that_name():
    with pytest.raises(KeyError):
        OBJECTIVES["sum-see"]
    for look_up in (objective_for, objective_named):
        with pytest.raises(ValueError, match="sum-se"):
            look_up("sum-see")
    assert objective_named("reward:price=-1").kind == Kind.OWN


def test_a_problems_own_objective_reads_as_its_name_and_can_be_passed_on():
    posed = pickle.loads(pickle.dumps(problem(objective=reward)))
    assert json.dumps(posed.objective) == '"reward"'
    other = problem().replace(objective=posed.objective)
    values = [cfbench.certify(each, each.pmax_mw).achieved for each in (posed, other)]
    assert values[0] == values[1] > 0


def test_a_network_takes_its_sinr_function_as_a_plain_tuple():
    network = cfbench.Network(function=(lambda p: p / (1 + p[::-1]), 2, True, 0.5))
    (posed,) = cfbench.load_problems(network)
    assert (posed.users, posed.prelog, network.function[3]) == (2, 0.5, 0.5)
    with pytest.raises(ValueError, match="sinr, users, standard, prelog"):
        cfbench.Network(function=(abs, 2))


def test_a_network_with_functions_keeps_the_digest_that_stored_runs_know_it_by():
    network = cfbench.Network(function=(abs, 2, True, 1.0), objective=reward, constraints=reward)
    assert networks_digest([network]).startswith("networks-data:9aa6d890961f417dd457d4f3d9")
