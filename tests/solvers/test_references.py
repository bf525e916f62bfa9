"""What the default search must reach: known values, and the optima of problems in disguise."""

import itertools
import runpy
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import brentq
from support import ROOT, problem

import cfbench
from cfbench.certificates.trees.choices import Choices
from cfbench.certificates.trees.replay import replayed

BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "references.py"))
REFERENCES = BENCHMARK["REFERENCES"]
LINKS = ["uplink", "downlink"]


@pytest.mark.compiled
@pytest.mark.parametrize("case", REFERENCES, ids=range(len(REFERENCES)))
def test_the_best_values_of_plain_methods_are_reached(case):
    posed = BENCHMARK["problem_of"](case)
    solution = cfbench.solve(posed)
    assert cfbench.certify(posed, solution).achieved == pytest.approx(solution.value)
    if posed.objective == "served":
        assert solution.value >= case["reached"] - 1
    else:
        tolerance = 0.03 if BENCHMARK["is_own"](case) else 0.01
        assert BENCHMARK["loss_of"](case, solution.value) <= tolerance


def best_with_four_links(posed):
    """List the 108 choices of 3 users, each with its best powers."""
    clusters = (np.reshape(each, (3, 3)) for each in itertools.product([False, True], repeat=9))
    kept = [each for each in clusters if each.sum() <= 4 and each.any(axis=0).all()]
    assert len(kept) == 108
    fixed = {"scheme": "fixed"} if posed.link == "uplink" else {}
    return max(cfbench.solve(posed.replace(candidates=each, **fixed)).value for each in kept)


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("drop", [0, 3, 6])
def test_few_choices_are_listed_whatever_the_objective(link, drop):
    options = {"set": {"aps": 3, "users": 3}, "candidates": 3, "drop": drop, "link": link}
    free = next(cfbench.load_problems("large", **options))
    best = best_with_four_links(free)
    for objective in ("max-min", lambda _, a: a.user_sinr, lambda _, a: a.user_sinr.min()):
        posed = free.replace(objective=objective, constraints=[lambda _, a: a.clusters.sum() - 4])
        assert cfbench.solve(posed).value == pytest.approx(best, rel=1e-4)


@pytest.mark.compiled
@pytest.mark.parametrize("link", LINKS)
def test_max_min_of_ones_own_rates_is_found_from_an_array_and_from_its_minimum(link):
    size = {"aps": 36, "users": 20, "side_m": 600}
    posed = next(cfbench.load_problems("textbook", set=size, link=link, seed=3))
    factors = np.linspace(0.5, 2, 20)

    def rates(_, answer):
        return factors * (answer.user_se - 0.3)

    def margin(rate):
        needed = 2 ** ((rate / factors + 0.3) / posed.prelog) - 1
        return np.log(cfbench.solve(posed.replace(weights=needed)).sinr)

    best = brentq(margin, 0.01, 5, xtol=1e-7)
    for objective, tolerance in ((rates, 1e-3), (lambda *both: rates(*both).min(), 1e-2)):
        own = posed.replace(objective=objective)
        achieved = cfbench.certify(own, cfbench.solve(own)).achieved
        assert best * (1 - tolerance) <= achieved <= best * (1 + 1e-4)


def test_an_arrays_value_is_its_least_entry():
    def value(entries):
        posed = problem(scheme="fixed", objective=lambda *_: entries)
        return cfbench.certify(posed, posed.pmax_mw).achieved

    assert value([[3, -2], [np.inf, 5]]) == -2
    for entries, words in (([], "an empty array"), ([1, np.nan], "NaN"), ([np.inf] * 2, "inf")):
        with pytest.raises(ValueError, match=f"the objective lambda returned {words}"):
            value(entries)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("options", "longer"),
    [
        ({"link": "downlink", "power_rule": "equal-share", "candidates": 12}, {"starts": 8}),
        (
            {"objective": "sum-se", "constraints": [lambda _, a: a.clusters @ a.user_se - 5]},
            {"budget": 10},
        ),
    ],
    ids=["starts", "budget"],
)
def test_a_longer_search_finds_more(options, longer):
    problems = cfbench.load_problems("large", set={"aps": 20, "users": 20}, drops=4, **options)
    gains = [cfbench.solve(each, **longer).value / cfbench.solve(each).value for each in problems]
    assert min(gains) > 1 - 1e-4
    assert max(gains) > 1.002


@pytest.mark.compiled
def test_a_hopeless_proof_is_given_up_unless_a_budget_asks_for_it():
    options = {"link": "downlink", "power_rule": "equal-share", "max_load": 2}
    posed = next(cfbench.load_problems("textbook", set={"aps": 16, "users": 8}, **options))
    solution = cfbench.solve(posed)
    assert solution.status == "limit"
    assert len(solution.proof.branches) < 8000  # of about 30,000 within the budget
    # The optimum with free powers is tighter than either tree, so the trees are replayed alone.
    trees = cfbench.solve(posed, budget=20_000).proof, solution.proof
    longer, usual = (replayed(Choices(posed), tree, 1) for tree in trees)
    assert longer < usual


@pytest.mark.compiled
def test_ctrl_c_in_a_function_ends_an_annealing():
    calls = itertools.count()

    def interrupted(_, answer):
        if next(calls) == 8000:
            raise KeyboardInterrupt
        return answer.user_se.sum() - 0.3 * answer.clusters.sum()

    with pytest.raises(KeyboardInterrupt):
        cfbench.solve(next(cfbench.load_problems("small", objective=interrupted)))


@pytest.mark.compiled
def test_a_count_of_users_is_searched_for_given_coefficients():
    others = np.random.default_rng(0).uniform(0, 0.3, (8, 8)) * (1 - np.eye(8))

    def served(_, answer):
        return float((answer.user_sinr >= 2).sum())

    posed = cfbench.Problem.from_coefficients(np.ones(8), others, 1e-6, objective=served)
    groups = (list(each) for size in range(1, 9) for each in itertools.combinations(range(8), size))
    radii = ((len(each), abs(np.linalg.eigvals(others[each][:, each])).max()) for each in groups)
    assert cfbench.solve(posed).value == max(size for size, radius in radii if 2 * radius < 1)


# The values are those of SLSQP in `benchmarks/tiny.py`.
@pytest.mark.compiled
@pytest.mark.parametrize(
    ("seed", "reached"),
    [
        (14, 208.234),
        (36, 7.47576),
        (48, 2.98901),
        (69, 10.1025),
        (118, 132.175),
        (317, 11.0969),
        (320, 3.27790),
    ],
)
def test_tiny_precoders_under_floors_match_slsqp(seed, reached, tiny):
    posed = tiny.floored_precoding(seed)
    assert cfbench.certify(posed, cfbench.solve(posed)).achieved >= reached * (1 - 1e-3)


# The values are the best of four starts of SLSQP.
@pytest.mark.compiled
@pytest.mark.parametrize(("seed", "reached"), [(19, 6.4656), (106, 14.4635), (198, 12.8668)])
def test_the_spare_power_under_floors_goes_to_the_right_user(seed, reached, tiny):
    posed = tiny.floored_precoding(seed, is_optimal=False).replace(objective="sum-se")
    assert cfbench.certify(posed, cfbench.solve(posed)).achieved >= reached * (1 - 1e-3)


@pytest.mark.compiled
@pytest.mark.parametrize("seed", [70, 183, 222])
def test_a_functions_least_power_is_found_where_interference_hides_the_noise(seed, tiny):
    ours, function = tiny.least_power_pair(seed)
    solution = cfbench.solve(function)
    assert solution.value == pytest.approx(cfbench.solve(ours).value, rel=1e-4)
    assert solution.status == ("optimal" if seed % 2 == 0 else "feasible")


@pytest.fixture
def tiny(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return import_module("benchmarks.tiny")


@pytest.mark.compiled
def test_a_tree_over_few_aps_takes_any_number_of_links():
    options = {"link": "downlink", "candidates": 25, "max_awake": 24}
    posed = next(cfbench.load_problems("textbook", set={"aps": 25, "users": 42}, **options))
    assert cfbench.solve(posed).status == "optimal"


@pytest.mark.compiled
def test_starts_buy_a_search_under_a_limit_on_the_load_alone():
    options = {"set": {"aps": 16, "users": 20}, "max_load": 2, "combining": "lsfd"}
    posed = next(cfbench.load_problems("large", **options))
    first, longer = (cfbench.solve(posed, "link-search", budget=0, starts=n) for n in (0, 2))
    assert longer.value > first.value


def test_an_objectives_unit_does_not_change_what_is_listed():
    def cost(_, answer, unit):
        return unit * (answer.clusters.sum() + 1 / answer.user_se.sum())

    for unit in (1e40, -1e40):
        huge, plain = (
            cfbench.solve(problem(power_rule="full-power", objective=partial(cost, unit=each)))
            for each in (unit, np.sign(unit))
        )
        assert (huge.status, huge.value) == ("optimal", pytest.approx(1e40 * plain.value))


@pytest.mark.compiled
def test_the_sum_as_a_function_is_found_under_mmse_precoding():
    ours = next(
        cfbench.load_problems("small", set={"users": 7}, precoding="mmse", objective="sum-se")
    )
    own = ours.replace(objective=lambda _, answer: answer.user_se.sum())
    assert cfbench.solve(own).value == pytest.approx(cfbench.solve(ours).value, rel=1e-3)
