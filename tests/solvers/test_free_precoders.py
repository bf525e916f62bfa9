"""Optimal precoding under the sum SE and the other objectives without a proof."""

import numpy as np
import pytest
from scipy.optimize import minimize
from support import problem

import cfbench
from cfbench.certificates.bounds.capacity import CAPACITY

OBJECTIVES = ["sum-se", "product-sinr", "proportional-fair", "energy-efficiency"]


def free(seed=0, **more):
    more = {"aps": 3, "antennas": 1, "users": 4, "objective": "sum-se"} | more
    return problem(seed, **more).downlink([10, 15, 20][: more["aps"]], "optimal")


def by_scipy(posed, starts):
    batch, shape, rng = cfbench.Batch([posed]), posed.h.shape, np.random.default_rng(0)

    def loss(x):
        w = x.view(complex).reshape(shape) * posed.candidates[:, None]
        scales = posed.ap_pmax_mw / np.maximum((abs(w) ** 2).sum(axis=(1, 2)), 1)
        return -np.log(batch.value((w * np.sqrt(scales)[:, None, None])[None])[0])

    drawn = rng.standard_normal((starts, 2 * posed.h.size)) / 3
    return max(np.exp(-minimize(loss, x, options={"maxiter": 60}).fun) for x in drawn)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_general_search_finds_more_and_no_bound_is_less(objective):
    posed = free(objective=objective, users=3, aps=2, candidates=2, weights=[1, 2, 1])
    found = cfbench.solve(posed, budget=8)
    check = cfbench.certify(posed, found)
    assert check.achieved == pytest.approx(found.value)
    assert by_scipy(posed, 2) <= found.value * 1.001 <= check.bound * 1.001 < np.inf


@pytest.mark.compiled
@pytest.mark.parametrize("more", [{}, {"antennas": 2}, {"candidates": 2}], ids=str)
def test_the_reference_is_not_below_the_baselines(more):
    posed = free(1, **more)
    rows = cfbench.compare(posed, "wmmse:max_iter=200,zero-forcing,regularised-zero-forcing")
    answered = rows[rows.status != "skipped"]
    assert len(answered) >= 2
    assert (answered.status == "feasible").all()
    assert (answered.loss >= 0).all()
    assert rows.loss[0] < 0.15


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_floors_are_met_or_proven_out_of_reach(objective):
    edge = cfbench.solve(free(objective="max-min")).sinr_db
    posed = free(objective=objective, min_sinr_db=edge - 3)
    found, fair = cfbench.solve(posed, budget=4), cfbench.solve(free(objective="max-min"))
    check = cfbench.certify(posed, found)
    assert check.user_sinr.min() >= 10 ** ((edge - 3) / 10) * (1 - 1e-9)
    assert check.achieved > cfbench.certify(posed, fair.precoders).achieved
    assert cfbench.solve(posed.replace(min_sinr_db=edge + 0.01)).status == "infeasible"


def test_the_capacity_of_one_user_is_that_of_its_aps_at_their_limits():
    posed = free(users=1, antennas=2)
    amplitude = np.sqrt(posed.ap_pmax_mw) @ np.linalg.norm(posed.h[..., 0], axis=1)
    assert cfbench.solve(posed).status == "optimal"
    assert cfbench.solve(posed).value == pytest.approx(np.log2(1 + amplitude**2 / posed.noise_mw))


@pytest.mark.parametrize("objective", OBJECTIVES[:3])
def test_the_capacity_is_reached_by_users_who_do_not_interfere(objective):
    # Each AP has two users on separate antennas. A limit on the total would give more.
    h = np.eye(4).reshape(2, 2, 4)
    uplink = cfbench.Problem.from_channels(h, noise_dbm=0, candidates=2, objective=objective)
    rates = np.log2(1 + np.array([1000, 1000, 10, 10]) / 2)
    bound = CAPACITY.of(uplink.downlink([30, 10], "optimal"), None)
    best = cfbench.solve(uplink.downlink([30, 10], "optimal")).value
    assert best <= bound <= best * (1.001 if objective == "sum-se" else 1.25)
    assert objective != "sum-se" or best == pytest.approx(rates.sum())
