"""The planes and the tree of boxes, against linear programs and brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear
from support import problem

import cfbench
from cfbench.certificates.bounds import boxes
from cfbench.certificates.bounds.boxes import BOX_TREE, reachable, replayed_boxes
from cfbench.certificates.bounds.planes import concave_bound, multipliers_at, plane_at
from cfbench.objectives import OBJECTIVES
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.forms.affine import Affine
from cfbench.problems.proofs import Boxes
from cfbench.problems.solution import amended

SUM_RATE = OBJECTIVES["sum-se"].utility
pytestmark = pytest.mark.plain


def network(seed, limits=0, noise=0.1, floors=(0, 0, 0)):
    """Draw three users, with limits of their own or with that many shared ones."""
    rng = np.random.default_rng(seed)
    shares = rng.uniform(0.1, 1, (limits, 3))
    pmax = 1 / shares.max(axis=0) if limits else rng.uniform(1, 3, 3)
    z = rng.uniform(0.02, 0.6, (3, 3)) * (1 - 0.9 * np.eye(3))
    sigma = noise * rng.uniform(0.5, 2, 3)
    return Affine(z, sigma, pmax, shares, rng.uniform(0.3, 3, 3), np.array(floors, float))


def highest_sinr(model, low, user):
    """Return a user's highest SINR while the others hold `low`, or 0 if they cannot."""
    # The variables are p / I and 1 / I, where I is the user's interference and noise.
    heard = np.column_stack([model.z, model.sigma])
    limits = np.vstack([np.diag(1 / model.pmax), model.shares])
    rows = np.vstack([low[:, None] * heard - np.eye(3, 4), np.insert(limits, 3, -1, axis=1)])
    result = linprog(-np.eye(4)[user], rows, np.zeros(len(rows)), heard[[user]], [1])
    return -result.fun if result.success else 0.0


@pytest.mark.parametrize("limits", [0, 2])
def test_a_box_near_the_limits_reaches_what_a_fractional_program_allows(limits):
    model = network(0, limits, noise=1)
    low = model.sinr(0.8 * model.limits.scaled_to_limit(np.array([1, 0.7, 0.4])))
    expected = [highest_sinr(model, low, user) for user in range(3)]
    assert reachable(model, low[None])[0] == pytest.approx(expected, rel=1e-6)


def test_rounding_closes_no_box_that_holds_an_answer():
    model = network(1)
    sinr = model.sinr(model.pmax * np.array([[1, 1, 1], [1, 0.3, 0.5], [0, 1, 0]]))
    assert (reachable(model, sinr) > sinr).all()


def tree_around(model, powers, alpha, width):
    """Cut a box around these powers' SINRs out of everything. Return the leaves' ends too."""
    cuts = [(user, cut) for user, sinr in enumerate(model.sinr(powers)) for cut in sinr * width]
    ends = {0: (model.floors, np.full(3, np.inf))}
    parents = [0]
    for j, (user, cut) in enumerate(cuts):
        low, high = ends.pop(parents[-1])
        is_cut = np.arange(3) == user
        ends[2 * j + 1] = low, np.where(is_cut, np.minimum(high, cut), high)
        ends[2 * j + 2] = np.where(is_cut, np.maximum(low, cut), low), high
        parents.append(2 * j + 1 if j % 2 else 2 * j + 2)
    mu = multipliers_at(model, powers, np.maximum(alpha, 0.01))[0]
    planes = (np.tile(each, (len(ends), 1)) for each in (powers, alpha, mu))
    return Boxes(parents[:-1], *zip(*cuts, strict=True), *planes), ends.values()


def leaf_bounds(model, low, high, plane):
    """Return the highest sum at the box's top corner, and over the plane at any corner."""
    high = np.minimum(high, [highest_sinr(model, low, user) for user in range(3)])
    if (high < low).any():
        return 0.0, 0.0
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
    sums = np.log2(1 + corners) @ model.weights
    counts = plane.normal > 0
    with np.errstate(divide="ignore"):
        over_plane = sums + plane.offset - np.log(corners[:, counts]) @ plane.normal[counts]
    return sums.max(), over_plane.max()


@pytest.mark.parametrize(
    ("model", "alpha", "floors"),
    [
        (network(2), [1, 0.9, 1.1], [0.7, 0.7, 0.7]),
        (network(3, limits=2), [1, 1, 1], [0.7, 0.7, 0.7]),
        (network(4), [1, 1, 0], [0.7, 0.7, 0]),
        (network(5, noise=50), [0.02, 0.02, 0.02], [0, 0, 0]),
    ],
)
@pytest.mark.parametrize("batch_numbers", [1, 2**17])
def test_a_tree_is_bounded_by_the_corners_of_its_highest_leaf(
    model, alpha, floors, batch_numbers, monkeypatch
):
    monkeypatch.setattr(boxes, "_BATCH_NUMBERS", batch_numbers)
    powers = model.limits.scaled_to_limit(model.pmax * np.sign(alpha))
    sinr = model.sinr(powers)
    # With these weights the plane is nearly a tangent, so that it counts where floors are high.
    weights = alpha / SUM_RATE.slope(np.log(sinr + 1e-9)) + 0.01
    model = model._replace(weights=weights, floors=sinr * floors)
    tree, leaves = tree_around(model, powers, alpha, np.array([0.8, 1.2]))
    plane = plane_at(model, powers, np.array(alpha, float), tree.mu[0])
    bounds = np.array([leaf_bounds(model, *ends, plane) for ends in leaves])
    expected = bounds.min(axis=1).max()
    assert (expected < bounds[:, 0].max()) == any(floors)
    assert replayed_boxes(model, SUM_RATE, tree) == pytest.approx(expected, rel=1e-6)


def one_cut(cuts):
    return Boxes([0], [0], cuts, np.ones((2, 3)), np.zeros((2, 3)), np.ones((2, 0)))


def test_a_cut_at_0_or_above_every_sinr_leaves_each_user_alone():
    model = network(0)
    alone = model.weights @ np.log2(1 + model.alone())
    assert replayed_boxes(model, SUM_RATE, one_cut([0.0])) == pytest.approx(alone)
    assert replayed_boxes(model, SUM_RATE, one_cut([1e9])) == pytest.approx(alone)


def test_a_box_under_a_floor_needs_no_plane():
    model = network(4)
    sinr = model.sinr(model.pmax)
    model = model._replace(floors=0.7 * sinr)
    alpha = model.weights * SUM_RATE.slope(np.log(sinr))
    uncut = Boxes([], [], [], model.pmax, alpha, [])
    cut = Boxes([0], [0], [0.69 * sinr[0]], [model.pmax] * 2, [0 * alpha, alpha], [])
    expected = replayed_boxes(model, SUM_RATE, uncut)
    assert replayed_boxes(model, SUM_RATE, cut) == pytest.approx(expected)


def test_a_tree_with_more_cuts_than_splits_bounds_nothing():
    assert replayed_boxes(network(0), SUM_RATE, one_cut([1.0, 2.0])) == np.inf


def test_floors_that_no_powers_meet_leave_a_sum_of_0():
    assert replayed_boxes(network(0, floors=(50, 50, 50)), SUM_RATE, one_cut([60.0])) == 0


def test_the_solvers_tree_proves_its_sum_and_no_tree_proves_nothing():
    posed = problem(users=3, scheme="fixed", objective="sum-se", weights=[1, 2, 3])
    best = cfbench.solve(posed, "branch-and-bound")
    bound = BOX_TREE.of(posed, Evaluated(best, np.zeros(3), 1))
    assert best.value <= bound <= best.value * 1.001
    assert BOX_TREE.of(posed, Evaluated(amended(best, proof=None), np.zeros(3), 1)) == np.inf


@pytest.mark.parametrize("limits", [0, 2])
def test_a_plane_with_any_multipliers_lies_above_powers_of_any_size(limits):
    rng = np.random.default_rng(0)
    model = network(6, limits)
    answers = 10 ** rng.uniform(-6, 0, (200, 3)) * model.pmax / 3
    points = 10 ** rng.uniform(-2, 0.5, (50, 3))
    alpha = 10 ** rng.uniform(-2, 1, (50, 3))
    normal, offset = plane_at(model, points, alpha, rng.uniform(0, 5, (50, limits)))
    assert (np.log(model.sinr(answers)) @ normal.T <= offset).all()


def tangent_program(model, f, powers):
    """Maximise the tangents over the floors, under the plane and each user's SINR alone."""
    s = np.log(model.sinr(powers))
    slopes = model.weights * f.slope(s)
    mu, nu = multipliers_at(model, powers, slopes)
    normal, offset = plane_at(model, powers, slopes + nu, mu)
    with np.errstate(divide="ignore"):
        ends = np.log([model.floors, model.alone()])
    highest = -linprog(-slopes, [normal], [offset], bounds=ends.T).fun
    total = min(model.weights @ f.of(s) + highest - slopes @ s, model.weights @ f.of(ends[1]))
    return f.value(total, model.weights.sum())


@pytest.mark.parametrize("objective", ["product-sinr", "proportional-fair"])
@pytest.mark.parametrize(("limits", "noise"), [(0, 0.01), (2, 0.1), (2, 30)])
def test_the_tangent_bound_is_the_optimum_of_its_linear_program(objective, limits, noise):
    f = OBJECTIVES[objective].utility
    rng = np.random.default_rng(0)
    for seed in range(4):
        model = network(seed, limits, noise)
        powers = model.limits.scaled_to_limit(rng.uniform(0.2, 1, 3))
        assert concave_bound(model, f, powers) == pytest.approx(tangent_program(model, f, powers))
        floored = model._replace(floors=model.sinr(powers) * [1, 0.5, 0])
        assert concave_bound(floored, f, powers) >= tangent_program(floored, f, powers) * (1 - 1e-9)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_the_tangent_bound_is_the_same_in_any_unit_of_power(unit):
    f = OBJECTIVES["product-sinr"].utility
    model = network(0)
    scaled = model._replace(sigma=model.sigma * unit, pmax=model.pmax * unit)
    expected = concave_bound(model, f, model.pmax)
    assert concave_bound(scaled, f, scaled.pmax) == pytest.approx(expected)


@pytest.mark.parametrize("limits", [0, 2])
def test_the_multipliers_minimise_the_gradient_and_the_slack_that_they_leave(limits):
    # The gradients are taken by differences here.
    for seed in range(8):
        model = network(seed, limits)
        powers = 0.995 * model.limits.scaled_to_limit(model.pmax * [0.1, 0.6, 1])
        model = model._replace(floors=model.sinr(powers) * [0.997, 0.5, 0])
        alpha = model.weights * [0.1, 3, 1]

        def margins(y, model=model):
            """Return the log SINRs, and the log margins of the floor and the nearest limits."""
            s = np.log(model.sinr(np.exp(y)))
            loads = model.shares @ np.exp(y) if limits else np.exp(y[2:]) / model.pmax[2]
            return np.concatenate([s, s[:1] - np.log(model.floors[0]), -np.log(loads)])

        y = np.log(powers)
        slopes = (
            np.array([margins(y + step) - margins(y - step) for step in 1e-6 * np.eye(3)]) / 2e-6
        )
        rows = np.vstack([slopes[:, 3:] / alpha[:, None], margins(y)[3:] / alpha.sum()])
        targets = np.append(-slopes[:, :3] @ alpha / alpha, 0)
        expected = lsq_linear(rows, targets, (0, np.inf), "bvls").x
        mu, nu = multipliers_at(model, powers, alpha)
        assert nu == pytest.approx([expected[0], 0, 0], abs=1e-6)
        assert mu == pytest.approx(expected[1 : 1 + limits], abs=1e-6)
