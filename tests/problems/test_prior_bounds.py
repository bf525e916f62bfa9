"""The bounds that need no answer, on awkward networks: uneven candidates, dead links, any SNR."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from support import channels, problem

import cfbench
from cfbench.certificates.bounds import capacity
from cfbench.certificates.bounds.alone import alone_sinr, noise_split
from cfbench.certificates.bounds.any_pilots import ANY_CORRELATED_PILOTS
from cfbench.certificates.bounds.awake import aps_needed, fewest_awake
from cfbench.certificates.bounds.capacity import CAPACITY
from cfbench.certificates.bounds.shared_antennas import SHARED_ANTENNAS, antenna_gains
from cfbench.problems.forms.association import LinkLimits
from cfbench.problems.network_problem import model_of, uplink_form

UNEVEN = np.array([[1, 0], [1, 1], [1, 0]], bool)  # candidates
pytestmark = pytest.mark.plain


def known(h, **settings):
    """Pose known channels at 1 mW for each user and the noise, with every AP a candidate."""
    usual = {"noise_dbm": 0, "pmax_dbm": 0, "candidates": len(h), "objective": "sum-se"}
    return cfbench.Problem.from_channels(h, **usual | settings)


@pytest.mark.parametrize("combining", ["lsfd", "mmse", "precoding"])
def test_a_user_alone_gets_the_snr_of_its_own_candidates_whatever_its_weight(combining):
    h = channels(0, aps=3, users=2)[0] * 1e4
    posed = known(h, candidates=UNEVEN, weights=[2, 5], objective="max-min")
    snr = (np.abs(h) ** 2).sum(axis=1) * UNEVEN
    if combining == "precoding":
        expected = np.sqrt(snr).sum(axis=0) ** 2
        assert alone_sinr(posed.downlink(0, "optimal")) == pytest.approx(expected)
    else:
        assert alone_sinr(posed.replace(combining=combining)) == pytest.approx(snr.sum(axis=0))


def test_the_split_of_the_noise_fills_every_link_to_one_level():
    rng = np.random.default_rng(0)
    heard, own = 10 ** rng.uniform(-3, 1, (2, 200, 5))
    split = noise_split(heard, own)
    slopes = heard / (own + split) ** 2
    assert split.sum(axis=1) == pytest.approx(1)
    assert (slopes / slopes.max(axis=1, keepdims=True))[split > 0] == pytest.approx(1)


def test_rounding_never_splits_more_noise_than_there_is():
    heard, own = 10 ** np.random.default_rng(0).uniform(15, 18, (2, 200, 3))
    assert noise_split(heard, own).sum(axis=1).max() <= 1 + 1e-15


def correlated(gains, **settings):
    cov = np.array(gains)[:, :, None, None] * np.array([[1, 0.5], [0.5, 1]])
    return cfbench.Problem.from_covariances(cov, noise_dbm=0, pilot_length=2, **settings)


def test_an_ap_that_is_no_candidate_or_hears_nothing_has_no_gain():
    gains = np.array([[1e5, 0.1], [0.2, 0.3], [0, 0.1]])
    kappa = antenna_gains(model_of(correlated(gains, candidates=UNEVEN)))
    assert kappa[0, 0] == 2  # no estimate is better than the channel
    assert (kappa > 0).tolist() == [[True, True, False], [True, False, False]]
    options = {"antennas": 2, "noise_dbm": 0, "pilot_length": 2, "candidates": UNEVEN}
    heard = 200 * np.array([[1e5, 0.2, 0], [0.3, 0, 0]])
    kappa = antenna_gains(model_of(cfbench.Problem.from_gains(gains, **options)))
    assert kappa == pytest.approx(2 * heard / (1 + heard))


def test_for_any_pilots_the_efficiency_is_bounded_with_one_ap_awake_and_one_link():
    options = {"objective": "energy-efficiency", "choose_pilots": True, "ap_sleep": True}
    options |= {"ap_w": 3, "antenna_w": 0, "sleep_w": 0.5, "user_w": 0, "link_w": 0.25}
    options |= {"traffic_w": 0, "bandwidth_mhz": 10, "candidates": np.eye(3, 2, dtype=bool)}
    options["candidates"][2, 0] = True
    posed = correlated([[0.02, 9], [9, 0.02], [0.02, 9]], **options).downlink()
    kappa = 2 * 6 / 7  # 200 mW · 0.03 is 6
    mbit_s = 10 * posed.prelog * np.log2((1 + 2 * kappa) * (1 + kappa))
    assert ANY_CORRELATED_PILOTS.of(posed, None) == pytest.approx(mbit_s / (3 + 2 * 0.5 + 0.25))


@pytest.mark.parametrize("objective", ["sum-se", "product-sinr"])
@pytest.mark.parametrize(("seed", "decades"), [(2, 1), (16, 1), (9, 3)])
def test_on_the_downlink_the_shared_antennas_come_near_the_optimum_of_their_relaxation(
    objective, seed, decades
):
    # Two users share two APs, and the second has a third to itself.
    candidates = np.array([[1, 1], [1, 1], [0, 1]], bool)
    gains = 10 ** np.random.default_rng(seed).uniform(-decades, 0.5, (3, 2))
    options = {"antennas": 2, "noise_dbm": 0, "pilot_dbm": 0, "pilot_length": 2}
    options |= {"candidates": candidates, "objective": objective, "weights": [1, 1.5]}
    posed = cfbench.Problem.from_gains(gains, **options).downlink(0)
    kappa = 2 * 2 * gains / (1 + 2 * gains) * candidates

    def value(first):
        heard = (kappa * gains * np.column_stack([[*first, 0], 1 - np.append(first, 0)])).T
        sinr = (heard / (gains.T + noise_split(heard, gains.T))).sum(axis=1) + 1e-99
        if objective == "sum-se":
            return posed.weights @ np.log2(1 + sinr)
        return np.exp(np.average(np.log(sinr), weights=posed.weights))

    best = -minimize(lambda x: -value(x), [0.5, 0.5], bounds=[(0, 1)] * 2).fun
    assert best * (1 - 1e-9) <= SHARED_ANTENNAS.of(posed, None) <= best * 1.001


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_shared_antennas_bound_grows_in_proportion_to_the_weights(scale):
    options = {"antennas": 2, "pilot_length": 2, "objective": "sum-se"}
    posed = cfbench.Problem.from_gains(channels(0)[1], **options)
    scaled = SHARED_ANTENNAS.of(posed.replace(weights=scale), None) / scale
    assert scaled == pytest.approx(SHARED_ANTENNAS.of(posed, None), rel=1e-9)


def test_a_link_that_loses_its_whole_share_does_not_end_the_iteration():
    options = {"antennas": 2, "pilot_length": 2, "objective": "sum-se", "weights": [1, 1e3]}
    posed = cfbench.Problem.from_gains([[1e-9, 1e-9], [1e-9, 1e-15]], **options).downlink()
    with np.errstate(invalid="raise"):
        assert cfbench.solve(posed, budget=0).value <= SHARED_ANTENNAS.of(posed, None) < np.inf


def fewest(posed, links_needed=1):
    limits = LinkLimits.of(uplink_form(posed), {"max_load": posed.max_load})
    return fewest_awake(posed, limits, np.full(posed.users, links_needed))


def test_no_ap_need_be_counted_without_sleep_or_without_estimates():
    assert fewest(problem(max_load=1)) == 0
    assert aps_needed(problem(), np.ones(4)) == 0


def test_the_aps_with_the_most_room_are_woken_first():
    posed = problem(users=6, candidates=5, max_awake=5, max_load=[1, 3, 1, 2, 1])
    assert [fewest(posed), fewest(posed.replace(max_load=[1, 3, 1, 3, 1]))] == [3, 2]


def test_users_with_uneven_candidates_apart_need_an_ap_each():
    for aps in itertools.permutations(range(3)):
        candidates = np.array([[1, 0], [1, 0], [0, 1]], bool)[list(aps)]
        assert fewest(problem(aps=3, users=2, candidates=candidates, max_awake=3)) == 2


def test_floors_that_fill_whole_aps_wake_no_further_one():
    options = {"objective": "least-consumption", "ap_sleep": True, "choose_pilots": True}
    options |= {"antennas": 2, "pilot_length": 2, "candidates": 5}
    posed = cfbench.Problem.from_gains(channels(0)[1], min_sinr_db=0, **options)
    assert [fewest(posed), fewest(posed.replace(min_sinr_db=1e-6))] == [2, 3]


def test_under_weights_the_capacity_is_that_of_decoding_the_heaviest_user_last():
    h = channels(0, aps=1)[0] * 3e4
    weights = np.array([2, 4, 1, 3])
    heaviest = (h[0][:, weights >= least] for least in range(1, 5))
    nats = sum(np.linalg.slogdet(np.eye(2) + each @ each.conj().T)[1] for each in heaviest)
    assert CAPACITY.of(known(h, weights=weights), None) == pytest.approx(nats / np.log(2))


@pytest.mark.parametrize("snr", [1e-12, 1e-6, 1, 1e3])
def test_two_users_on_one_antenna_share_its_capacity_at_any_snr(snr):
    posed = known(np.sqrt(snr * np.array([[[1, 2]]])), objective="product-sinr", weights=[1, 1.5])
    alone = np.log1p(snr * np.array([1, 2]))
    total = np.log1p(3 * snr)

    def loss(fraction):
        first = total - alone[1] + fraction * (alone.sum() - total)
        return -np.exp(np.log(np.expm1([first, total - first])) @ [0.4, 0.6]) / snr

    best = -min(minimize_scalar(loss, bounds=(0, 1)).fun, loss(0), loss(1))
    assert best * (1 - 1e-3) <= CAPACITY.of(posed, None) / snr <= best * 1.01


def test_at_a_low_snr_a_downlinks_capacity_is_shared_in_proportion_to_the_weights():
    posed = known([[[1e-4, 1.3e-4]]], objective="product-sinr", weights=[1, 1.5]).downlink(0)
    expected = 1.3**2 * 0.4**0.4 * 0.6**0.6
    assert CAPACITY.of(posed, None) / 1e-8 == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("snr", [0.003, 0.1])
def test_the_capacity_of_one_antenna_on_the_downlink_is_that_of_its_best_user(snr):
    nats = capacity._on_downlink(np.sqrt(snr) * np.array([[[0.5, 1j, 0.3]]]), np.ones(1))
    assert 1 - 1e-9 <= nats / np.log1p(snr) <= 1 + 2e-5


def test_one_users_capacity_adds_the_amplitudes_of_its_aps_and_is_soon_found(monkeypatch):
    factors = []
    factor = capacity._factor
    monkeypatch.setattr(capacity, "_factor", lambda *given: factors.append(0) or factor(*given))
    nats = capacity._on_downlink(np.sqrt([[[1 + 0j]], [[0.1]]]), np.array([1.0, 3.0]))
    assert 1 - 1e-9 <= nats / np.log1p((1 + np.sqrt(0.3)) ** 2) <= 1 + 1e-5
    assert len(factors) < capacity._STEPS


def test_the_capacity_is_shared_in_proportion_among_those_who_can_take_more():
    most = np.array([9.0, 1.0, 9.0, 2.0])
    assert capacity._filled(np.array([1.0, 5, 2, 3]), most, 9) == pytest.approx([2, 1, 4, 2])
    assert capacity._filled(np.array([1.0, 5, 2, 3]), most, 99) == pytest.approx(most)


def test_the_downlinks_capacity_is_no_looser_than_its_tangent_at_equal_powers_and_noise():
    for seed in range(10):
        h = channels(seed, aps=3, antennas=1, users=3)[0] * 1e3
        flat = h[:, 0] * np.sqrt(3)  # the three limits of 1 mW, pooled
        covariance = np.eye(3) + flat @ flat.conj().T / 3
        slopes = (flat.conj() * np.linalg.solve(covariance, flat)).sum(axis=0).real
        tangent = np.linalg.slogdet(covariance)[1] + slopes.max() - slopes.mean()
        assert capacity._on_downlink(h, np.ones(3)) <= tangent * (1 + 1e-9)


@pytest.mark.parametrize("snr", [1e12, 1e14, 1e16])
def test_rounding_takes_nothing_from_the_capacity_of_twins(snr):
    posed = known(np.sqrt(snr * np.array([[[1, 1.3]]])))
    assert np.log2(1 + 2.3 * snr) <= CAPACITY.of(posed, None) < 1.3 * np.log2(snr)


@pytest.mark.parametrize("snr", [1e-6, 1e-3, 1, 1e4])
@pytest.mark.parametrize("idle_aps", [1, 30])
def test_aps_that_reach_nobody_add_nothing_to_the_downlinks_capacity(snr, idle_aps):
    h = np.sqrt(snr) * np.eye(1 + idle_aps, 1, dtype=complex)[:, None]
    nats = capacity._on_downlink(h, np.full(1 + idle_aps, 3.0))
    assert 1 - 1e-9 <= nats / np.log1p(3 * snr) <= 1 + 2e-6


@pytest.mark.parametrize(("aps", "users", "work"), [(4, 3, 40 * 9 * 8), (1, 1, 40 * 2)])
def test_the_capacity_is_left_out_only_beyond_its_budget(aps, users, work, monkeypatch):
    posed = problem(aps=aps, users=users, candidates=aps, objective="sum-se")
    monkeypatch.setattr(capacity, "_MOST_WORK", work)
    assert CAPACITY.of(posed, None) < np.inf
    monkeypatch.setattr(capacity, "_MOST_WORK", work - 1)
    assert CAPACITY.of(posed, None) == np.inf
