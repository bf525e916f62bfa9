"""Who serves whom, who sleeps, and powers that a rule fixes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support import CASES, channels

import cfbench
from cfbench.certificates.certification import is_refuted
from cfbench.certificates.feasibility import witness_of
from cfbench.certificates.trees.choices import Choices
from cfbench.problems.decisions.links import BARRED, KEPT, AwakeAtMost
from cfbench.problems.proofs import Tree

KNOWN = json.loads((CASES / "expected-links.json").read_text())
REACHED = json.loads((CASES / "links-to-reach.json").read_text())
BASELINES = ("strongest-users", "strongest-aps", "random-links", "switch-off", "random-sleep")
SLEEP = {"objective": "least-consumption", "ap_sleep": True, "min_se": 0.3}


def posed(gains, link=None, power_rule=None, **options):
    options = {"antennas": 4, "pilot_length": 2} | options
    if link == "downlink":
        return cfbench.Problem.from_gains(gains, **options).downlink(power_rule=power_rule)
    return cfbench.Problem.from_gains(gains, power_rule=power_rule, **options)


def tiny(seed=0, **options):
    return posed(channels(seed, aps=4, users=3)[1] / 30, **{"candidates": 3} | options)


@pytest.mark.compiled
@pytest.mark.parametrize("case", KNOWN, ids=range(len(KNOWN)))
def test_the_known_best_links_are_proven(case):
    problem = posed(case["gains"], **case["options"])
    best = cfbench.solve(problem)
    certificate = cfbench.certify(problem, best)
    assert best.status == "optimal"
    assert certificate.achieved == pytest.approx(case["value"], rel=1e-6)
    assert certificate.gap <= 1e-3


@pytest.mark.compiled
@pytest.mark.parametrize("case", KNOWN, ids=range(len(KNOWN)))
def test_the_listing_finds_them_too(case):
    found = cfbench.solve(posed(case["gains"], **case["options"]), "link-listing")
    assert found.value == pytest.approx(case["value"], rel=1e-6)


@pytest.mark.compiled
@pytest.mark.parametrize("case", REACHED, ids=range(len(REACHED)))
def test_the_search_reaches_the_known_values_of_large_networks(case):
    problem = next(cfbench.load_problems("textbook", **case["options"]))
    certificate = cfbench.certify(problem, cfbench.solve(problem))
    ratio = certificate.achieved / case["reached"]
    assert (1 / ratio if problem.ap_sleep else ratio) >= 0.99
    assert certificate.gap < 0.4


LIMITS = st.fixed_dictionaries(
    {},
    optional={
        "max_load": st.integers(1, 2),
        "max_cluster": st.just(2),
        "min_cluster": st.integers(1, 2),
        "max_awake": st.integers(1, 2),
    },
)
AIMS = st.sampled_from(
    [
        {},
        {"objective": "least-power", "min_se": 0.6},
        {"objective": "least-power", "min_se": [1.2, 0, 0.3]},
        SLEEP | {"min_se": 0.8, "sleep_w": 0.2},
        SLEEP | {"link_w": 0.3},
        {"power_rule": True, "objective": "sum-se", "min_se": 0.2},
        {"power_rule": True, "objective": "energy-efficiency", "ap_sleep": True, "link_w": 0.2},
        {"power_rule": True, "choose_pilots": True},
        {"power_rule": True} | SLEEP,
    ]
)


@pytest.mark.compiled
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["equal", "lsfd", "downlink"]), LIMITS, AIMS)
@example(0, "equal", {"max_load": 2}, {})  # the limit does not bind
def test_the_search_proves_what_listing_finds(seed, receiver, limits, aim):
    options = (
        limits | aim | ({"link": receiver} if receiver == "downlink" else {"combining": receiver})
    )
    if "power_rule" in aim:
        options["power_rule"] = "equal-share" if receiver == "downlink" else "fractional"
    try:
        problem = posed(channels(seed, aps=3, users=3)[1] / 30, candidates=2, **options)
        listed = cfbench.solve(problem, "link-listing")
    except cfbench.Unsupported:
        assume(False)
    best = cfbench.solve(problem)
    assert best.status == listed.status
    assert is_refuted(problem, best) == (listed.status == "infeasible")
    if listed.status == "optimal":
        certificate = cfbench.certify(problem, best)
        assert certificate.achieved == pytest.approx(listed.value, rel=1e-3)
        assert certificate.gap <= 1e-3
        proof = best.proof or Tree([], {0: witness_of(best)})  # an answer may be its own proof
        for solver in BASELINES:
            rule = cfbench.solve(problem, solver)
            if rule.status != "outage":  # no bound of a poor answer is beaten by the best
                bound = cfbench.certify(problem, replace(rule, proof=proof)).bound
                assert bound == pytest.approx(listed.value, rel=1e-3)
                assert (bound <= listed.value * (1 + 1e-9)) == ("least" in problem.objective) or (
                    bound == pytest.approx(listed.value, rel=1e-8)
                )


@settings(max_examples=30)
@given(st.integers(0, 10**6), LIMITS)
def test_whatever_the_split_a_choice_that_keeps_the_limits_stays_in_one_child(seed, limits):
    rng = np.random.default_rng(seed)
    try:
        problem = tiny(seed, link="downlink", **SLEEP | {"min_se": 0.01}, **limits)
    except cfbench.Unsupported:
        assume(False)
    links = Choices(problem).links
    clusters = cfbench.solve(problem, "random-links", seed=seed).clusters
    is_on = np.append(links.to_links(clusters), clusters.any(axis=1))
    state = links.root()
    for _ in range(8):
        places = rng.integers(len(is_on), size=rng.integers(1, 4)).tolist()
        children = links.children(
            state, places if rng.random() < 0.8 else AwakeAtMost(places[0] % 4)
        )
        (state,) = (
            each
            for each in children
            if not (np.array(each.marks) == np.where(is_on, BARRED, KEPT)).any()
            and each.fewest_awake <= clusters.any(axis=1).sum() <= each.most_awake
        )
        awake, count = links.usage(state)
        assert awake <= clusters.any(axis=1).sum()
        assert count <= clusters.sum()


def test_the_consumption_follows_the_power_model():
    costs = {"sleep_w": 0.1, "link_w": 0.24, "user_w": 0.3, "traffic_w": 2.0}
    problem = tiny(link="downlink", **SLEEP, **costs)
    clusters = cfbench.solve(problem, "strongest-aps", size=1).clusters
    (row,) = cfbench.compare(problem, {"mine": {"clusters": clusters[None]}}).itertuples()
    awake = clusters.any(axis=1).sum()
    rate = 20 * 3 * 0.3
    expected = awake * (0.825 + 4 * 0.2 + 2 * rate / 1000) + (4 - awake) * 0.1 + 3 * 0.24 + 3 * 0.3
    assert row.value == row.consumed_w == pytest.approx(expected + row.radiated_mw / 400)
    assert (row.awake_aps, row.links) == (awake, 3)
    assert row.mbit_per_joule == pytest.approx(rate / row.value)
    assert cfbench.Batch([problem]).value(row.powers_mw[None]) == pytest.approx([row.value])
    assert row.reference_awake_aps <= awake < 4


def test_idle_aps_are_said_once_to_be_charged():
    options = {"objective": "least-consumption", "min_se": 0.1, "candidates": 1, "scheme": "fixed"}
    with pytest.warns(UserWarning, match="--ap-sleep") as said:
        cfbench.compare("small", "link-search", **options)
    assert len(said) == 1


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize(
    ("limit", "named"),
    [
        ({"max_load": 2}, r"AP \d serves 3 users"),
        ({"max_cluster": 2}, "user 0"),
        ({"max_awake": 2}, r"APs \d, \d, \d"),
    ],
)
def test_an_answer_that_breaks_a_limit_is_wrong(link, limit, named):
    problem = tiny(link=link, **limit)
    rows = cfbench.compare(problem, {"all": {"clusters": problem.candidates[None]}})
    assert rows.status.tolist() == ["wrong"]
    assert rows.message.str.contains(named).all()


def test_too_small_a_cluster_and_other_powers_than_the_rules_are_wrong():
    problem = tiny(min_cluster=2, power_rule="full-power")
    with pytest.raises(ValueError, match="user 0 is served by 1 AP"):
        cfbench.certify(problem, {"clusters": tiny(candidates=1).candidates})
    with pytest.raises(ValueError, match="user 1's power is 50 mW"):
        cfbench.certify(problem, problem.pmax_mw * [1, 0.5, 1], problem.candidates)
    shared = tiny(link="downlink", power_rule="equal-share", objective="sum-se")
    with pytest.raises(ValueError, match="user 2 has no AP"):
        cfbench.certify(shared, shared.candidates & [True, True, False])


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"max_load": 1}, "users 0, 1 can be served only by AP 0, with room for 1"),
        ({"max_awake": 1}, "users 0, 2 have no candidate in common"),
        ({"min_cluster": 2}, "candidates of users 0, 1"),
    ],
)
def test_limits_that_no_choice_can_keep_are_refused_with_their_cause(limits, cause):
    mask = np.array([[1, 1, 0], [0, 0, 1], [0, 0, 1]], bool)
    with pytest.raises(ValueError, match=cause):
        posed(np.full((3, 3), 1e-9), candidates=mask, **limits)


@pytest.mark.compiled
def test_floors_are_infeasible_under_the_limits_only_with_a_proof():
    free = tiny(link="downlink")
    best = [cfbench.solve(each).sinr_db for each in (free.replace(max_load=1), free)]
    problem = free.replace(max_load=1, objective="sum-se", min_sinr_db=np.mean(best))
    claim = cfbench.solve(problem)
    assert claim.status == "infeasible"
    assert is_refuted(problem, claim)
    assert not is_refuted(problem, replace(claim, proof=Tree([], claim.proof.witnesses)))
    assert not is_refuted(problem.replace(min_sinr_db=best[0] - 0.01), claim)
    assert cfbench.solve(problem, budget=0).status == "limit"


@pytest.mark.parametrize(
    ("link", "rule"),
    [
        ("uplink", "full-power"),
        ("uplink", "fractional"),
        ("downlink", "equal-share"),
        ("downlink", "proportional-share"),
    ],
)
def test_a_rule_gives_the_powers_of_its_baseline(link, rule):
    problem = tiny(link=link, power_rule=rule, objective="sum-se")
    expected = cfbench.solve(problem.replace(power_rule=None), rule)
    found = cfbench.solve(problem, lambda _: expected.clusters)
    np.testing.assert_allclose(found.powers_mw, expected.powers_mw)
    value = cfbench.Batch([problem]).value(clusters=expected.clusters[None])
    assert [found.value, *value] == pytest.approx([expected.value] * 2)


def test_bare_powers_get_the_best_clusters_within_the_limits():
    problem = tiny(objective="sum-se", max_awake=2, combining="lsfd")
    listed = cfbench.solve(problem.replace(power_rule="full-power"), "link-listing")
    assert cfbench.solve(problem, "full-power").value == pytest.approx(listed.value, rel=1e-3)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_scaled_share_just_meets_the_floors(link):
    problem = tiny(link=link, objective="least-power", min_se=0.3)
    sinr = cfbench.certify(problem, cfbench.solve(problem, "scaled-share")).user_sinr
    assert (sinr / problem.min_sinr).min() == pytest.approx(1)


def test_the_map_shows_who_sleeps():
    problem = tiny(link="downlink", **SLEEP)
    best = cfbench.solve(problem)
    network = cfbench.Network(gains=problem.gains)
    ax = cfbench.plot_network(network, best.powers_mw, best.clusters, ax=Figure().subplots())
    assert "AP asleep" in [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(ax.collections[-1].get_offsets()) == 4 - best.clusters.any(axis=1).sum()
