"""The bounds of `tight_bounds`: each is its formula, and no proof takes it past a full listing."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import channels

import cfbench
from cfbench.certificates.tight import ap_prices, menu_groups
from cfbench.certificates.tight.ap_prices import AP_PRICES, Surroundings
from cfbench.certificates.tight.capped_dual import CAPPED_DUAL
from cfbench.certificates.tight.catalogue import can_tighten, tight_bounds_for
from cfbench.certificates.tight.groups import GROUPS
from cfbench.certificates.tight.load_cones import LOAD_CONES
from cfbench.certificates.tight.menu_groups import MENU_GROUPS
from cfbench.core import registry
from cfbench.objectives.sum_se import SUM_RATE
from cfbench.problems.base import objective_of
from cfbench.problems.forms.cones import ConeForm
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.proofs import ApPrices, ConeMultipliers, DualUplink, Groups, GroupTrees
from cfbench_solvers.provers import groups as group_provers
from cfbench_solvers.provers.ap_prices import Smoothed

pytestmark = pytest.mark.plain

RING = ~np.eye(3, dtype=bool)  # as candidates, they leave every user a place
WEIGHTS = np.array([0.5, 1, 3])
LEAST_POWER = {"objective": "least-power", "min_sinr_db": [-12, -np.inf, -9], "weights": WEIGHTS}
SUM_SE = {"objective": "sum-se", "weights": WEIGHTS}


def drop(seed, model="gains", aps=3, candidates=2, **options):
    """Pose three users, whose links are up to 30 dB weaker than usual."""
    h, gains = channels(seed, aps=aps, users=3)
    losses = 10.0 ** -np.random.default_rng(seed).choice([0, 0, 1, 3], gains.shape)
    h = h * np.sqrt(losses)[:, None]
    gains = gains * losses
    options |= {"candidates": candidates}
    if model == "channels":
        return cfbench.Problem.from_channels(h, gains=gains, **options)
    if model == "covariances":
        cov = np.einsum("rkn,rln->rnkl", h, h.conj()) + gains[..., None, None] * np.eye(2)
        return cfbench.Problem.from_covariances(cov, pilot_length=2, **options)
    more = {"local_combiner": "partial-zf"} if model == "zf" else {}
    return cfbench.Problem.from_gains(gains, antennas=3, **{"pilot_length": 2} | more | options)


def downlink(*arguments, **options):
    uplink = drop(*arguments, **options)
    return uplink.downlink(np.linspace(17, 23, uplink.aps))


def proof_for(bound, posed, answer):
    return registry.load("prover", bound.prover)(posed, answer)


def listed_on_a_grid(posed):
    """Return the best value on a grid of the users' powers, each user on its best cluster."""
    levels = np.append(0, np.geomspace(1e-4, 1, 33))
    powers = np.array(list(itertools.product(levels, repeat=3))) * posed.pmax_mw
    sinr = np.zeros(powers.shape)
    menus = [posed.menu(user) for user in range(3)]
    for k in range(max(map(len, menus))):
        z, sigma = posed.affine(np.array([menu[k % len(menu)] for menu in menus]).T)
        sinr = np.maximum(sinr, powers / (powers @ z.T + sigma) * posed.weights)
    keeps = (sinr >= (0 if posed.min_sinr is None else posed.min_sinr)).all(axis=1)
    if posed.shares is not None:
        keeps &= (powers @ posed.shares.T <= posed.ap_pmax_mw).all(axis=1)
    return objective_of(posed).value(sinr[keeps], powers[keeps].sum(axis=1), posed, np).max()


def listed_downlink(posed):
    """Return the best sum SE on a grid of the links' powers, where each user has one candidate."""
    levels = np.append(0, np.geomspace(1e-3, 1, 25))
    powers = np.array(list(itertools.product(levels, repeat=3)))[:, None] * posed.candidates
    powers = powers / np.maximum(powers.sum(axis=2, keepdims=True), 1) * posed.ap_pmax_mw[:, None]
    a, c, d = posed.coefficients()
    x = np.sqrt(powers)
    heard = (abs(np.einsum("bri,rin->bin", x, c)) ** 2).sum(axis=1)
    heard += np.einsum("bri,rin->bn", powers, d) + 1
    return (np.log2(1 + (a * x).sum(axis=1) ** 2 / heard) @ posed.weights).max()


# Each case has its bound, its problem, and the gap to the listing that the best of its drops meets.
CASES = {
    "loads": (
        LOAD_CONES,
        lambda s: downlink(s, candidates=RING, max_load=1, weights=WEIGHTS),
        6e-2,
    ),
    "uneven loads": (LOAD_CONES, lambda s: downlink(s, "zf", max_load=[2, 1, 2]), 1e-3),
    "loads, correlated": (LOAD_CONES, lambda s: downlink(s, "covariances", max_load=2), 1e-3),
    "loads, floors": (
        LOAD_CONES,
        lambda s: downlink(s, "channels", candidates=RING, max_load=1, **LEAST_POWER),
        1e-3,
    ),
    "cap": (CAPPED_DUAL, lambda s: downlink(s, max_cluster=1, weights=WEIGHTS), 1e-3),
    "cap of 2": (CAPPED_DUAL, lambda s: downlink(s, "channels", candidates=3, max_cluster=2), 1e-3),
    "cap, floors": (CAPPED_DUAL, lambda s: downlink(s, "zf", max_cluster=1, **LEAST_POWER), 1e-3),
    "groups": (GROUPS, lambda s: drop(s, "channels", scheme="fixed", **SUM_SE), 8e-3),
    "groups, floors": (GROUPS, lambda s: drop(s, scheme="fixed", min_sinr_db=-15, **SUM_SE), 8e-3),
    "groups, shares": (GROUPS, lambda s: with_shares(s), 2e-2),
    "groups, efficiency": (GROUPS, lambda s: efficiency(s, scheme="fixed"), 2e-2),
    "menus": (MENU_GROUPS, lambda s: drop(s, "channels", **SUM_SE), 3e-3),
    "menus, floors": (MENU_GROUPS, lambda s: drop(s, min_sinr_db=-15, **SUM_SE), 6e-3),
    "menus, capped": (MENU_GROUPS, lambda s: drop(s, candidates=3, max_cluster=2, **SUM_SE), 6e-3),
    "menus, product": (MENU_GROUPS, lambda s: drop(s, objective="product-sinr"), 6e-3),
    "menus, efficiency": (MENU_GROUPS, lambda s: efficiency(s, scheme="add-ap"), 2e-2),
    "prices": (AP_PRICES, lambda s: downlink(s, candidates=1, pilot_length=3, **SUM_SE), 6e-2),
}
SEEDS = range(3)


def with_shares(seed):
    gains = channels(seed, aps=3, users=3)[1] * 1e7
    shares = [[1, 0.5, 0], [0, 0.5, 1], [0.1, 0.1, 0.1]]
    return cfbench.Problem.from_coefficients(100 * gains[0], gains, 1, shares=shares, **SUM_SE)


def efficiency(seed, **options):
    return drop(seed, objective="energy-efficiency", pmax_dbm=5, **options)


@cache
def worked_out(case, seed):
    """Return a case's problem, its listed optimum, a good answer, and the prover's proof."""
    bound, pose, _ = CASES[case]
    posed = pose(seed)
    if bound in (LOAD_CONES, CAPPED_DUAL):
        answer = cfbench.solve(posed, "link-listing")
        listed = answer.value
    else:
        answer = cfbench.solve(posed, budget=0)
        listed = listed_downlink(posed) if bound is AP_PRICES else listed_on_a_grid(posed)
    assert 0 < listed < np.inf
    return posed, listed, answer, proof_for(bound, posed, answer)


@pytest.mark.parametrize("case", CASES)
def test_a_bound_never_passes_the_listing_and_comes_close_to_it(case):
    bound, _, closest = CASES[case]
    gaps = []
    for seed in SEEDS:
        posed, listed, _, proof = worked_out(case, seed)
        gaps.append(objective_of(posed).loss(listed, bound.replayed(posed, proof)))
    assert -1e-9 <= np.min(gaps) <= closest


def forgeries(proof, rng):
    """Yield the proof with each of its arrays spoilt in turn, and with all of them scaled."""
    for name, array in proof._asdict().items():
        if name == "trees":
            spoilt = [(), None, array[::-1], [None] * len(array), array * 2]
            spoilt.append([tree._replace(alpha=tree.alpha * 9) for tree in array])
        elif name == "labels":
            spoilt = [rng.integers(-1, 2, 3) for _ in range(4)] + [array[1:], array * np.nan, "a"]
        else:
            spoilt = [array * factor for factor in (0, -1, 1e-200, 1e17, np.nan, 1j)]
            spoilt += [array * rng.uniform(-1, 3, array.shape), array + 1e17, array[1:], None, "a"]
            spoilt += [np.concatenate([array[:1] * 0 + end, array[1:]]) for end in (5e-324, 5e307)]
        yield from (proof._replace(**{name: each}) for each in spoilt)
    if not isinstance(proof, Groups | GroupTrees):
        for factor in (1e-170, 1e-30, 1e150, -1):
            yield type(proof)(*(array * factor for array in proof))


@pytest.mark.parametrize("case", CASES)
def test_no_forged_proof_passes_the_listing(case):
    bound = CASES[case][0]
    posed, listed, _, proof = worked_out(case, 0)
    found = np.array(
        [bound.replayed(posed, each) for each in forgeries(proof, np.random.default_rng(0))]
    )
    assert not any(objective_of(posed).beats(listed, each, 1e-9) for each in found)
    assert 3 <= np.isfinite(found).sum() == len(found) - np.isnan(found).sum() <= len(found) - 3


def test_a_price_that_would_underflow_gives_no_bound():
    posed, _, _, proof = worked_out("prices", 0)
    for least, is_taken in ((1e-50, True), (5e-324, False)):
        psi = np.vstack([np.full(posed.aps, least), proof.psi[1:]])
        assert np.isfinite(AP_PRICES.replayed(posed, proof._replace(psi=psi))) == is_taken


def test_multipliers_that_overflow_give_no_bound_on_the_least_power():
    posed, listed, _, proof = worked_out("cap, floors", 0)
    assert not CAPPED_DUAL.replayed(posed, proof._replace(powers=np.full(3, 1.7e308))) > listed


@pytest.mark.parametrize("case", ["uneven loads", "cap", "groups", "menus", "prices"])
def test_an_answer_that_leaves_a_user_silent_leads_to_as_good_a_proof(case):
    bound = CASES[case][0]
    posed, _, answer, proof = worked_out(case, 0)
    poor = replace(answer, powers_mw=answer.powers_mw * [0, 1, 1], value=0.0)
    found = bound.replayed(posed, proof_for(bound, posed, poor))
    assert found == pytest.approx(bound.replayed(posed, proof), rel=0.02)


@pytest.mark.parametrize("case", ["groups", "groups, shares", "menus", "menus, floors"])
def test_smaller_groups_give_a_looser_bound_that_still_holds(case, monkeypatch):
    bound = CASES[case][0]
    posed, listed, answer, proof = worked_out(case, 0)
    for name in ("_LARGEST_WITH_TREES", "LARGEST_GROUP"):
        monkeypatch.setattr(group_provers, name, 2)
    split = proof_for(bound, posed, answer)
    assert sorted(np.unique(split.labels, return_counts=True)[1]) == [1, 2]
    assert bound.replayed(posed, split) > bound.replayed(posed, proof) >= listed


def test_the_groups_that_harm_each_other_most_are_merged_while_they_fit():
    harm = np.zeros((5, 5))
    harm[[0, 3, 1, 2, 2], [3, 1, 2, 0, 3]] = 9, 2, 1, 1.5, 1.5
    assert group_provers.merged(harm, 2).tolist() == [0, 1, 1, 0, 4]
    assert group_provers.merged(harm, 3).tolist() == [0, 1, 0, 0, 4]


@pytest.mark.parametrize("model", ["gains", "zf"])
def test_the_prices_bound_holds_for_random_powers_on_several_candidates(model):
    posed = downlink(1, model, pilot_length=3, **SUM_SE)
    near = Surroundings.of(posed)
    rng = np.random.default_rng(0)
    for _ in range(20):  # the SINR that the bound starts from is never too low
        fractions = rng.random((3, 3)) ** 4 * posed.candidates / 3
        signal = np.sqrt(near.signal * np.take_along_axis(fractions, near.aps, 0)).sum(axis=0) ** 2
        heard = 1 + (near.interference * fractions.sum(axis=1)[near.aps]).sum(axis=0)
        sinr = posed.user_sinr(fractions * posed.ap_pmax_mw[:, None])
        assert (signal / heard >= sinr * (1 - 1e-12)).all()
    prices = proof_for(AP_PRICES, posed, None)
    searched = prices_by_search(near, WEIGHTS, prices)
    assert cfbench.solve(posed).value <= searched <= AP_PRICES.replayed(posed, prices)


@pytest.mark.parametrize("case", ["loads", "cap", "groups", "menus", "prices"])
def test_the_certificate_replays_a_proof_and_takes_none_of_another_problem(case):
    posed, listed, answer, proof = worked_out(case, 1)
    tight = CASES[case][0].replayed(posed, proof)
    assert cfbench.certify(posed, replace(answer, proof=proof)).bound <= tight
    for other in {"loads", "cap", "groups", "menus", "prices"} - {case}:
        foreign = replace(answer, proof=worked_out(other, 1)[3])
        assert cfbench.certify(posed, foreign).bound >= listed


@pytest.mark.parametrize("model", ["gains", "zf", "covariances", "channels"])
def test_the_cone_form_gives_the_sinrs(model):
    posed = downlink(0, model, weights=WEIGHTS)
    form = ConeForm.of(link_form(posed), posed.ap_pmax_mw)
    fractions = np.random.default_rng(0).random((3, 3)) * posed.candidates
    x = np.sqrt(link_form(posed).to_ranks(fractions))
    z = np.append(x, np.sqrt(fractions.sum(axis=1)))
    heard = np.bincount(form.owners, np.bincount(form.rows, form.values * z[form.columns]) ** 2)
    sinr = (form.signal * x).sum(axis=1) ** 2 / (heard + 1) * WEIGHTS
    np.testing.assert_allclose(sinr, posed.user_sinr(fractions * posed.ap_pmax_mw[:, None]))


@pytest.mark.parametrize(
    ("max_load", "options", "noise", "expected"),
    [
        (2, {}, [1, 1, 0], 2),
        (1, {}, [1, 1, 0], 1),
        (1, {"weights": [1, 4, 1]}, [1, 2, 0], 4 / 9),
        (2, {"objective": "least-power", "min_se": 1}, [0.5, 0.5, 0], 0.5),
        (1, {"objective": "least-power", "min_se": 1}, [1, 1, 0], 1),
        (1, {"objective": "least-power", "min_se": 1}, [3, 3, 0], 1),
        (1, {"objective": "least-power", "min_se": [1, 0, 1]}, [0.5, 9, 0], 0.25),
    ],
)
def test_an_ap_with_room_for_one_user_splits_its_amplitude(max_load, options, noise, expected):
    # Users 0 and 1 have an SNR of 4 at AP 0, and no interference. With room for both, it has
    # x₀² + x₁² ≤ 1, and with room for one x₀ + x₁ ≤ 1. The other APs have next to no signal.
    mean = np.zeros((4, 3, 3))
    mean[0, [0, 1], [0, 1]] = 2
    mean[[1, 2, 3], [0, 1, 2], [0, 1, 2]] = 1e-9
    uplink = cfbench.Problem.from_moments(
        mean,
        mean**2,
        np.ones((4, 3)),
        noise_dbm=0,
        pilot_length=3,
        coherence=1e12,
        candidates=mean.any(axis=2),
        max_load=max_load,
        **options,
    )
    proof = ConeMultipliers(np.zeros(0), np.array(noise))
    assert LOAD_CONES.replayed(uplink.downlink(0), proof) == pytest.approx(expected)


def test_under_a_cap_each_user_takes_its_best_cluster_in_the_dual_uplink():
    posed = downlink(2, candidates=3, max_cluster=2, weights=WEIGHTS)
    q = np.array([0.2, 0.5, 0.3])
    prices = np.array([0.5, 0.3, 0.2]) / posed.ap_pmax_mw
    a, c, d = posed.coefficients()
    sinr = np.zeros(3)
    for user, aps in itertools.product(range(3), ([0], [1], [2], [0, 1], [0, 2], [1, 2])):
        leaks = c[aps, user].real
        covariance = (leaks * q) @ leaks.T + np.diag(d[aps, user] @ q + prices[aps])
        u = np.linalg.solve(covariance, a[aps, user])
        sinr[user] = max(sinr[user], q[user] * (u @ a[aps, user]) * (u >= 0).all())
    expected = (sinr / WEIGHTS).max()
    assert CAPPED_DUAL.replayed(posed, DualUplink(q, prices)) == pytest.approx(expected)


@pytest.mark.parametrize("scheme", ["fixed", "exhaustive"])
def test_groups_of_one_user_give_the_rates_alone(scheme):
    posed = drop(1, scheme=scheme, pmax_dbm=[10, 15, 20], **SUM_SE)
    alone = [posed.user_sinr(posed.pmax_mw * row) @ row for row in np.eye(3)]
    labels = np.array([7, 3, 5])
    if scheme == "fixed":
        found = GROUPS.replayed(posed, GroupTrees(labels, [None] * 3))
    else:
        found = MENU_GROUPS.replayed(posed, Groups(labels))
    assert found == pytest.approx(WEIGHTS @ np.log2(1 + np.array(alone)))


def test_the_boxes_of_powers_bound_a_group_wherever_they_stop():
    posed = drop(0, "channels", **SUM_SE)
    z, sigma = menu_groups.menu_rows(posed)
    group = menu_groups.PowerBoxes(z, sigma, posed.pmax_mw, WEIGHTS, np.zeros(3), SUM_RATE)
    bounds = np.array([group.bound(budget) for budget in (0, 10, 40, 200, 2000)])
    assert (np.diff(bounds) < 0).all()
    assert bounds[-1] >= listed_on_a_grid(posed)

    low, high = group.halves(np.array([[0, 1, 100.0]]), np.array([[1e-9, 99, 100.0]]))
    assert 1 < high[0, 1] == low[1, 1] < 50
    assert (low[0].tolist(), high[1].tolist()) == ([0, 1, 100], [1e-9, 99, 100])


def prices_by_search(near, weights, prices):
    """Take every maximum of the bound on a fine grid, in bit/s/Hz."""
    powers = np.interp(
        np.arange(0, len(near.levels) - 0.999, 0.01), range(len(near.levels)), near.levels
    )
    psi = np.array([np.interp(powers, near.levels, each) for each in prices.psi.T])
    paid = np.zeros(psi.shape)
    amplitudes = np.append(0, np.geomspace(0.1, 100, 1500))[:, None]  # over √I
    total = 0.0
    for user, weight in enumerate(weights):
        aps = near.aps[:, user]
        theta = np.array(
            [np.interp(powers, near.levels, each) for each in prices.theta[..., user].T]
        )
        paid[aps] += theta
        values = []
        for k, (alpha, beta) in enumerate(
            zip(prices.alpha[:, user], prices.beta[:, user], strict=True)
        ):
            heard = np.linspace(*near.ends[:, k, user], 5)
            own = weight * np.log1p(amplitudes**2) - alpha * amplitudes * np.sqrt(heard)
            gained = alpha**2 * near.signal[:, [user]] * psi[aps] / 4
            of_aps = gained - beta * near.interference[:, [user]] * powers - theta
            values.append((own + beta * (heard - 1)).max() + of_aps.max(axis=1).sum())
        total += max(values)
    return (total + (powers / psi + paid).max(axis=1).sum()) / np.log(2)


@pytest.mark.parametrize("spoilt", [0, 0.02, 0.5])
def test_the_prices_bound_is_its_formula_with_every_maximum_exact(spoilt):
    posed, _, _, proof = worked_out("prices", 0)
    rng = np.random.default_rng(0)
    prices = ApPrices(
        *(array * np.exp(spoilt * rng.standard_normal(array.shape)) for array in proof)
    )
    searched = prices_by_search(Surroundings.of(posed), WEIGHTS, prices)
    assert searched <= AP_PRICES.replayed(posed, prices) <= searched * (1 + 2e-5)


def test_a_user_is_priced_on_its_candidates_and_the_loudest_other_aps(monkeypatch):
    monkeypatch.setattr(ap_prices, "_FURTHER_APS", 1)
    posed = downlink(
        0, aps=5, candidates=np.eye(5, 3, dtype=bool) | np.eye(5, 3, -2, bool), **SUM_SE
    )
    near = Surroundings.of(posed)
    heard = posed.gains * posed.ap_pmax_mw[:, None] / posed.noise_mw
    a = posed.coefficients()[0]
    assert near.aps[2].tolist() == (heard * ~posed.candidates).argmax(axis=0).tolist()
    np.testing.assert_allclose(near.interference, np.take_along_axis(heard, near.aps, 0))
    np.testing.assert_allclose(near.signal.sum(axis=0), posed.ap_pmax_mw @ a**2)
    assert near.levels[[0, -1]].tolist() == [0, 1]
    assert (near.ends[0, 1:] == near.ends[1, :-1]).all()
    np.testing.assert_allclose(near.ends[0, 0], 1)
    np.testing.assert_allclose(near.ends[1, -1], 1 + near.interference.sum(axis=0))


def test_the_smoothed_prices_bound_has_the_gradient_that_it_states():
    smoothed = Smoothed(Surroundings.of(downlink(0, **SUM_SE)), WEIGHTS)
    rng = np.random.default_rng(0)
    point, direction = rng.standard_normal((2, sum(smoothed.sizes))) / 10
    ahead, behind = (smoothed(point + step * direction, 0.5)[0] for step in (1e-6, -1e-6))
    assert smoothed(point, 0.5)[1] @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("posed", "expected"),
    [
        (lambda: downlink(0, max_load=2, max_cluster=1), [CAPPED_DUAL, LOAD_CONES]),
        (lambda: downlink(0, "channels", max_load=2), []),
        (lambda: downlink(0, max_cluster=2), []),  # the cap leaves no choice
        (lambda: downlink(0, aps=11, candidates=11, max_cluster=3), [CAPPED_DUAL]),
        (lambda: downlink(0, aps=12, candidates=12, max_cluster=3), []),
        (lambda: downlink(0, max_load=2, choose_pilots=True), []),
        (lambda: downlink(0, "covariances", **SUM_SE), []),
        (lambda: downlink(0, aps=12, candidates=12, **SUM_SE), [AP_PRICES]),
        (lambda: downlink(0, aps=13, candidates=13, **SUM_SE), []),
        (lambda: drop(0, aps=6, candidates=6, **SUM_SE), [MENU_GROUPS]),
        (lambda: drop(0, aps=7, candidates=7, **SUM_SE), []),
        (lambda: drop(0, candidates=1, **SUM_SE), [GROUPS]),
        (lambda: drop(0, scheme="fixed", **SUM_SE), [GROUPS]),
        (lambda: drop(0, combining="lsfd", max_cluster=1, **SUM_SE), []),
        (lambda: drop(0, power_rule="fractional", **SUM_SE), []),
    ],
)
def test_which_problems_have_a_tight_bound(posed, expected):
    assert tight_bounds_for(posed()) == expected
    assert can_tighten(posed(), 0.05) == bool(expected)
    assert not can_tighten(posed(), 1e-4)


def test_a_proof_gives_no_bound_on_a_problem_with_more_to_choose():
    posed, _, _, proof = worked_out("loads", 0)
    assert np.isnan(LOAD_CONES.replayed(posed.replace(choose_pilots=True), proof))


def test_a_group_with_menus_has_up_to_six_users():
    gains = channels(0, aps=2, users=7)[1] * 1e-4
    posed = cfbench.Problem.from_gains(gains, antennas=2, pilot_length=7, objective="sum-se")
    assert np.isnan(MENU_GROUPS.replayed(posed, Groups(np.zeros(7, int))))
    assert MENU_GROUPS.replayed(posed, Groups(np.arange(7) // 6)) > 0


def test_the_bound_on_the_efficiency_is_that_of_the_sum_se_without_any_radiated_power():
    posed, _, _, proof = worked_out("groups, efficiency", 0)
    rates = GROUPS.replayed(posed.replace(objective="sum-se"), proof)
    assert GROUPS.replayed(posed, proof) == posed.power_model.efficiency(rates, 0)


def test_the_cones_of_a_large_network_are_not_tried():
    def has_bound(users):
        size = {"users": users, "aps": 300}
        posed = next(cfbench.load_problems("textbook", set=size, link="downlink", max_load=9))
        return LOAD_CONES.takes(posed)

    assert [has_bound(223), has_bound(224)] == [True, False]
