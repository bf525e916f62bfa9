"""The bounds that follow from an answer's powers or multipliers, against their definitions."""

import numpy as np
import pytest
from scipy.optimize import nnls
from support import all_assignments, channels, mrc_sinr, problem

import cfbench
from cfbench.certificates.bounds import local_multipliers, precoding_multipliers
from cfbench.certificates.bounds.bracket import BRACKET, highest_sinr
from cfbench.certificates.bounds.least_power import LEAST_DOWNLINK_POWER, LEAST_UPLINK_POWER
from cfbench.certificates.bounds.local_multipliers import LOCAL_MULTIPLIERS, link_strengths
from cfbench.certificates.bounds.multipliers import normalised
from cfbench.certificates.bounds.precoding_multipliers import PRECODING_MULTIPLIERS
from cfbench.core.errors import InputError
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.forms.policy import best_choice
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.downlink import checked_multipliers, link_form
from cfbench.problems.solution import Multipliers, bare

pytestmark = pytest.mark.plain


def answer(user_sinr=0.0, best=None, **arrays):
    return Evaluated(bare(**arrays), user_sinr, 10**6, best)


def uplink_answers(posed, powers):
    """Return the answer at these powers, without and with T. A silent user has no cluster."""
    arrays = {"powers_mw": powers, "clusters": posed.candidates & (powers > 0)}
    return answer(**arrays), answer(best=best_choice(uplink_form(posed), powers), **arrays)


@pytest.mark.parametrize("load", [0.5, 1, 2])
@pytest.mark.parametrize("fractions", [[1, 0.2, 0.6], [0, 1, 0.3]])
def test_the_bracket_is_the_highest_sinr_once_the_powers_touch_a_limit(load, fractions):
    posed = problem(users=3, candidates=2, scheme="exhaustive", weights=[1, 2, 3], pmax_dbm=0)
    full = posed.pmax_mw * fractions
    sinr = [mrc_sinr(posed.h, posed.noise_mw, full, each) for each in all_assignments(posed)]
    for given in uplink_answers(posed, load * full):
        assert BRACKET.of(posed, given) == pytest.approx((sinr / posed.weights).max())


def test_the_bracket_of_silence_is_that_of_full_power():
    posed = problem(scheme="fixed")
    expected = posed.user_sinr(posed.pmax_mw).max()
    assert highest_sinr(posed, np.zeros(4)) == pytest.approx(expected)


@pytest.mark.parametrize("idle_mw", [0, 50])
def test_the_power_of_a_user_without_a_floor_does_not_raise_the_least_power(idle_mw):
    posed = problem(objective="least-power", min_se=[1, 0, 0.5, 0.2], scheme="exhaustive")
    best = cfbench.solve(posed)
    for factor in (1, 3):
        powers = best.powers_mw * factor
        expected = LEAST_UPLINK_POWER.of(posed, uplink_answers(posed, powers)[0])
        assert 0 < expected <= best.value * (1 + 1e-9)
        for given in uplink_answers(posed, powers + np.array([0, idle_mw, 0, 0])):
            assert LEAST_UPLINK_POWER.of(posed, given) == pytest.approx(expected)


def test_without_multipliers_the_least_power_is_that_of_each_user_alone():
    posed = problem(objective="least-power", min_se=[1, 0, 2, 3]).downlink()
    gains = ((np.abs(posed.h) ** 2).sum(axis=1) * posed.candidates).sum(axis=0)
    bound = LEAST_DOWNLINK_POWER.of(posed, answer(powers_mw=posed.candidates))
    assert bound == pytest.approx((posed.min_sinr * posed.noise_mw / gains).sum())


def strengths_by_least_squares(links, q, prices):
    """Return each user's highest (aᵀu)² / uᵀQu over u ≥ 0, with Q = BᵀB."""
    strengths = []
    for user, a in enumerate(links.signal):
        diagonal = prices[links.aps[user]] + links.noncoherent[links.lines[user]] @ q
        leaks = links.coherent_gains[user] * np.sqrt(q[links.interfered_users[user], None])
        b = np.vstack([np.diag(np.sqrt(diagonal)), leaks])
        u = nnls(b, np.append(a / np.sqrt(diagonal), np.zeros(len(leaks))))[0]
        strengths.append(a @ u)
    return np.array(strengths)


def estimated(users, **settings):
    gains = channels(0, users=users)[1] / 100
    return cfbench.Problem.from_gains(gains, antennas=2, **settings)


@pytest.mark.parametrize(
    "build",
    [
        lambda: problem(candidates=5, weights=[1, 2, 3, 4]),
        lambda: estimated(4, pilot_length=2, candidates=3),
        lambda: estimated(4, pilot_length=4, candidates=3),
        lambda: estimated(2, pilot_length=1, candidates=1),
    ],
    ids=["channels", "shared pilots", "own pilots", "one leak"],
)
@pytest.mark.parametrize("batch_numbers", [1, 2**21])
def test_any_multipliers_bound_local_precoding_by_their_dual_uplink(
    build, batch_numbers, monkeypatch
):
    monkeypatch.setattr(local_multipliers, "_BATCH_NUMBERS", batch_numbers)
    rng = np.random.default_rng(0)
    posed = build().downlink([5, 8, 11, 14, 17])
    q = rng.dirichlet(np.ones(posed.users))
    prices = rng.dirichlet(np.ones(5)) / posed.ap_pmax_mw
    expected = (q * strengths_by_least_squares(link_form(posed), q, prices)).max()
    powers = rng.random(posed.gains.shape) < 0.5
    given = answer(powers_mw=powers, multipliers=Multipliers(7 * q, prices / 3))
    assert LOCAL_MULTIPLIERS.of(posed, given) == pytest.approx(expected)
    assert LOCAL_MULTIPLIERS.of(posed, answer(powers_mw=powers)) == np.inf


def strong_leaks(seed, users, ranks, leaks):
    """Make links on which flipping every wrong link at once can go round in circles."""
    rng = np.random.default_rng(seed)
    gains = rng.standard_normal((users, leaks, ranks)) * 10 ** rng.uniform(0, 2, (users, 1, ranks))
    signal = 10 ** rng.uniform(-1, 1, (users, ranks))
    zeros = np.zeros((users, ranks), int)
    reached = np.zeros((users, leaks), int)
    links = LinkForm(zeros, signal, reached, gains, np.zeros((1, users)), zeros)
    return links, rng.random((users, ranks)) < 0.5


@pytest.mark.parametrize(("ranks", "leaks", "unit"), [(4, 2, 1), (6, 3, 1e-12), (8, 4, 1)])
def test_the_best_links_are_found_from_any_guess(ranks, leaks, unit):
    links, guess = strong_leaks(0, 300, ranks, leaks)
    expected = strengths_by_least_squares(links, np.ones(300), np.ones(1))
    links = links._replace(signal=links.signal * unit)
    strengths = link_strengths(links, np.ones(300), np.ones(1), guess)
    assert strengths / unit**2 == pytest.approx(expected)


@pytest.mark.parametrize("candidates", [2, 5])
def test_any_multipliers_bound_optimal_precoding_by_their_dual_uplink(candidates):
    rng = np.random.default_rng(0)
    h, gains = channels(0)
    h[gains[:, 0].argmax(), 0, 0] = 0  # a dead antenna
    options = {"gains": gains, "candidates": candidates, "weights": [1, 2, 3, 4]}
    posed = cfbench.Problem.from_channels(h, **options).downlink([5, 8, 11, 14, 17], "optimal")
    q = rng.dirichlet(np.ones(4))
    prices = rng.dirichlet(np.ones(5)) / posed.ap_pmax_mw
    sinr = []
    for user, aps in enumerate(posed.candidates.T):
        own = h[aps].reshape(-1, 4) / np.sqrt(posed.noise_mw)
        others = own * np.sqrt(q) * (np.arange(4) != user)
        covariance = others @ others.conj().T + np.diag(prices[aps].repeat(2))
        sinr.append(q[user] * np.vdot(own[:, user], np.linalg.solve(covariance, own[:, user])).real)
    expected = (sinr / posed.weights).max()
    for reached in (0, expected):
        given = answer(reached * posed.weights, multipliers=Multipliers(7 * q, prices / 3))
        assert PRECODING_MULTIPLIERS.of(posed, given) == pytest.approx(expected)
    assert PRECODING_MULTIPLIERS.of(posed, answer()) == np.inf


@pytest.mark.parametrize(("reached", "bound"), [(2.0, 1.5), (3 - 3e-9, 3)])
def test_the_exact_way_is_tried_only_if_the_quick_one_leaves_a_gap(reached, bound, monkeypatch):
    ways = [np.array([3.0]), np.array([1.5])]
    monkeypatch.setattr(precoding_multipliers, "antenna_strengths", lambda *_: ways)
    posed = problem(users=1, weights=[2]).downlink(precoding="optimal")
    given = answer(reached * posed.weights, multipliers=Multipliers(np.ones(1), np.ones(5)))
    assert PRECODING_MULTIPLIERS.of(posed, given) == bound


@pytest.mark.parametrize("given", [([1], [2, 3]), [[1], [2, 3]], [1, 2, 3], np.array([[1, 2, 3]])])
def test_multipliers_come_as_a_pair_or_as_one_array(given):
    posed = problem(aps=2, users=1, candidates=2).downlink()
    q, prices = checked_multipliers(posed, given)
    assert (q.tolist(), prices.tolist()) == ([1], [2, 3])
    with pytest.raises(InputError, match="not 2 and 1"):
        checked_multipliers(posed, ([1, 2], [3]))


@pytest.mark.parametrize("unit", [1e-300, 1, 1e307])
@pytest.mark.parametrize("limit_mw", [1e-20, 100])
def test_multipliers_of_any_size_are_scaled_to_sums_of_1(unit, limit_mw):
    given = np.array([1, 3, -1, np.nan, np.inf, 0]) * unit
    limits = np.array([2, 1, 1, 1, 1, 1]) * limit_mw
    q, prices = normalised(Multipliers(given, given), limits)
    assert q == pytest.approx([0.25, 0.75, 0, 0, 0, 0], abs=1e-14)
    assert prices * limits == pytest.approx([0.4, 0.6, 0, 0, 0, 0], abs=1e-14)
    assert min(q.min(), prices.min()) > 0


def test_multipliers_of_0_are_shared_equally():
    q, prices = normalised(Multipliers(np.zeros(4), np.zeros(2)), np.array([1.0, 5.0]))
    assert [*q, *prices] == pytest.approx([0.25] * 4 + [0.5, 0.1])
