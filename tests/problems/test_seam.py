"""A new objective is one file, and a problem's settings are one record."""

import inspect

import numpy as np
import pytest
import scipy.optimize
from harmonic_mean import HARMONIC_MEAN
from support import channels, problem

import cfbench
from cfbench.objectives import OBJECTIVES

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
