"""How strong the search of a design is."""

import json
import runpy

import numpy as np
import pytest
from support import PAPERS, paper

import cfbench
from cfbench.variables import Choice, Complex, Phase, Power, Real
from cfbench_solvers.local.designs.answering import _landscape_of

TO_REACH = json.loads(PAPERS.with_name("to-reach.json").read_text())
NAMES = [f"{case['scenario']}-{case['rng'][1]}" for case in TO_REACH]


@pytest.mark.parametrize("case", TO_REACH, ids=NAMES)
def test_a_known_answer_achieves_its_value(case):
    design = paper(case["scenario"], case["rng"])
    answer = {name: np.array(array) for name, array in case["answer"].items()}
    answer |= {name: answer[name] @ [1, 1j] for name in answer.keys() & {"precoders"}}
    assert cfbench.certify(design, answer).achieved == pytest.approx(case["value"], rel=1e-5)


@pytest.mark.compiled
@pytest.mark.parametrize("case", TO_REACH, ids=NAMES)
def test_the_reference_reaches_a_known_value(case):
    design = paper(case["scenario"], case["rng"])
    solution = cfbench.solve(design)
    achieved = cfbench.certify(design, solution).achieved
    assert solution.value == pytest.approx(achieved, rel=1e-6)
    assert achieved >= case["value"] * (0.95 if case["scenario"] == "surface" else 0.98)


INNER = {
    "max-min": lambda uplink: uplink,
    "mmse": lambda uplink: uplink.replace(combining="mmse"),
    "product": lambda uplink: uplink.replace(objective="product-sinr", scheme="fixed"),
    "least power": lambda uplink: uplink.replace(objective="least-power", min_sinr_db=-5),
    "downlink": lambda uplink: uplink.downlink(),
    "precoding": lambda uplink: uplink.downlink(precoding="optimal"),
    "rule": lambda uplink: uplink.replace(power_rule="fractional", scheme="fixed"),
}


@pytest.mark.parametrize("kind", INNER)
def test_the_gradient_is_that_of_the_inner_optimum(kind):
    surface = paper("surface", aps=4, users=3, elements=3)

    def inner(phases, limit_dbm):
        posed = INNER[kind](surface.pose(phases=phases).replace(pmax_dbm=limit_dbm))
        return posed.replace(ap_pmax_dbm=limit_dbm) if posed.link == "downlink" else posed

    design = cfbench.Design({"phases": Phase(3), "limit_dbm": Real((), 15, 25)}, problem=inner)
    landscape = _landscape_of(design, {})
    code = landscape.space.drawn(np.random.default_rng(0))
    gradient = landscape.gradient(landscape.measure(code))(np.ones(1))

    def value(shift):
        return landscape.measure(code._replace(unknowns=code.unknowns + shift)).value

    wanted = [(value(step) - value(-step)) / 0.02 for step in 0.01 * np.eye(4)]
    np.testing.assert_allclose(gradient, wanted, atol=0.02 * np.abs(wanted).max())


def aligned(elements, xp=np, **keywords):
    """Return a design whose best phases add all paths coherently, and that optimum."""
    paths = runpy.run_path(str(PAPERS))["normal"](np.random.default_rng(0), elements)
    given = xp.asarray(paths)

    def sinr(phases):
        return abs((given * xp.exp(1j * phases)).sum())[None] ** 2

    return cfbench.Design({"phases": Phase(elements)}, sinr=sinr, **keywords), abs(paths).sum() ** 2


def test_a_function_in_single_precision_is_climbed_too():
    design, best = aligned(12)
    rounded = cfbench.Design(
        design.variables, sinr=lambda phases: np.float32(design.user_sinr(phases=phases))
    )
    assert cfbench.solve(rounded, budget=0).value == pytest.approx(best, rel=1e-3)


def test_a_function_may_return_the_same_array_again():
    design, best = aligned(12)
    kept = np.empty(1)

    def sinr(phases):
        kept[:] = design.user_sinr(phases=phases)
        return kept

    solution = cfbench.solve(cfbench.Design(design.variables, sinr=sinr), budget=0)
    assert solution.value == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("cap", [1, 1e-3, 1e-7])
def test_a_constraint_may_allow_far_less_power_than_the_kind(cap):
    gains = np.array([1e2, 1e3, 3e3, 1e4])
    leaks = np.array([1, 3, 5, 9.0])
    design = cfbench.Design(
        {"p": Power(4, 200)},
        sinr=lambda p: gains * p,
        constraints=lambda _, answer: leaks @ answer.variables["p"] - cap,
    )
    assert cfbench.solve(design, budget=0).value == pytest.approx(cap / (leaks / gains).sum(), 1e-4)


@pytest.mark.parametrize(("floor_db", "drop"), [(-5, 0), (-15, 8), (-30, 0)])
def test_the_least_power_is_found_as_an_objective_of_ones_own(floor_db, drop):
    options = {"scheme": "fixed", "objective": "least-power", "min_sinr_db": floor_db}
    problem = next(cfbench.load_problems("small", drop=drop, **options))
    z, sigma = problem.affine(problem.candidates)
    design = cfbench.Design(
        {"p": Power(6, 100)},
        sinr=lambda p: p / (z @ p + sigma),
        objective=lambda _, answer: -answer.variables["p"].sum(),
        min_sinr_db=floor_db,
    )
    least = cfbench.solve(problem).value
    assert cfbench.solve(design, budget=2).value == pytest.approx(-least, rel=1e-5)


@pytest.mark.parametrize("drop", [0, 1])
def test_the_few_users_of_the_best_sum_are_found_under_strong_interference(drop):
    options = {"set": {"users": 20, "snr_db": 20}, "seed": 51, "objective": "sum-se"}
    problem = next(cfbench.load_problems("pairs", drop=drop, **options))
    z, sigma = problem.affine(problem.candidates)
    variables = {"p": Power(20, problem.pmax_mw)}
    design = cfbench.Design(variables, sinr=lambda p: p / (z @ p + sigma), objective="sum-se")
    known = cfbench.solve(problem, "multi-start").value
    assert cfbench.solve(design).value >= 0.999 * known


def test_a_count_of_users_is_raised_without_a_slope():
    needs = np.linspace(0.05, 0.4, 8)  # the four least add up to ½
    design = cfbench.Design(
        {"p": Power(8, 0.56, shared=0)},
        sinr=lambda p: p / needs,
        objective=lambda _, answer: 1.0 * (answer.user_sinr >= 1).sum(),
    )
    assert cfbench.solve(design, budget=4).value == 4


def test_an_equality_on_many_choices_is_kept():
    worth = np.random.default_rng(0).random(30)
    design = cfbench.Design(
        {"on": Choice(30, 2)},
        sinr=lambda on: [worth @ on],
        constraints=lambda _, answer: abs(answer.variables["on"].sum() - 5),
    )
    assert cfbench.solve(design, budget=3).value == pytest.approx(np.sort(worth)[-5:].sum())


def test_the_search_repeats_itself_and_a_budget_counts_its_restarts():
    design = paper("short_packets", users=3)
    first, second = (cfbench.solve(design, budget=3) for _ in range(2))
    np.testing.assert_array_equal(first.variables["energy"], second.variables["energy"])
    assert first.iterations == 4


@pytest.mark.slow
@pytest.mark.plain
def test_autograd_climbs_thousands_of_variables():
    design, best = aligned(4096, pytest.importorskip("torch"), autograd=True)
    solution = cfbench.solve(design, budget=0)
    assert cfbench.certify(design, solution).achieved == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
@pytest.mark.plain
@pytest.mark.parametrize("objective", ["max-min", "sum-se", "proportional-fair", "own"])
def test_autograd_finds_what_differences_do(objective):
    torch = pytest.importorskip("torch")
    h = np.random.default_rng(0).standard_normal((2, 3, 2)) @ [1, 1j]

    def own(_, answer):
        return answer.user_se.sum() - 0.1 * answer.variables["share"].sum()

    def quiet(_, answer):
        return abs(answer.variables["w"][0]) ** 2 - 0.1

    def design(xp):
        def se(w, share, mode):
            heard = abs(xp.asarray(h).conj() @ w) ** 2
            return xp.log2(1 + heard * share / (1 + share.sum() - share)) + mode

        settings = {"objective": own if objective == "own" else objective, "weights": [1, 2]}
        settings |= {} if objective == "max-min" else {"min_se": [2.5, 0]}
        variables = {"w": Complex(3, 2, shared=0), "share": Real(2, 0, 3), "mode": Choice(1, 2)}
        return cfbench.Design(variables, se=se, constraints=quiet, autograd=xp is torch, **settings)

    by_tensors, by_differences = (cfbench.solve(design(xp), budget=4) for xp in (torch, np))
    assert by_tensors.value == pytest.approx(by_differences.value, rel=1e-4)
    assert cfbench.certify(design(torch), by_tensors).achieved == pytest.approx(by_tensors.value)


@pytest.mark.slow
@pytest.mark.plain
def test_a_function_that_loses_the_gradient_is_refused():
    pytest.importorskip("torch")
    design = cfbench.Design({"x": Real(2, 0, 1)}, sinr=lambda x: x.detach().numpy(), autograd=True)
    with pytest.raises(
        ValueError, match="SINR function lambda returned numbers without a gradient"
    ):
        cfbench.solve(design)
