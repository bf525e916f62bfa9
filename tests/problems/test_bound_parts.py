"""The parts of the bounds against general optimisers, on networks with no special numbers."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from support import channels, problem

import cfbench
from cfbench.certificates.bounds import capacity
from cfbench.certificates.bounds.alone import ALONE, alone_sinr, noise_split
from cfbench.certificates.bounds.any_pilots import ANY_CORRELATED_PILOTS
from cfbench.certificates.bounds.boxes import reachable, replayed_boxes
from cfbench.certificates.bounds.catalogue import witnessed_bound
from cfbench.certificates.bounds.least_power import uplink_power_bound
from cfbench.certificates.bounds.planes import concave_bound, plane_at
from cfbench.certificates.bounds.relaxed_cap import RELAXED_CAP, strengths
from cfbench.certificates.bounds.shared_antennas import SHARED_ANTENNAS, antenna_gains
from cfbench.certificates.bounds.under_floors import least_power_bound
from cfbench.core.terms import additive
from cfbench.problems.base import utility_of
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.network_problem import model_of, uplink_form
from cfbench.problems.posing.user_powers import affine_of
from cfbench.problems.proofs import Boxes, Relaxation, Witness
from cfbench.problems.solution import amended, bare

WEIGHTS = np.array([1, 2, 3, 0.5])
pytestmark = pytest.mark.plain


def highest(function, size, total=1.0, most=None):
    """Maximise a function over x ≥ 0 with Σ x ≤ total and x ≤ most."""
    most = np.full(size, total) if most is None else most
    room = {"type": "ineq", "fun": lambda x: total - x.sum()}
    start = np.minimum(most, total / size) / 2
    ends = [(1e-12, each) for each in most]
    return -minimize(lambda x: -function(x), start, bounds=ends, constraints=room, tol=1e-13).fun


def test_the_noise_is_split_as_an_optimiser_splits_it():
    heard = np.array([[0.04, 0.3, 0.0, 0.01], [5.0, 9.0, 0.2, 30.0]])
    own = np.array([[0.1, 0.2, 0.3, 0.9], [0.4, 0.1, 2.0, 3.0]])
    for h, d, split in zip(heard, own, noise_split(heard, own), strict=True):
        least = -highest(lambda x, h=h, d=d: -(h / (d + x)).sum(), 4)
        assert (h / (d + split)).sum() == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("more", [{"combining": "lsfd", "max_cluster": 2}, {"link": "downlink"}])
def test_on_estimates_one_user_alone_is_that_users_optimum(more):
    gains = channels(2, users=1)[1] / 300
    options = {"antennas": 2, "pilot_length": 2, "candidates": 4, "objective": "sum-se"}
    posed = cfbench.Problem.from_gains(gains, **options)
    posed = posed.downlink([5, 8, 11, 14, 17]) if "link" in more else posed.replace(**more)
    best = np.log2(1 + cfbench.solve(posed.replace(objective="max-min")).sinr)
    assert ALONE.of(posed, None) == pytest.approx(best, rel=1e-6)
    assert SHARED_ANTENNAS.of(posed, None) >= best * (1 - 1e-9)
    if "link" in more:
        assert SHARED_ANTENNAS.of(posed, None) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("objective", ["max-min", "energy-efficiency"])
def test_under_correlation_users_on_their_own_aps_have_their_own_bounds(objective):
    shape = np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    cov = np.eye(2)[:, :, None, None] * shape * 0.2
    options = {"noise_dbm": 10, "pilot_length": 2, "candidates": 1, "choose_pilots": True}
    posed = cfbench.Problem.from_covariances(cov, objective=objective, **options).downlink()
    sinr = 3 * 6 / 7  # 200 mW · 0.3 over 10 mW is 6
    if objective == "max-min":  # the weighted geometric mean of SINR / weight
        bound = ANY_CORRELATED_PILOTS.of(posed.replace(weights=[1, 3]), None)
        assert bound == pytest.approx(sinr / 3**0.75)
    else:
        expected = posed.power_model.efficiency(2 * np.log2(1 + sinr), 0)
        assert ANY_CORRELATED_PILOTS.of(posed, None) == pytest.approx(expected)


def test_the_downlinks_capacity_is_the_least_of_its_dual_uplinks():
    h = channels(4, aps=2, antennas=1, users=3)[0] * 3e3
    limits = np.array([2.0, 70.0])

    def dual(part):
        noise = np.diag(np.array([part, 1 - part]) / limits)

        def nats(q):
            return np.linalg.slogdet(noise + (h[:, 0] * q) @ h[:, 0].conj().T)[1]

        return highest(nats, 3) - np.linalg.slogdet(noise)[1]

    least = minimize(lambda x: dual(x[0]), 0.5, method="Nelder-Mead", bounds=[(1e-3, 0.999)]).fun
    assert least * (1 - 1e-6) <= capacity._on_downlink(h, limits) <= least * 1.002


@pytest.mark.parametrize("objective", ["sum-se", "product-sinr", "proportional-fair"])
@pytest.mark.parametrize("pmax_dbm", [-15, 20])
def test_a_capacity_is_shared_out_as_an_optimiser_shares_it(objective, pmax_dbm):
    posed = problem(objective=objective, weights=WEIGHTS, pmax_dbm=pmax_dbm)
    f = utility_of(posed)
    most = np.log1p(alone_sinr(posed))
    nats = 0.6 * most.sum()
    total = highest(lambda rates: WEIGHTS @ f.of(np.log(np.expm1(rates))), 4, nats, most)
    best = f.value(total, WEIGHTS.sum())
    assert best * (1 - 1e-6) <= capacity._shared_out(posed, nats) <= best * 1.01


def test_a_box_reaches_what_a_linear_program_allows():
    model = affine_of(problem(scheme="fixed", objective="sum-se"))
    low = np.array([0.3, 0.05, 0.1, 0.2])

    def is_reached(targets):
        rows = targets[:, None] * model.z - np.eye(4)
        ends = [(0, each) for each in model.pmax]
        return linprog(np.ones(4), rows, -targets * model.sigma, bounds=ends).status == 0

    for user, sinr in enumerate(reachable(model, low[None])[0]):
        targets = [np.where(np.arange(4) == user, sinr * each, low) for each in (0.999, 1.001)]
        assert list(map(is_reached, targets)) == [True, False]
    alone = model.alone()
    beyond = np.array([low * 1e3, [alone[0] * 1.1, 0, 0, 0]])
    with np.errstate(all="ignore"):
        assert not reachable(model, beyond).any()


@pytest.mark.parametrize(
    ("parents", "cuts"), [([0, 3], [1, 1]), ([0, -1], [1, 1]), ([0, 1], [1, np.inf]), ([0, 1], [1])]
)
def test_a_malformed_tree_of_boxes_bounds_nothing(parents, cuts):
    posed = problem(scheme="fixed", objective="sum-se")

    def bound(parents, cuts):
        tree = Boxes(parents, [0, 1], cuts, np.ones((3, 4)), np.ones((3, 4)), np.ones((3, 0)))
        return replayed_boxes(affine_of(posed), utility_of(posed), tree)

    assert bound([0, 1], [1, 1]) < bound(parents, cuts) == np.inf


def test_every_plane_and_tangent_lies_above_every_answer():
    rng = np.random.default_rng(0)
    options = {"shares": [[1, 0.5, 0, 0], [0, 0.5, 1, 1]], "ap_pmax_dbm": [3, 6]}
    options |= {"objective": "product-sinr", "weights": WEIGHTS, "min_sinr_db": [-1, -9, -9, -9]}
    posed = cfbench.Problem.from_coefficients([4, 9, 5, 7], rng.random((4, 4)), 1, **options)
    model = affine_of(posed)
    best = cfbench.solve(posed)
    assert concave_bound(model, utility_of(posed), best.powers_mw) == pytest.approx(best.value)
    for _ in range(50):
        powers = best.powers_mw * rng.uniform(0.5, 1.5, 4)
        assert concave_bound(model, utility_of(posed), powers) >= best.value * (1 - 1e-9)
        normal, offset = plane_at(model, powers * (rng.random(4) < 0.7), *map(rng.random, (4, 2)))
        assert normal @ np.log(model.sinr(best.powers_mw)) <= offset


@pytest.mark.parametrize("combining", ["lsfd", "mmse"])
def test_the_relaxed_cap_is_exact_for_all_aps_and_valid_for_fewer(combining):
    free = problem(combining=combining, weights=WEIGHTS)
    best = cfbench.solve(free)
    terms = uplink_form(free).terms
    g = terms.coherent[:, :, 0, :4] + 1j * terms.coherent[:, :, 1, :4]
    noise = additive(terms, best.powers_mw)
    q = (g * best.powers_mw) @ g.conj().swapaxes(1, 2) + noise[..., None] * np.eye(g.shape[1])
    w = np.linalg.solve(q, terms.signal[..., None])[..., 0]

    def bound(posed, w):
        solution = amended(bare(powers_mw=best.powers_mw), proof=Relaxation(best.powers_mw, w))
        return RELAXED_CAP.of(posed, Evaluated(solution, np.zeros(4), 1))

    capped = free.replace(max_cluster=2)
    assert cfbench.solve(capped).sinr <= bound(capped, w) <= best.sinr * (1 + 1e-6)
    sinr = best.powers_mw * strengths(uplink_form(free), best.powers_mw, w)[0]
    assert sinr == pytest.approx([best.sinr] * 4)
    fewer = best.powers_mw * strengths(uplink_form(capped), best.powers_mw, w)[0]
    assert bound(capped, w) == pytest.approx(fewer.max())
    assert bound(capped, w[1:]) == bound(capped, w * np.nan) == np.inf


@pytest.mark.parametrize("link", ["uplink", "local", "optimal"])
def test_the_least_power_is_bounded_tightly_with_weights_and_a_user_without_a_floor(link):
    posed = problem(objective="least-power", min_se=[1, 0, 0.5, 0.2], weights=WEIGHTS)
    posed = posed if link == "uplink" else posed.downlink(precoding=link)
    best = cfbench.solve(posed)

    def bound(factor):
        if link == "uplink":
            return witnessed_bound(posed, Witness(best.powers_mw * factor + [0, 9, 0, 0]), 10**6)
        q, prices = best.multipliers
        prices = np.where(np.arange(5) == 0, np.inf, prices)
        return witnessed_bound(posed, Witness(multipliers=(q * factor + [0, 9, 0, 0], prices)), 1)

    assert bound(1) == pytest.approx(best.value, rel=1e-5)
    assert 0 < bound(3) <= best.value * (1 + 1e-9)


def test_powers_bound_the_least_power_of_a_function_only_once_they_miss_every_floor():
    options = {"standard": True, "objective": "least-power", "min_se": [1, 2, 0]}
    posed = cfbench.Problem.from_function(lambda p: p / 2, users=3, **options)
    least = np.array([2.0, 6.0, 50.0])
    assert 8 * (1 - 1e-6) < least_power_bound(posed, least) < 8
    assert least_power_bound(posed, least * 1.5) == pytest.approx(6)
    assert least_power_bound(posed, least * [1, 3, 1]) == 0


def test_under_correlation_an_aps_gain_is_its_antennas_times_the_best_quality():
    shape = np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    cov = np.array([[0.2, 0.1], [0.05, 0.0]])[:, :, None, None] * shape
    mask = np.array([[1, 1], [1, 0]], bool)
    posed = cfbench.Problem.from_covariances(cov, noise_dbm=10, pilot_length=2, candidates=mask)
    heard = np.array([[0.2, 0.05], [0.1, 0.0]]) * 1.5 * 200 / 10  # along the strongest direction
    expected = 3 * heard / (1 + heard)
    kappa = antenna_gains(model_of(posed))
    assert kappa == pytest.approx(expected, rel=1e-5)
    assert (kappa >= expected).all()


def test_powers_below_the_least_bound_it_by_no_more_than_themselves():
    assert uplink_power_bound(np.array([2.0]), np.array([3.0]), np.array([1.0])) == 2


def test_the_tangent_is_tight_where_floors_under_1_bind():
    coupling = np.array([[0, 0.3, 0.2], [0.4, 0, 0.1], [0.5, 0.6, 0]])
    options = {"objective": "product-sinr", "weights": [0.01, 1, 1], "min_sinr_db": [-1, -30, -30]}
    posed = cfbench.Problem.from_coefficients([1, 2, 3], coupling, 1, **options)
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best).user_sinr[0] == pytest.approx(10**-0.1, rel=1e-4)
    bound = concave_bound(affine_of(posed), utility_of(posed), best.powers_mw)
    assert bound == pytest.approx(best.value)


def test_a_plane_touches_the_optimum_and_ignores_a_limit_without_load():
    options = {"shares": [[1, 0], [0, 1]], "ap_pmax_dbm": [10, 10], "objective": "product-sinr"}
    model = affine_of(cfbench.Problem.from_coefficients([3, 2], np.zeros((2, 2)), 1, **options))
    normal, offset = plane_at(model, np.array([5.0, 0]), np.ones(2), np.ones(2))
    assert (normal.tolist(), offset) == ([1, 0], pytest.approx(np.log(30)))
