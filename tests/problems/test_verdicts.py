"""The small rules by which an answer is checked, repaired and given its status."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import channels, problem

import cfbench
from cfbench.answers.examination import examine
from cfbench.certificates.certificate import surviving
from cfbench.certificates.trees.choices import Choices
from cfbench.objectives import OBJECTIVES
from cfbench.problems.constraints.catalogue import chooses_links
from cfbench.problems.decisions.links import KEPT
from cfbench.problems.proofs import Unconstrained
from cfbench.problems.solution import amended, bare
from cfbench_solvers.claims import max_min_status
from cfbench_solvers.floors import infeasible_solution

pytestmark = pytest.mark.plain


@pytest.mark.parametrize(
    ("achieved", "upper", "expected"),
    [(2, 2, "optimal"), (1.9, 2, "limit"), (2.1, 2, "limit"), (0, 0, "limit")],
)
def test_optimal_takes_a_bound_that_is_met_and_not_beaten(achieved, upper, expected):
    assert (max_min_status(True, achieved, upper), max_min_status(False, achieved, upper)) == (
        expected,
        "limit",
    )
    assert max_min_status(True, achieved / 10, upper / 10) == expected
    assert max_min_status(True, math.inf, math.inf) == "limit"


@pytest.mark.parametrize(
    ("margin", "expected"), [(0.9, "infeasible"), (1 - 1e-11, "infeasible"), (1 - 1e-13, "limit")]
)
def test_infeasible_takes_a_certified_bound_under_the_floors(margin, expected):
    floor_db = 10 * np.log10(100 / margin)
    posed = cfbench.Problem.from_coefficients(
        [1], [[0]], 1, objective="sum-se", min_sinr_db=floor_db
    )
    boastful = amended(bare(powers_mw=np.ones(1)), upper=0.5)
    assert infeasible_solution(posed, boastful).status == expected


@pytest.mark.parametrize(("name", "valid", "beaten"), [("max-min", 3, 1), ("least-power", 1, 3)])
def test_a_bound_that_an_answer_beats_is_dropped_and_named(name, valid, beaten):
    bound, fault = surviving(OBJECTIVES[name], 2, {"valid": valid, "beaten": beaten})
    assert bound == valid
    assert f"beaten is {beaten}" in fault
    assert surviving(OBJECTIVES[name], 2, {"valid": valid}) == (valid, "")
    assert surviving(OBJECTIVES[name], 2, {"rounded": 2 + 1e-9 * (beaten - 2)}) == (2, "")


def test_only_an_objective_that_is_maximised_has_an_upper_bound():
    most, least = (
        cfbench.certify(posed, cfbench.solve(posed))
        for posed in (problem(), problem(objective="least-power", min_sinr_db=-10))
    )
    assert (most.upper, least.upper) == (most.bound, None)
    assert repr(most).startswith(f"<Certificate: achieved {most.achieved:.6g}, bound")


def test_under_constraints_the_bound_is_that_of_the_answer_in_the_proof():
    best = cfbench.solve(problem())
    posed = problem(constraints=lambda *_: 0.0)
    poor = cfbench.solve(posed, "full-power")
    assert cfbench.certify(posed, poor).bound > 1.01 * best.value
    for answer in (best, replace(poor, proof=Unconstrained(best))):
        assert cfbench.certify(posed, answer).bound == pytest.approx(best.value)


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair", "sum-se"])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_an_answer_in_a_proof_that_breaks_the_limits_gives_no_false_bound(link, objective):
    free = problem(objective=objective, scheme="fixed")
    free = free if link == "uplink" else free.downlink()
    best = cfbench.solve(free)
    posed = free.replace(constraints=lambda *_: 0.0)
    poor = replace(best, powers_mw=best.powers_mw / 100, proof=None)
    assert cfbench.certify(posed, poor).bound == pytest.approx(cfbench.certify(free, poor).bound)
    for factor in (1e-3, 1 + 1e-4, 2, 1e3):
        forged = Unconstrained(replace(best, powers_mw=best.powers_mw * factor))
        assert cfbench.certify(posed, replace(poor, proof=forged)).bound >= best.value * (1 - 1e-9)


def test_a_users_objective_sees_the_pilots_of_a_partial_answer():
    options = {"antennas": 2, "pilot_length": 2, "pilots": [0, 0, 0, 0], "choose_pilots": True}
    posed = cfbench.Problem.from_gains(
        channels(0)[1], objective=lambda _, answer: answer.pilots.sum(), scheme="fixed", **options
    )
    assert (
        cfbench.solve(posed, lambda p: {"powers_mw": p.pmax_mw, "pilots": [1, 0, 1, 1]}).value == 3
    )


def test_a_run_forgives_a_solvers_noise_and_certify_does_not():
    posed = problem(scheme="fixed")
    over = bare(powers_mw=posed.pmax_mw * (1 + 1e-5))
    assert examine(posed, over).solution.powers_mw == pytest.approx(posed.pmax_mw, rel=1e-12)
    assert cfbench.solve(posed, lambda _: over.powers_mw).powers_mw.max() <= 100
    with pytest.raises(ValueError, match="limit"):
        cfbench.certify(posed, over)
    with pytest.raises(ValueError, match="give it alone"):
        cfbench.certify(posed, over, posed.candidates)


def test_a_partial_answer_gets_its_weighted_sinr_and_its_combiners():
    posed = problem(combining="lsfd", weights=[1, 2, 3, 4])
    found = cfbench.solve(posed, lambda p: p.pmax_mw)
    certificate = cfbench.certify(posed, found)
    assert found.sinr == pytest.approx((certificate.user_sinr / [1, 2, 3, 4]).min())
    assert found.combining_weights is not None


def test_a_bound_that_needs_no_answer_tightens_the_certificate():
    posed = problem(objective="sum-se")
    full = bare(powers_mw=posed.pmax_mw)
    assert examine(posed, full).certificate.bound < math.inf
    assert examine(posed, full, with_all_bounds=False).certificate.bound == math.inf


def test_the_fractional_rule_inverts_the_root_of_the_candidates_gains():
    mask = np.array([[1, 1, 0, 1], [1, 0, 1, 0], [0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]], bool)
    posed = problem(candidates=mask, power_rule="fractional")
    expected = (posed.gains * mask).sum(axis=0) ** -0.5
    found = cfbench.solve(posed, lambda _: {"clusters": mask})
    assert found.powers_mw == pytest.approx(100 * expected / expected.max())
    with pytest.raises(ValueError, match="power_rule"):
        cfbench.certify(posed, found.powers_mw * 0.99, mask)


def test_under_a_rule_there_is_no_noise_by_which_to_miss_a_floor():
    free = problem(power_rule="full-power", objective="sum-se", scheme="fixed")
    sinr = free.user_sinr(free.pmax_mw, free.candidates)
    posed = free.replace(min_sinr_db=10 * np.log10(sinr * [1 + 1e-5, 0.5, 0.5, 0.5]))
    with pytest.raises(ValueError, match="under its floor"):
        examine(posed, bare(powers_mw=posed.pmax_mw))
    on_floors = free.replace(min_sinr_db=10 * np.log10(sinr))
    assert (examine(on_floors, bare(powers_mw=posed.pmax_mw)).solution.powers_mw == 100).all()


@pytest.mark.parametrize("objective", ["least-power", "least-consumption", "product-sinr"])
def test_under_a_rule_the_root_is_bounded_by_what_no_choice_beats(objective):
    options = {"antennas": 2, "pilot_length": 2, "candidates": 2, "min_sinr_db": -15}
    posed = cfbench.Problem.from_gains(
        channels(0, aps=3, users=2)[1], objective=objective, **options
    ).downlink([20, 21, 22], power_rule="equal-share")
    choices = Choices(posed)
    best = cfbench.solve(posed, "link-listing").value
    nodes = [choices.root(), *choices.children(choices.root(), "clusters", [0, 3])]
    root, *children = (choices.ruled_bound(node, choices.ruled(node)) for node in nodes)
    objective = OBJECTIVES[objective]
    assert not objective.beats(best, root)
    assert not objective.beats(best, objective.best(children))
    assert cfbench.solve(posed).value == pytest.approx(best)
    if objective.name == "least-power":
        assert root == 0 < max(children)


@pytest.mark.parametrize(
    ("settings", "is_needed"),
    [
        ({}, False),
        ({"max_load": 7}, True),
        ({"link_w": 0.1}, False),
        ({"objective": "energy-efficiency"}, False),
        ({"link_w": 0.1, "objective": "energy-efficiency"}, True),
        ({"max_cluster": 2}, False),
        ({"combining": "mmse"}, False),
        ({"max_cluster": 2, "combining": "mmse", "model": "channels"}, False),
        ({"max_cluster": 2, "combining": "mmse"}, True),
    ],
)
def test_which_settings_need_the_exhaustive_scheme(settings, is_needed):
    network = next(cfbench.load_networks("textbook", set={"aps": 4, "users": 3}))
    assert chooses_links(replace(network, **settings)) == is_needed


@pytest.mark.parametrize("max_load", [-1, 1.5, [1, 1, 1, 1, -1], [1, 1, 1, 1, 0.5]])
def test_a_load_is_a_count(max_load):
    with pytest.raises(ValueError, match="count"):
        problem(max_load=max_load)
    assert problem(max_load=[0, 1, 1, 99, 4]).max_load.tolist() == [0, 1, 1, 99, 4]
    assert problem(max_load=1).max_load.tolist() == [1] * 5


def test_a_floor_on_the_rate_counts_the_prelog_factor():
    options = {"objective": "least-power", "pilot_length": 2, "coherence": 4, "antennas": 50}
    posed = cfbench.Problem.from_gains(channels(0)[1], min_se=1, **options)
    assert posed.min_sinr == pytest.approx([3] * 4)
    with pytest.raises(ValueError, match="min_se"):
        posed.replace(min_se=40)


def test_a_shared_limit_gives_each_user_the_power_that_fills_it():
    options = {"shares": [[0.5, 0.25], [0, 1]], "ap_pmax_dbm": [10, 20]}
    posed = cfbench.Problem.from_coefficients([3, 2], np.zeros((2, 2)), 1, **options)
    assert posed.pmax_mw == pytest.approx([20, 40])
    with pytest.raises(ValueError, match="shares"):
        posed.replace(shares=np.ones((2, 3)))


def test_only_a_product_falls_to_0_in_a_node_that_leaves_a_user_out():
    def bounds(objective):
        posed = problem(aps=2, users=2, candidates=2, max_awake=1, objective=objective)
        choices = Choices(posed)
        without = choices.links.within(np.array([[1, 1], [0, 0]], bool), KEPT)
        return [choices.bound(node, 7.0) for node in (choices.root(), {"clusters": without})]

    assert (bounds("product-sinr"), bounds("sum-se")) == ([7, 0], [7, 7])


def test_only_a_standard_function_has_a_premise():
    stated = cfbench.Problem.from_function(lambda p: p / 2, users=2, standard=True)
    premises = [cfbench.certify(each, each.pmax_mw).premise for each in (stated, problem())]
    assert list(map(bool, premises)) == [True, False]
