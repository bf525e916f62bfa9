"""What each limit on powers and links accepts as an option, and as an answer."""

import numpy as np
import pytest
from support import channels, problem

import cfbench
from cfbench.core.arrays import MAX_WEIGHT, named
from cfbench.core.errors import InputError
from cfbench.models.network import changed
from cfbench.problems.base import constraint_of, network_of, variant_of
from cfbench.problems.constraints.catalogue import CONSTRAINTS, chooses_links
from cfbench.problems.constraints.power_rule import fractional_powers, link_claims, powers_by_rule
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.forms.limits import Limits
from cfbench.problems.network_problem import model_of
from cfbench.problems.solution import bare

GAINS = np.array([[4.0, 1.0, 9.0], [16.0, 25.0, 0.0], [1.0, 4.0, 16.0]]) * 1e-13
CANDIDATES = np.array([[1, 0, 1], [1, 1, 1], [1, 1, 0]], bool)
pytestmark = pytest.mark.plain


def applying(posed):
    return [each for each in CONSTRAINTS if each.applies_to(variant_of(posed))]


def check(posed, powers, clusters=None):
    clusters = None if clusters is None else np.array(clusters, bool)
    answer = Evaluated(bare(powers_mw=np.array(powers, float), clusters=clusters), None, 1)
    for each in applying(posed):
        if each.check:
            each.check(posed, answer)


def estimated(**settings):
    settings = {"antennas": 2, "pilot_length": 3, "candidates": 3} | settings
    return cfbench.Problem.from_gains(GAINS, **settings)


def shared(shares, ap_pmax_dbm=10):
    options = {"shares": shares, "ap_pmax_dbm": ap_pmax_dbm}
    return cfbench.Problem.from_coefficients([1, 2], np.zeros((2, 2)), 1, **options)


def test_a_problem_has_only_the_constraints_that_its_options_set():
    def traits(posed):
        return [each.trait for each in applying(posed)]

    assert traits(estimated(max_load=2)) == ["pmax_dbm", "max_load"]
    assert traits(shared([[1, 1]])) == ["shares"]
    assert traits(estimated(max_cluster=2)) == ["pmax_dbm"]  # each user's menu keeps it
    assert traits(estimated(max_cluster=2).downlink()) == ["ap_pmax_dbm", "max_cluster"]


@pytest.mark.parametrize(
    ("build", "powers", "message"),
    [
        (lambda: estimated(pmax_dbm=[20, 10, 20]), [50, 10, 0], "user 1's power"),
        (lambda: shared([[1, 0], [1, 2]]), [4, 3], "shares of limit 1"),
        (lambda: estimated().downlink(10), [[1, 1, 1], [5, 5, 0], [0, 0, 9]], "AP 1's powers"),
    ],
)
def test_a_power_may_pass_its_limit_only_by_rounding(build, powers, message):
    check(build(), np.multiply(powers, 1 + 1e-10))
    with pytest.raises(InputError, match=message):
        check(build(), np.multiply(powers, 1 + 1e-8))


def test_under_shares_a_users_limit_is_the_most_that_it_could_take_alone():
    assert shared([[1, 0.5], [4, 0], [0, 0]], [10, 20, 0]).pmax_mw == pytest.approx([10, 20])
    assert shared([[1, 1.25 / MAX_WEIGHT]]).pmax_mw == pytest.approx([10, 8 * MAX_WEIGHT])


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ([[1, 1, 1]], "axes"),
        (np.ones((1, 2, 2)), "axes"),
        (np.ones((0, 2)), "shares"),
        ([[1, 0], [1, 0]], "user 1 has no share"),
        ([[1, 1 / MAX_WEIGHT]], "user 1 has no share"),
        ([[1, MAX_WEIGHT]], "a share is below"),
    ],
)
def test_shares_must_bound_every_user(shares, message):
    with pytest.raises(InputError, match=message):
        shared(shares)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"max_load": [2, 1, 1]}, "AP 1 serves 2 users, which is over its max_load of 1"),
        ({"max_cluster": 1}, "user 1 is served by 2 APs, which is over the max_cluster of 1"),
        ({"min_cluster": 2}, "user 0 is served by 1 AP, which is under the min_cluster of 2"),
        ({"max_awake": 1}, r"2 APs are awake \(APs 0, 1\), which is over the max_awake of 1"),
    ],
)
def test_clusters_may_reach_a_limit_on_the_links_but_not_pass_it(limit, message):
    clusters = [[0, 1, 1], [1, 1, 0], [0, 0, 0]]
    reached = {"max_load": 2, "max_cluster": 2, "min_cluster": 1, "max_awake": 2}
    check(estimated(**reached).downlink(), np.zeros((3, 3)), clusters)
    with pytest.raises(InputError, match=message):
        check(estimated(**limit).downlink(), np.zeros((3, 3)), clusters)


@pytest.mark.parametrize(("aps", "max_load"), [(1, 1), (2, 1), (2, 1000), (2, [0, 4])])
def test_a_load_is_any_count_of_users(aps, max_load):
    posed = problem(aps=aps, users=1, candidates=aps, max_load=max_load)
    assert (posed.max_load == max_load).all()


def test_a_load_beyond_any_integer_limits_nothing():
    assert (problem(max_load=1e30).max_load > 10**9).all()


@pytest.mark.parametrize(("aps", "max_load"), [(1, 0), (2, 1.5), (2, [2, -1]), (2, [2, 0.5])])
def test_a_load_that_is_no_count_or_serves_nobody_is_refused(aps, max_load):
    with pytest.raises(InputError, match="count of users"):
        problem(aps=aps, users=1, candidates=1, max_load=max_load)


def test_the_smallest_cluster_may_be_the_largest_but_not_larger():
    assert problem(min_cluster=2, max_cluster=2).min_cluster == 2
    with pytest.raises(InputError, match="more than max_cluster"):
        problem(min_cluster=3, max_cluster=2)


@pytest.mark.parametrize("value", [2, "yes", [True], np.array([True])])
def test_a_switch_is_only_true_or_false(value):
    with pytest.raises(InputError, match="true or false"):
        estimated(choose_pilots=value)


@pytest.mark.parametrize("value", [False, np.False_, 0, True, np.True_, 1])
def test_a_switch_may_be_a_number_or_from_numpy(value):
    assert bool(constraint_of(estimated(choose_pilots=value), "choose_pilots")) == bool(value)


@pytest.mark.parametrize(
    ("settings", "is_chosen"),
    [
        ({}, False),
        ({"max_load": 2}, True),
        ({"max_cluster": 2}, False),
        ({"max_cluster": 2, "combining": "mmse"}, False),
        ({"max_cluster": 2, "combining": "mmse", "model": "statistical"}, True),
        ({"max_cluster": 2, "combining": "mmse", "estimates": channels(0)[0][None]}, True),
        ({"max_cluster": 2, "model": "statistical"}, False),
        ({"combining": "mmse", "model": "statistical"}, False),
        ({"link_w": 0.1}, False),
        ({"objective": "energy-efficiency"}, False),
        ({"objective": "energy-efficiency", "link_w": 0.1}, True),
    ],
)
def test_links_are_chosen_only_under_a_limit_or_a_cost_that_counts(settings, is_chosen):
    assert chooses_links(changed(network_of(problem()), settings)) == is_chosen


def test_a_long_list_of_users_is_cut_short():
    lists = [named("user", np.arange(count)[::-1], most=2) for count in (1, 2, 3)]
    assert lists == ["user 0", "users 0, 1", "users 0, 1 and 1 more"]


@pytest.mark.parametrize(("rule", "exponent"), [("full-power", 0), ("fractional", -0.5)])
def test_an_uplinks_rule_sets_the_powers_by_the_gains_of_the_candidates(rule, exponent):
    posed = estimated(power_rule=rule, candidates=CANDIDATES, pmax_dbm=10)
    levels = (GAINS * CANDIDATES).sum(axis=0) ** exponent
    assert powers_by_rule(posed, CANDIDATES) == pytest.approx(10 * levels / levels.max())


@pytest.mark.parametrize(("rule", "exponent"), [("equal-share", 0), ("proportional-share", 0.5)])
@pytest.mark.parametrize("unit_db", [0, -450])
def test_a_downlinks_rule_shares_each_limit_among_the_links_with_signal(rule, exponent, unit_db):
    options = {"antennas": 2, "pilot_length": 3, "candidates": CANDIDATES}
    options["noise_dbm"] = -94 + unit_db
    posed = cfbench.Problem.from_gains(GAINS * 10 ** (unit_db / 10), **options)
    posed = posed.downlink([0, 10, 20], power_rule=rule)
    claims = GAINS**exponent * CANDIDATES * (GAINS > 0)
    expected = claims / claims.sum(axis=1, keepdims=True) * [[1], [10], [100]]
    assert powers_by_rule(posed, CANDIDATES) == pytest.approx(expected)


def test_a_steep_exponent_neither_overflows_nor_underflows():
    model = model_of(estimated())
    totals = GAINS.sum(axis=0)
    powers = fractional_powers(model, Limits(np.ones(3)), 30)
    assert powers == pytest.approx((totals.min() / totals) ** 30)
    assert link_claims(model, 30) == pytest.approx((GAINS / GAINS.max()) ** 30)


def test_an_unknown_rule_is_not_taken_for_one_of_the_other_link():
    with pytest.raises(InputError, match="other link"):
        estimated(power_rule="equal-share")
    with pytest.raises(InputError, match="unknown"):
        estimated(power_rule="loudest")


@pytest.mark.parametrize(
    ("link", "place", "message"),
    [("uplink", 2, "user 2's power is"), ("downlink", (0, 2), "user 2's power from AP 0 is")],
)
def test_an_answer_must_keep_the_powers_of_its_rule(link, place, message):
    posed = estimated(power_rule="fractional" if link == "uplink" else None)
    posed = posed if link == "uplink" else posed.downlink(power_rule="equal-share")
    powers = powers_by_rule(posed, CANDIDATES).copy()
    powers[place] -= 1e-6 * powers.max()
    check(posed, powers, CANDIDATES)
    powers[place] -= 1e-4 * powers.max()
    with pytest.raises(InputError, match=message):
        check(posed, powers, CANDIDATES)


def test_a_rule_must_serve_every_user_only_on_the_downlink():
    clusters = CANDIDATES & [True, False, True]
    uplink = estimated(power_rule="full-power")
    check(uplink, uplink.pmax_mw, clusters)
    downlink = estimated().downlink(power_rule="equal-share")
    with pytest.raises(InputError, match="user 1 has no AP"):
        check(downlink, powers_by_rule(downlink, clusters), clusters)
