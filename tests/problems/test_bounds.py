"""Each bound is its formula, worked out here by other means."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import channels, problem

import cfbench
from cfbench.certificates.bounds.alone import ALONE, WORST_ALONE
from cfbench.certificates.bounds.any_pilots import ANY_CORRELATED_PILOTS
from cfbench.certificates.bounds.awake import aps_needed, fewest_awake
from cfbench.certificates.bounds.capacity import CAPACITY
from cfbench.certificates.bounds.catalogue import witnessed_bound
from cfbench.certificates.bounds.efficiency import EFFICIENCY
from cfbench.certificates.bounds.shared_antennas import SHARED_ANTENNAS
from cfbench.certificates.trees.choices import Choices
from cfbench.models import estimates
from cfbench.problems.decisions.links import KEPT
from cfbench.problems.network_problem import model_of
from cfbench.problems.proofs import Witness

NOISE_MW = 10**-9.4
pytestmark = pytest.mark.plain


def estimated(seed=0, users=4, aps=3, **more):
    more = {"antennas": 2, "pilot_length": 2, "candidates": 2} | more
    return cfbench.Problem.from_gains(channels(seed, aps, users=users)[1] / 100, **more)


def kappa_of(posed):
    """Return the antennas times each estimate's quality, as (AP, user)."""
    heard = posed.gains * 100 * posed.pilot_length / NOISE_MW
    shares_pilot = posed.pilots[:, None] == posed.pilots
    return posed.antennas * heard / (1 + heard @ shares_pilot) * posed.candidates


@pytest.mark.parametrize("precoding", ["local", "optimal"])
def test_the_least_power_is_proven_where_an_ap_is_at_its_limit(precoding):
    fair = problem(3).downlink(-10, precoding)
    posed = fair.replace(objective="least-power", min_sinr_db=cfbench.solve(fair).sinr_db - 0.001)
    best = cfbench.solve(posed)
    assert best.multipliers.aps @ posed.ap_pmax_mw > best.value / 10
    bound = witnessed_bound(posed, Witness(multipliers=best.multipliers), 1)
    assert best.value * (1 - 1e-6) <= bound <= best.value * (1 + 1e-9)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_poor_multipliers_or_powers_bound_the_least_power_by_their_formula(link):
    # One user and one AP without interference need γ / SNR, whatever is handed in.
    posed = cfbench.Problem.from_channels([[[2.0]]], noise_dbm=0, objective="least-power", min_se=2)
    posed = posed.downlink() if link == "downlink" else posed
    for level in (0.01, 0.75, 30):
        witness = Witness(np.array([level]), ([level], [0.0]))
        assert witnessed_bound(posed, witness, 1) == pytest.approx(0.75)


def test_an_inexact_combiner_still_bounds_the_interference(monkeypatch):
    h, gains = channels(0, aps=2, users=3)
    drawn = np.stack([h, h * [1, 1j, 2], h.conj()])
    posed = cfbench.Problem.from_estimates(drawn, gains / 9, candidates=2, pilot_length=3)
    model = model_of(posed).terms
    every = np.ones((3, 2), bool)
    z, sigma, bound = model.best_rows(posed.pmax_mw, every)
    least = z @ posed.pmax_mw + sigma
    np.testing.assert_allclose(bound, least, rtol=1e-9)
    solve = np.linalg.solve
    spoilt = lambda a, b: solve(a, b) * (1 + 0.02 * np.arange(a.shape[-1])[:, None])  # noqa: E731
    monkeypatch.setattr(estimates.np.linalg, "solve", spoilt)
    z, sigma, bound = model.best_rows(posed.pmax_mw, every)
    assert (z @ posed.pmax_mw + sigma > least * (1 + 1e-6)).all()
    assert (bound <= least).all()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("objective", ["max-min", "sum-se", "product-sinr", "energy-efficiency"])
def test_under_correlation_one_user_on_one_ap_is_bounded_by_its_antennas(objective, link):
    cov = np.array([[[[1, 0.5], [0.5, 1]]]]) * 0.02
    posed = cfbench.Problem.from_covariances(
        cov, noise_dbm=0, pilot_length=2, choose_pilots=True, objective=objective
    )
    posed = posed.downlink() if link == "downlink" else posed
    sinr = 2 * 6 / 7 * (2 / 3 if link == "uplink" else 1)  # ρ = 200 · 0.03 / (1 + 200 · 0.03)
    rate = np.log2(1 + sinr)
    expected = {"sum-se": rate, "energy-efficiency": posed.power_model.efficiency(rate, 0)}
    bound = ANY_CORRELATED_PILOTS.of(posed, None)
    assert bound == pytest.approx(expected.get(objective, sinr))
    assert bound >= cfbench.solve(posed).value


def test_the_shared_antennas_are_the_optimum_of_their_relaxation():
    from scipy.optimize import minimize

    posed = estimated(objective="sum-se", weights=[1, 2, 3, 1.5])
    heard = posed.gains @ posed.pmax_mw / NOISE_MW
    kappa = kappa_of(posed) * (heard / (heard + 1))[:, None]

    def loss(x):
        return -posed.weights @ np.log2(1 + (kappa * x.reshape(kappa.shape)).sum(axis=0))

    shared = {"type": "ineq", "fun": lambda x: 1 - x.reshape(kappa.shape).sum(axis=1)}
    found = minimize(loss, np.full(12, 0.2), bounds=[(0, 1)] * 12, constraints=shared, tol=1e-12)
    assert -found.fun * (1 - 1e-12) <= SHARED_ANTENNAS.of(posed, None) <= -found.fun * 1.002


@pytest.mark.parametrize("receiver", ["equal", "lsfd", "mmse", "downlink", "precoding"])
def test_each_user_alone_is_the_optimum_of_that_user_alone(receiver):
    h, gains = channels(1)

    def posed(users, **more):
        combining = receiver if receiver in ("lsfd", "mmse") else "equal"
        more |= {"gains": gains[:, users], "candidates": 3, "combining": combining}
        built = cfbench.Problem.from_channels(h[..., users], **more)
        if receiver in ("downlink", "precoding"):
            return built.downlink(
                [20, 21, 22, 23, 24], "local" if receiver == "downlink" else "optimal"
            )
        return built

    alone = np.array([cfbench.solve(posed([user])).sinr for user in range(4)])
    weights = np.array([1, 2, 3, 4])
    if receiver in ("downlink", "precoding"):
        bound = WORST_ALONE.of(posed(slice(None), weights=weights), None)
        assert bound == pytest.approx((alone / weights).min(), rel=1e-6)
    if receiver != "precoding":
        bound = ALONE.of(posed(slice(None), weights=weights, objective="sum-se"), None)
        assert bound == pytest.approx(weights @ np.log2(1 + alone), rel=1e-6)


def test_the_capacity_is_the_log_determinant_and_bounds_the_efficiency():
    posed = problem(aps=1, candidates=1, objective="sum-se", pmax_dbm=[10, 15, 20, 5])
    h = posed.h[0] / NOISE_MW**0.5

    def capacity(powers):
        return np.linalg.slogdet(np.eye(2) + (h * powers) @ h.conj().T)[1] / np.log(2)

    assert CAPACITY.of(posed, None) == pytest.approx(capacity(posed.pmax_mw))
    weighted = capacity(posed.pmax_mw) + 2 * capacity(posed.pmax_mw * [0, 1, 0, 0])
    assert CAPACITY.of(posed.replace(weights=[1, 3, 1, 1]), None) == pytest.approx(weighted)
    grid = [np.array(each) for each in itertools.product(range(21), repeat=4) if sum(each) == 20]
    best = max(capacity(each * 5) for each in grid)
    assert best <= CAPACITY.of(posed.downlink(20), None) <= best * 1.01
    efficient = posed.replace(objective="energy-efficiency")
    expected = efficient.power_model.efficiency(capacity(posed.pmax_mw), 0)
    assert EFFICIENCY.of(efficient, None) == pytest.approx(expected)


def test_the_fewest_awake_aps_follow_from_the_floors_the_room_and_the_reach():
    sleep = {"objective": "least-consumption", "ap_sleep": True}

    def fewest(posed):
        links = Choices(posed).links
        return fewest_awake(posed, links.limits, links.least)

    posed = estimated(aps=6, candidates=6, min_sinr_db=0, **sleep)
    needed = (1 / kappa_of(posed).max(axis=0)).sum()
    assert aps_needed(posed, posed.min_sinr) == pytest.approx(needed)
    assert fewest(posed) == np.ceil(needed) > 1
    assert aps_needed(posed.replace(choose_pilots=True), posed.min_sinr) == pytest.approx(4 / 2)
    easy = posed.replace(min_sinr_db=-30)
    assert [fewest(easy.replace(max_load=most)) for most in (1, 2, 3, 4)] == [4, 2, 2, 1]
    assert fewest(easy.replace(candidates=np.eye(6, 4, dtype=bool))) == 4
    assert fewest(easy.replace(min_cluster=3)) == 3
    few = estimated(aps=6, candidates=6, max_awake=1, combining="lsfd")
    assert cfbench.certify(few, few.pmax_mw).bound == pytest.approx(1 / needed)


@pytest.mark.parametrize("options", [{}, {"combining": "lsfd"}, {"link": "downlink"}])
def test_under_a_rule_no_choice_in_a_node_gives_a_user_more_than_its_bound(options):
    posed = estimated(users=3, weights=[1, 2, 3], combining=options.get("combining", "equal"))
    is_uplink = "link" not in options
    posed = (
        posed.replace(power_rule="fractional")
        if is_uplink
        else posed.downlink(power_rule="proportional-share")
    )
    choices = Choices(posed)
    root = choices.root()
    nodes = [root, *choices.children(root, "clusters", [0, 3])]
    for picked in itertools.product([[1, 0], [0, 1], [1, 1]], repeat=3):
        links = np.array(picked, bool)
        answer = {"clusters": choices.links.form.to_clusters(links)}
        sinr = cfbench.certify(posed, answer).user_sinr
        exact = choices.ruled({"clusters": choices.links.within(links, KEPT)})
        np.testing.assert_allclose(exact.user_sinr, sinr)
        for node in nodes:
            marks = choices.links.link_marks(node["clusters"])
            if not (marks == np.where(links, 0, KEPT)).any():
                assert (choices.ruled(node).user_sinr >= sinr * (1 - 1e-12)).all()


def test_a_tree_that_lacks_a_leafs_witness_does_not_certify_a_poor_answer():
    posed = estimated(2, choose_pilots=True, scheme="fixed")
    best = cfbench.solve(posed, "pilot-listing")
    poor = cfbench.solve(posed, lambda _: {"pilots": np.zeros(4, int)})
    first = dict(list(best.proof.witnesses.items())[:1])
    forged = replace(poor, proof=best.proof._replace(witnesses=first))
    assert cfbench.certify(posed, forged).bound >= best.sinr > 1.5 * poor.sinr
