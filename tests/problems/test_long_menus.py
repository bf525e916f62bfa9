"""Branch and bound over exhaustive menus that are too long to list."""

import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXPECTED, case_problem, channels

import cfbench
from cfbench.problems.forms import search
from cfbench.problems.network_problem import uplink_form

WHOLE_NETWORK = next(c for c in EXPECTED if c["candidates"] == 36 and c["scheme"] == "exhaustive")


def least_by_listing(posed, powers):
    """Work out T_n from every cluster's row."""
    menu = uplink_form(posed).menu(int(uplink_form(posed).terms.counts.argmax()))
    rows, noise = uplink_form(posed).rows(np.broadcast_to(menu, (posed.users, *menu.shape)))
    return (rows @ powers + noise).min(axis=1)


@pytest.mark.compiled
@pytest.mark.parametrize("sizes", [(9, 12), (13, 15)], ids=["listed", "searched"])
@given(
    seed=st.integers(0, 2**32),
    data=st.data(),
    antennas=st.integers(1, 3),
    users=st.integers(1, 10),
    noise_dbm=st.floats(-140, -60),
    kind=st.sampled_from(["plain", "statistical", "dead APs", "twin APs", "ragged"]),
)
def test_the_search_equals_full_listing(sizes, seed, data, antennas, users, noise_dbm, kind):
    aps = data.draw(st.integers(*sizes))
    (h, gains), rng = channels(seed, aps, antennas, users), np.random.default_rng(seed)
    settings = {"candidates": aps, "noise_dbm": noise_dbm}
    if kind == "dead APs":
        h[rng.permutation(aps)[:3]] = 0
    elif kind == "twin APs":
        h[1], h[3] = h[0], h[2]
    elif kind == "ragged":
        settings["candidates"] = [aps, *rng.integers(1, aps, users - 1)]
    posed = cfbench.Problem.from_channels(h, gains=gains, **settings)
    if kind == "statistical":
        posed = cfbench.Problem.from_gains(gains, antennas=antennas, pilot_length=2, **settings)
    powers = 10 ** rng.uniform(-1, 2, users)
    powers[0] = 100
    least = least_by_listing(posed, powers)
    z, sigma = posed.affine(posed.best_clusters(powers))
    np.testing.assert_allclose(z @ powers + sigma, least, rtol=1e-8)
    assert cfbench.certify(posed, powers).upper == pytest.approx((powers / least).max(), rel=1e-8)


@pytest.mark.compiled
@pytest.mark.parametrize("solver", ["policy-iteration", "fixed-point"])
@pytest.mark.parametrize("budget", [1, 30])
def test_a_spent_budget_gives_a_limit_and_a_valid_bound(solver, budget):
    posed = case_problem(WHOLE_NETWORK)
    solution = cfbench.solve(posed, solver, budget=budget)
    check = cfbench.certify(posed, solution.powers_mw, solution.clusters, budget=budget)
    assert solution.status == "limit"
    assert check.achieved == pytest.approx(solution.sinr)
    assert solution.sinr <= WHOLE_NETWORK["sinr"] * (1 + 1e-9)
    assert WHOLE_NETWORK["sinr"] < min(solution.upper, check.upper) < np.inf


@pytest.mark.compiled
def test_all_72_aps_of_setup_3_are_solved_and_beat_8():
    few, every = (next(cfbench.load_problems("setup-3", candidates=count)) for count in (8, 72))
    solution = cfbench.solve(every)
    assert solution.status == "optimal"
    assert cfbench.certify(every, solution.powers_mw, solution.clusters).gap < 1e-9
    assert solution.sinr > cfbench.solve(few).sinr


@pytest.mark.compiled
def test_a_search_that_pauses_ends_with_the_same_answer(monkeypatch):
    monkeypatch.setattr(search, "_WORK_PER_CALL", 1)
    solution = cfbench.solve(case_problem(WHOLE_NETWORK))
    assert solution.sinr == pytest.approx(WHOLE_NETWORK["sinr"], rel=1e-9)


@pytest.mark.compiled
def test_ctrl_c_interrupts_a_search_that_would_not_end():
    h = np.random.default_rng(0).standard_normal((300, 1, 120)).view(complex)  # no AP stands out
    posed = cfbench.Problem.from_channels(h, noise_dbm=-40, candidates=300)
    cfbench.solve(case_problem(WHOLE_NETWORK))  # compiles
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 1.0)
    try:
        with pytest.raises(KeyboardInterrupt):
            cfbench.solve(posed, budget=10**15)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
