"""A user without a floor may stay silent, however weak it is."""

import numpy as np
import pytest
from combinations import covering, posed

import cfbench
from cfbench.problems.base import variant_of
from cfbench.problems.completion.senders import solved_among
from cfbench.problems.default_solvers import exact_solvers

pytestmark = [pytest.mark.plain, pytest.mark.filterwarnings("ignore::UserWarning")]


def beside(weak_gain, link, **more):
    options = {"antennas": 8, "pilot_length": 1, "objective": "least-power", "min_se": [1, 0]}
    problem = cfbench.Problem.from_gains([[1e-7, weak_gain]], **options | more)
    return problem if link == "uplink" else problem.downlink()


def least_power_alone(weak_gain):
    """Solve SINR = 8 p γ / (p β + 1) for p, in noise units. The weak user still sends its pilot."""
    beta, weak = np.array([1e-7, weak_gain]) / 10**-9.4
    estimated = 100 * beta**2 / (100 * (beta + weak) + 1)
    floor = 2 ** (200 / 199) - 1
    return floor / (8 * estimated - floor * beta)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("weak_gain", [1e-14, 1e-16, 1e-30])
def test_every_exact_solver_finds_the_least_power_beside_a_weak_user(link, weak_gain):
    problem = beside(weak_gain, link)
    for name in exact_solvers(variant_of(problem)):
        solution = cfbench.solve(problem, name)
        assert solution.status == "optimal", name
        assert solution.value == pytest.approx(least_power_alone(weak_gain), rel=1e-6), name
        assert solution.sinr == 0
        assert cfbench.certify(problem, solution).gap <= 1e-6


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize(
    "more",
    [
        {"max_load": 2},
        {"objective": "least-consumption", "ap_sleep": True},
        {"objective": "sum-se"},
        {"objective": "product-sinr"},
        {"objective": "energy-efficiency"},
    ],
    ids=str,
)
def test_no_search_gives_up_because_of_a_weak_user(link, more):
    problem = beside(1e-16, link, **more)
    solution = cfbench.solve(problem)
    assert solution.status in ("optimal", "feasible")
    assert cfbench.certify(problem, solution).achieved == pytest.approx(solution.value)
    assert solution.value > 0
    if "max_load" in more:
        assert solution.value == pytest.approx(least_power_alone(1e-16), rel=1e-6)


def test_a_function_is_called_with_no_power_for_a_user_without_a_floor():
    def sinr(powers):
        return np.array([powers[0] / (1 + powers[1]), 1e-30 * powers[1]])

    options = {"objective": "least-power", "min_se": [1, 0]}
    problem = cfbench.Problem.from_function(sinr, users=2, standard=True, **options)
    solution = cfbench.solve(problem)
    assert solution.status == "optimal"
    assert solution.powers_mw == pytest.approx([1, 0])


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_floors_out_of_reach_are_confirmed_with_their_margin(link):
    problem = beside(1e-16, link, min_se=[4, 0])
    solution = cfbench.solve(problem)
    assert solution.status == "infeasible"
    assert solution.bound == pytest.approx(8 / (2 ** (4 * 200 / 199) - 1), rel=1e-3)
    with pytest.raises(ValueError, match="proof confirms"):
        cfbench.certify(problem, solution)
    with pytest.raises(ValueError, match="under its floor"):
        cfbench.certify(problem.replace(min_se=[0, 1e-19]), solution)


MODELS = {case[:1] + case[2:4] for case in covering(2)}


@pytest.mark.parametrize(("link", "model", "receiver"), sorted(MODELS))
def test_the_problem_among_some_users_gives_them_the_sinrs_of_the_whole(link, model, receiver):
    whole = posed(link, "max-min", model, receiver, "none").replace(weights=[1, 2, 3])
    if whole.aps > 1 and link != "centralised":
        whole = whole.replace(candidates=[1, 3, 2])
    senders = np.array([True, False, True])
    solution = solved_among(whole, senders, cfbench.solve)
    sinr = cfbench.certify(whole, solution).user_sinr
    assert sinr == pytest.approx(solution.sinr * np.array([1, 0, 3]), rel=1e-6)
    nearly_silent = cfbench.solve(whole.replace(weights=[1, 1e-9, 3]))
    assert solution.sinr == pytest.approx(nearly_silent.sinr, rel=1e-3)


@pytest.mark.parametrize("solver", ["log-barrier", "geometric-program"])
def test_a_floor_that_leaves_another_user_nothing_ends_as_limit(solver):
    options = {"objective": "proportional-fair", "min_sinr_db": [20, -np.inf]}
    problem = cfbench.Problem.from_coefficients([1, 1], [[0, 0], [1, 0]], 1, **options)
    solution = cfbench.solve(problem, solver)
    assert (solution.status, solution.powers_mw.tolist()) == ("limit", [100, 0])


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["product-sinr", "proportional-fair"])
@pytest.mark.parametrize("kind", ["mmse", "local", "optimal"])
@pytest.mark.parametrize("room", [1e-3, 1e-8])
def test_a_product_keeps_some_power_for_a_user_beside_a_floor_at_its_edge(objective, kind, room):
    h = np.array([[[1e-5, 1e-4], [0, 1e-4]]], complex)
    floors = [10 * np.log10(1e-8 / 10**-9.4 * (1 - room)), -np.inf]
    problem = cfbench.Problem.from_channels(h, objective=objective, min_sinr_db=floors)
    problem = problem.replace(combining=kind) if kind == "mmse" else problem.downlink(20, kind)
    solution = cfbench.solve(problem)
    assert cfbench.certify(problem, solution).achieved == pytest.approx(solution.value)
    assert solution.value > 0
