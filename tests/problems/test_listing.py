"""Under a power_rule, the search and the certificate each list a user's own problem."""

from importlib import import_module

import numpy as np
import pytest
from support import channels

import cfbench
from cfbench.certificates.trees import listing

pytestmark = pytest.mark.plain


def reward(_, answer):
    return answer.user_se.sum() - 0.5 * answer.clusters.sum()


def estimated(**more):
    gains = channels(0, aps=3, users=3)[1]
    return cfbench.Problem.from_gains(gains, antennas=4, pilot_length=2, candidates=2, **more)


def ruled(link, **more):
    if link == "uplink":
        return estimated(power_rule="fractional", **more)
    return estimated(**more).downlink([20, 21, 22], "local", "proportional-share")


@pytest.mark.parametrize("scheme", ["fixed", "add-ap", "exhaustive"])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_and_the_certificate_list_the_same_choices(scheme, seed):
    rng = np.random.default_rng(seed)
    seen = []

    def noted(_, answer):
        shares = answer.pilots[:, None] == answer.pilots
        seen.append((answer.clusters.tobytes(), shares.tobytes(), *answer.user_sinr.round(6)))
        return 0.0

    limits = [{}, {"max_load": 2}, {"max_awake": 2}, {"min_cluster": 2, "max_cluster": 2}][seed]
    posed = estimated(objective=noted, choose_pilots=seed < 2, scheme=scheme)
    posed = posed.replace(
        candidates=rng.integers(2, 4, 3), **limits if scheme == "exhaustive" else {}
    )
    ruled = [posed.replace(power_rule="fractional"), posed.downlink(23, "local", "equal-share")]
    for each in ruled:
        seen.clear()
        found = cfbench.solve(each)
        searched = set(seen)
        seen.clear()
        assert (found.status, cfbench.certify(each, found).gap) == ("optimal", 0)
        assert searched == set(seen)
        assert len(searched) == found.iterations


@pytest.mark.parametrize(
    "skipping", ["cfbench_solvers.local.own.answering", "cfbench.certificates.trees.listing"]
)
def test_choices_that_one_listing_skips_are_noticed(skipping, monkeypatch):
    posed = estimated(objective=reward, power_rule="fractional")
    best = cfbench.solve(posed).value
    module = import_module(skipping)
    name = "every_state" if "solvers" in skipping else "_choices"
    listing = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: list(listing(*given))[-2:])
    found = cfbench.solve(posed)
    if name == "every_state":
        assert cfbench.certify(posed, found).gap == pytest.approx(best - found.value)
        assert found.value < best
    else:
        with pytest.warns(UserWarning, match="bound of cfbench's own is wrong"):
            assert cfbench.certify(posed, found).gap == np.inf


@pytest.mark.parametrize("objective", [reward, "sum-se"])
@pytest.mark.parametrize("scheme", ["fixed", "add-ap"])
def test_a_downlink_chooses_among_all_links_whatever_the_uplinks_scheme(scheme, objective):
    best = cfbench.solve(ruled("downlink", objective=objective))
    posed = ruled("downlink", objective=objective, scheme=scheme)
    assert (best.clusters != posed.candidates).any()
    assert cfbench.solve(posed).value == best.value
    assert cfbench.certify(posed, best).bound == pytest.approx(best.value, rel=1e-3)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_listed_bound_is_the_best_choice_that_keeps_floors_and_constraints(link, unit):
    def most_links(_, answer):
        return answer.clusters.sum() + answer.user_se @ [0.01, 0.02, 0.04]

    free = ruled(link, objective=most_links, weights=[1, 2, 3])
    usual = cfbench.certify(free, cfbench.solve(free)).user_sinr
    fair = free.replace(objective="max-min", weights=None)
    fairest = cfbench.certify(fair, cfbench.solve(fair)).user_sinr
    values = set()
    for limit in (
        {},
        {"min_sinr_db": 10 * np.log10(fairest.min()) - 1e-6},
        {"constraints": lambda _, answer: unit * (0.1 * answer.clusters.sum() - 0.4)},
        {"constraints": lambda _, answer: unit * (0.7 * answer.clusters.sum() - 3.5 + 1e-9)},
        {"constraints": lambda _, answer: unit * (0.1 * answer.clusters.sum() - 0.6)},
        {"constraints": lambda _, answer: unit * (answer.user_sinr[1] - usual[1] * (1 - 1e-9))},
    ):
        posed = free.replace(**limit)
        best = cfbench.solve(posed, "link-listing").value
        assert listing.LISTED.of(posed, None) == pytest.approx(best, rel=1e-12)
        assert cfbench.solve(posed).value == pytest.approx(best, rel=1e-12)
        values.add(best)
    assert len(values) >= 3


@pytest.mark.parametrize(("choose_pilots", "count"), [(False, 27), (True, (27 + 32) * 4)])
def test_choices_are_listed_only_under_a_rule_and_up_to_a_limit(choose_pilots, count, monkeypatch):
    posed = ruled("uplink", objective=reward, choose_pilots=choose_pilots)
    assert np.isnan(listing.LISTED.of(posed.replace(power_rule=None), None))
    monkeypatch.setitem(listing._MOST_CHOICES, "uplink", count)
    assert listing.can_list(posed)
    monkeypatch.setitem(listing._MOST_CHOICES, "uplink", count - 1)
    assert np.isnan(listing.LISTED.of(posed, None))
