"""What a design accepts, and what its answers achieve."""

import sys

import numpy as np
import pytest
from support import channels, paper

import cfbench
from cfbench.variables import Choice, Complex, Phase, Power, Real

X = {"x": Real(2, 0, 1)}
H, GAINS = channels(0, aps=3, users=3)


def rising(x):
    return 1 + x


def uplink(x, **settings):
    return cfbench.Problem.from_channels(H * (1 + x[0]), **{"candidates": 2} | settings)


def either(first, second):
    """Return a function that poses the one problem for low values, and else the other."""
    return lambda x: (first if x[0] < 0.9 else second)(x)


def test_the_rates_are_the_functions_own():
    by_sinr = cfbench.Design(X, sinr=rising, objective="sum-se", prelog=0.5, weights=[1, 2])
    by_se = cfbench.Design(X, se=rising, objective=lambda _, answer: answer.user_se[1])
    rows = cfbench.compare({"sinr": [by_sinr], "se": [by_se]}, "variable-search")
    assert rows.user_se[0] == pytest.approx([0.5 * np.log2(3)] * 2)
    assert rows.value[0] == pytest.approx(3 * np.log2(3))  # tables add the pre-log factor
    assert rows.user_se[1][1] == pytest.approx(2)
    assert cfbench.certify(by_se, [0, 1]).user_sinr == pytest.approx([1, 3])
    assert by_se.user_sinr(x=[0, 1]) == pytest.approx([1, 3])


def test_variables_alone_get_the_inner_optimum_and_given_powers_stay():
    design = paper("surface", elements=3)
    inner = design.pose(phases=[1, 2, 3])
    best = cfbench.solve(inner)
    solution = cfbench.solve(design, lambda _: {"phases": [1, 2, 3]})
    assert solution.value == pytest.approx(best.value)
    np.testing.assert_allclose(solution.powers_mw, best.powers_mw)
    np.testing.assert_array_equal(solution.clusters, best.clusters)
    full = cfbench.certify(design, {"phases": [1, 2, 3], "powers_mw": inner.pmax_mw})
    assert full.achieved == pytest.approx(inner.user_sinr(inner.pmax_mw).min())
    assert full.gap == 1
    with pytest.raises(ValueError, match="over its limit"):
        cfbench.certify(design, {"phases": [1, 2, 3], "powers_mw": 2 * inner.pmax_mw})


def test_a_variable_that_is_left_out_gets_its_best_value():
    variables = {"mode": Choice(1, 2), "x": Real(1, 0, 1)}
    design = cfbench.Design(variables, sinr=lambda mode, x: 2 + mode - (x - 0.2 - mode / 2) ** 2)
    solution = cfbench.solve(design, lambda _: {"mode": [0]})
    assert solution.variables["x"] == pytest.approx([0.2], abs=1e-3)
    assert solution.value == pytest.approx(2)
    assert cfbench.solve(design, lambda _: {"x": [0.7]}).value == pytest.approx(3)


def test_inner_powers_alone_get_the_best_variables():
    design = cfbench.Design({"x": Choice(1, 3)}, problem=uplink)
    solution = cfbench.solve(design, lambda _: {"powers_mw": [1e-3, 2e-3, 3e-3]})
    assert solution.variables["x"].tolist() == [2]
    assert solution.value == pytest.approx(uplink([2]).user_sinr([1e-3, 2e-3, 3e-3]).min())


@pytest.mark.parametrize("name", ["precoders", "powers_mw", "clusters", "pilots"])
def test_a_variable_may_have_the_name_of_one_of_our_arrays(name):
    design = cfbench.Design({name: Complex(2, 1)}, sinr=lambda **v: 1 + v[name].imag)
    solution = cfbench.solve(design, lambda _: {name: [1j, 0.5j]})
    assert solution.variables[name].tolist() == [1j, 0.5j]
    assert cfbench.certify(design, solution).achieved == 1.5
    with pytest.raises(ValueError, match=f"variable {name} has the name of an inner problem's"):
        cfbench.Design({name: Phase(1)}, problem=lambda **v: uplink(v[name]))


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_constraint_means_the_same_in_any_unit(unit):
    def total(_, answer):
        return unit * (answer.variables["p"].sum() - 1)

    design = cfbench.Design({"p": Power(2, 5)}, sinr=lambda p: p, constraints=[total])
    assert cfbench.certify(design, [0.5, 0.5 + 1e-8]).achieved == 0.5
    with pytest.raises(ValueError, match="breaks the constraint total"):
        cfbench.certify(design, [0.5, 0.5001])
    assert cfbench.solve(design, budget=0).value == pytest.approx(0.5, rel=1e-5)


def test_a_floor_is_met_to_within_a_millionth():
    design = cfbench.Design(X, se=rising, objective="sum-se", min_se=[1.5, 0])
    assert cfbench.solve(design, lambda _: [0.5 - 1e-8, 0]).status == "feasible"
    assert cfbench.solve(design, lambda _: [0.5 - 1e-5, 0]).status == "outage"


def test_settings_override_those_of_the_inner_problem():
    design = cfbench.Design(X, problem=uplink).replace(pmax_dbm=0, scheme="fixed")
    design = design.replace(objective="product-sinr")
    wanted = uplink([0.5], pmax_dbm=0, scheme="fixed", objective="product-sinr")
    assert cfbench.certify(design, [0.5, 0]).achieved == pytest.approx(cfbench.solve(wanted).value)
    by_variable = cfbench.Design(X, problem=lambda x: uplink(x, pmax_dbm=10 * x[1]))
    with pytest.raises(ValueError, match="sets pmax_dbm by the variables, so no option can"):
        by_variable.replace(pmax_dbm=20)
    rarely = cfbench.Design(X, problem=either(uplink, lambda x: uplink(x, pmax_dbm=30)))
    with pytest.raises(ValueError, match="sets pmax_dbm by the variables"):
        cfbench.certify(rarely.replace(pmax_dbm=20), [1, 0])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "exactly one of problem=, sinr= and se="),
        ({"sinr": rising, "se": rising}, "not sinr and se"),
        ({"se": rising, "prelog": 0.5}, "prelog goes with sinr= only"),
        ({"problem": uplink, "objective": "sum-se"}, "objective is that of the problem"),
        ({"problem": uplink, "autograd": True}, "autograd cannot be combined with problem="),
        ({"sinr": rising, "objective": "least-power"}, "least-power cannot be combined with sinr="),
        ({"sinr": rising, "min_se": 1}, "min_se or min_sinr_db cannot be combined with max-min"),
        ({"sinr": rising, "weights": [1, 2, 3]}, "each of the 2 users"),
        ({"sinr": rising, "data": [1]}, "data must be a dictionary"),
        ({"sinr": lambda y: y}, "SINR function lambda failed.*keyword argument 'x'"),
        ({"sinr": lambda x: np.outer(x, x)}, r"returned the shape \(2, 2\), and not \(user,\)"),
        ({"sinr": lambda x: x * np.nan}, r"returned NaN for user 0 at x = \["),
        ({"se": lambda x: x - 2}, "SE function lambda returned -1.* not negative"),
        ({"sinr": lambda x: np.random.default_rng().random(2)}, "SINR function lambda is random"),
        ({"problem": rising}, "problem function rising returned ndarray"),
        ({"problem": lambda x: uplink(np.random.default_rng().random(1))}, "is random"),
        (
            {
                "problem": lambda x: uplink(x).downlink(precoding="optimal"),
                "constraints": lambda _, answer: answer.user_se - 1,
            },
            "optimal precoding cannot be combined with constraints",
        ),
    ],
)
def test_a_bad_design_is_refused_with_the_cause(keywords, message):
    with pytest.raises(ValueError, match=message):
        cfbench.Design(X, **keywords)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda x: cfbench.Problem.from_channels(H[..., :2], candidates=2), "number of users from"),
        (lambda x: uplink(x, objective="sum-se"), "objective from max-min to sum-se"),
        (lambda x: uplink(x).downlink(), "kind of problem"),
        (lambda x: uplink(x, weights=[1, 2, 3]), "weights"),
        (lambda x: cfbench.Problem.from_channels(0 * H, candidates=2), r"failed.*at x = \[1, 0\]"),
    ],
)
def test_an_inner_problem_that_changes_or_fails_is_refused(other, message):
    design = cfbench.Design(X, problem=either(uplink, other))
    with pytest.raises(ValueError, match=f"the problem function lambda .*{message}"):
        cfbench.certify(design, [1, 0])


def test_values_whose_inner_problem_has_no_answer_are_an_outage():
    def floored(x):
        signal = [1e-3 + x[0], 1]
        return cfbench.Problem.from_coefficients(
            signal, np.zeros((2, 2)), 1, objective="least-power", min_sinr_db=19.9
        )

    design = cfbench.Design(X, problem=floored)
    with pytest.raises(ValueError, match=r"that floored returns at x = \[0.5, 0\] has no answer"):
        cfbench.certify(design, [0.5, 0])
    assert cfbench.solve(design, lambda _: [0.5, 0]).status == "outage"
    # Hardly any random start is feasible.
    assert cfbench.solve(design, budget=0).value == pytest.approx(10**1.99 * (1 + 1 / 1.001), 1e-4)


def test_autograd_without_pytorch_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ValueError, match="autograd=True needs PyTorch; install it"):
        cfbench.Design(X, sinr=rising, autograd=True)
