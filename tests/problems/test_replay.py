"""The bound of each node of a tree, against the best of all the choices that it holds."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import channels, problem

import cfbench
from cfbench.certificates.bounds.catalogue import witnessed_bound
from cfbench.certificates.certification import is_refuted
from cfbench.certificates.feasibility import witness_of
from cfbench.certificates.trees.choices import Choices
from cfbench.certificates.trees.replay import ROOT, TREE, _inner_bound, _inner_bounds, replayed
from cfbench.problems.base import objective_of
from cfbench.problems.decisions.links import KEPT, OPEN
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.proofs import Branch, Tree, Witness
from cfbench.problems.solution import bare

pytestmark = pytest.mark.plain


def estimated(link="uplink", rule=None, **options):
    usual = {"antennas": 4, "pilot_length": 2, "candidates": 2}
    posed = cfbench.Problem.from_gains(channels(3, aps=3, users=2)[1], **usual | options)
    if link == "uplink":
        return posed.replace(power_rule=rule)
    return posed.downlink([20, 21, 22], power_rule=rule)


def full_choices(choices):
    """Yield each node in which both users have links, with the answer for those links."""
    for picked in itertools.product([[1, 0], [0, 1], [1, 1]], repeat=2):
        links = np.array(picked, bool)
        clusters = choices.links.form.to_clusters(links)
        answer = cfbench.solve(choices.problem, lambda _, given=clusters: {"clusters": given})
        yield {"clusters": choices.links.within(links, KEPT)}, answer


@pytest.mark.parametrize(("link", "rule"), [("uplink", "fractional"), ("downlink", "equal-share")])
@pytest.mark.parametrize("objective", ["least-consumption", "energy-efficiency", "least-power"])
def test_under_a_rule_the_bound_of_a_full_choice_is_its_value(link, rule, objective):
    options = {"objective": objective, "ap_sleep": True, "link_w": 0.1, "traffic_w": 9}
    choices = Choices(estimated(link, rule, min_sinr_db=-12, **options))
    statuses = set()
    for node, answer in full_choices(choices):
        expected = choices.empty if answer.status == "outage" else answer.value
        assert choices.ruled_bound(node, choices.ruled(node)) == pytest.approx(expected)
        statuses.add(answer.status)
    assert "feasible" in statuses


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize(
    "options",
    [
        {"max_load": 1},
        {"max_awake": 1, "candidates": 3},
        {"objective": "least-consumption", "ap_sleep": True, "min_se": [1, 0]},
        {"objective": "least-power", "max_load": 1, "min_se": 1, "choose_pilots": True},
        {"rule": True},
        {"rule": True, "choose_pilots": True, "objective": "sum-se"},
    ],
    ids=str,
)
def test_a_tree_is_replayed_to_the_optimum_and_no_part_of_it_further(link, options):
    rule = {"uplink": "full-power", "downlink": "equal-share"}[link]
    posed = estimated(link, **options | {"rule": options.get("rule") and rule})
    objective = objective_of(posed)
    best = cfbench.solve(posed, "link-search")
    assert best.value == pytest.approx(cfbench.solve(posed, "link-listing").value, rel=1e-3)
    assert replayed(Choices(posed), best.proof, 99) == pytest.approx(best.value, rel=1e-3)
    assert cfbench.certify(posed, best).gap <= 1e-3
    branches, witnesses = best.proof
    for count in range(len(branches)):
        for kept in (witnesses, {}, {0: witnesses.get(0, Witness())}):
            bound = replayed(Choices(posed), Tree(branches[:count], kept), 99)
            assert not objective.beats(best.value, bound)
    assert not objective.beats(best.value, ROOT.of(posed, None))
    assert not is_refuted(posed, best)


def test_an_answer_without_a_tree_is_the_witness_of_the_root():
    posed = problem(max_load=4)
    best = cfbench.solve(posed)
    for proof in (None, Tree(None, None)):
        assert cfbench.certify(posed, replace(best, proof=proof)).gap < 1e-9


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_floors_are_out_of_reach_only_if_every_leaf_misses_them(link):
    fair = problem(1, aps=4, users=3, max_load=1)
    fair = fair if link == "uplink" else fair.downlink()
    reached_db = cfbench.solve(fair).sinr_db
    posed = fair.replace(objective="least-power", min_sinr_db=reached_db + 0.01)
    claim = cfbench.solve(posed)
    assert claim.status == "infeasible"
    assert is_refuted(posed, claim)
    assert is_refuted(posed.replace(constraints=lambda *_: 0.0), claim)
    assert not is_refuted(posed.replace(min_sinr_db=reached_db - 0.01), claim)
    assert not is_refuted(posed, replace(claim, proof=Tree([], claim.proof.witnesses)))
    assert is_refuted(posed.replace(min_sinr_db=60), replace(claim, proof=None))


def test_limits_that_leave_no_choice_bound_the_value_by_the_worst():
    posed = estimated(objective="sum-se", max_awake=1, candidates=3, min_sinr_db=60)
    assert Choices(posed).root() is None
    answer = Evaluated(bare(powers_mw=posed.pmax_mw), np.zeros(2), 9)
    assert ROOT.of(posed, None) == TREE.of(posed, answer) == 0


def test_only_the_lowest_sinr_is_bounded_by_the_antennas_that_are_awake():
    def bounds(**options):
        choices = Choices(estimated(candidates=3, **options))
        return choices.bound(choices.root(), 99.0)

    assert bounds(max_awake=2) == pytest.approx(2 * 4 / 2, rel=1e-3)
    assert bounds(max_awake=3) == pytest.approx(3 * 4 / 2, rel=1e-3)
    assert bounds(max_awake=2, objective="sum-se") == 99


def test_under_a_rule_each_node_has_its_own_pilots():
    choices = Choices(estimated(rule="full-power", choose_pilots=True, scheme="fixed"))
    for pilots in ([0, 0], [0, 1], [0, 0]):
        node = choices.root() | {"pilots": np.array(pilots)}
        assert choices.ruled(node).posed.pilots.tolist() == pilots


def test_a_leaf_without_a_witness_takes_that_of_its_parent():
    posed = estimated(max_load=2, combining="lsfd")
    best = cfbench.solve(posed)
    tree = Tree([Branch(0, "clusters", [0])], {0: Witness(best.powers_mw)})
    assert replayed(Choices(posed), tree, 99) == pytest.approx(best.value)


def test_on_short_menus_a_leaf_is_bounded_with_the_links_that_it_keeps():
    posed = problem(max_load=4)
    choices = Choices(posed)
    on_all = posed.user_sinr(posed.pmax_mw, posed.candidates)
    assert on_all.max() < posed.user_sinr(posed.pmax_mw).max()
    node = {"clusters": choices.links.state_of(posed.candidates)}
    choices.links.link_marks(node["clusters"])[on_all.argmin(), 0] = OPEN
    bounds = _inner_bounds(choices, {1: node}, {1: Witness(posed.pmax_mw)}, 99)
    assert bounds[1] == pytest.approx(on_all.max())


def test_a_witness_with_nothing_to_say_leaves_the_bounds_that_need_none():
    choices = Choices(estimated(objective="sum-se", max_load=1))
    prior = replayed(choices, Tree([], {}), 99)
    assert replayed(choices, Tree([], {0: Witness(np.ones(2))}), 99) == prior < np.inf


@pytest.mark.parametrize(("floor", "is_empty"), [(0, False), (0.01, True)])
def test_a_node_that_leaves_a_user_out_is_empty_only_if_that_user_has_a_floor(floor, is_empty):
    choices = Choices(estimated(objective="sum-se", max_load=1, min_se=[0.01, floor]))
    node = {"clusters": choices.links.within(np.array([[1, 1], [0, 0]], bool), KEPT)}
    assert (_inner_bound(choices, node, None, 99) == choices.empty) == is_empty


def test_an_answer_that_says_infeasible_is_no_refutation_of_the_root():
    posed = estimated(objective="least-power", max_load=2, min_se=0.5)
    best = replace(cfbench.solve(posed), proof=None, status="infeasible")
    assert TREE.of(posed, Evaluated(best, np.zeros(2), 99)) == pytest.approx(best.value)


def test_a_downlinks_witness_needs_its_links_where_most_aps_have_no_price():
    posed = next(cfbench.load_problems("small", link="downlink", drop=3))
    best = cfbench.solve(posed)
    witness = witness_of(best)
    assert (witness.links == best.clusters).all()
    assert witnessed_bound(posed, witness, 99) == pytest.approx(best.value)
