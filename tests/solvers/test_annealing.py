"""The annealer's sums stay true to the model, and its moves keep the limits."""

import numba
import numpy as np
import pytest

import cfbench
from cfbench.certificates.certification import verified
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.solution import bare
from cfbench_solvers.local.annealing import cooling, steps
from cfbench_solvers.local.annealing.rules import rules_of
from cfbench_solvers.local.annealing.schedules import Schedule
from cfbench_solvers.local.dual_view import view_at
from cfbench_solvers.local.lagrangian import Lagrangian
from cfbench_solvers.local.search import Meter
from cfbench_solvers.local.spots import Spot, point_of, powers_at

DOWNLINK = {"link": "downlink"}
SUM = {"objective": "sum-se"}
PILOTS = {"pilot_length": 2}
SLEEP = {"objective": "energy-efficiency", "ap_sleep": True, "link_w": 0.1, "traffic_w": 5}
CASES = [
    SUM | {"max_load": 2, "weights": [1, 2, 3, 1, 2, 3]},
    SUM | {"scheme": "add-ap"},
    SUM | {"scheme": "fixed"},
    {"max_awake": 4, "candidates": 9, "max_cluster": 2, "weights": [1, 2, 3, 1, 2, 3]},
    {"min_cluster": 2, "max_load": 3, "objective": "proportional-fair"},
    SLEEP | PILOTS,
    {"power_rule": "fractional", "max_load": 2},
    {"objective": "least-consumption", "ap_sleep": True, "min_sinr_db": -15},
    DOWNLINK | SUM | {"max_load": 2},
    DOWNLINK | PILOTS | {"max_cluster": 2},
    DOWNLINK | SLEEP,
    DOWNLINK | {"power_rule": "proportional-share", "max_load": 3},
    DOWNLINK | PILOTS | SUM | {"precoding": "mmse", "realizations": 8},
]
FREE_WEIGHTS = [
    {"combining": "lsfd"},
    {"combining": "mmse"},
    {"combining": "lsfd"} | PILOTS,
    {"combining": "lsfd", "set": {"scattering_deg": 10}} | PILOTS,
]


def annealing_of(problem):
    decision = LinkDecision(problem)
    start = cfbench.solve(problem, budget=0)
    rules = rules_of(problem, decision, decision.least > 0, not problem.power_rule)
    spot = Spot(decision.to_links(start.clusters), point_of(problem, start.powers_mw))
    view = view_at(problem, start.powers_mw, np.full(problem.users, 1 / problem.users))
    return cooling.Annealing(problem, rules, spot, view, Meter(), np.random.default_rng(0))


def checked(problem, spot):
    clusters = LinkDecision(problem).form.to_clusters(spot.links)
    powers = powers_at(problem, spot.point) * (1 - 1e-9)
    return verified(problem, bare(powers_mw=powers, clusters=clusters), budget=1)


def sinrs_on_a_random_walk(problem):
    """Return the annealer's SINRs and the certificate's, which also checks every limit."""
    annealing = annealing_of(problem)
    rng = np.random.default_rng(1)
    pairs = []
    links = set()

    def results_of(spot, sinr):
        annealing.meter.spend(100)
        links.add(spot.links.tobytes())
        pairs.append((sinr, checked(problem, spot).user_sinr))
        return rng.normal(size=1)

    annealing.for_function(Schedule(3e4, heat=3.0), results_of, Lagrangian(1, np.ones(1), 1.0, 1.0))
    assert len(pairs) > 100
    assert len(links) > 3
    return np.swapaxes(pairs, 0, 1)


@pytest.mark.compiled
@pytest.mark.parametrize("options", [each for each in CASES if "min_sinr_db" not in each], ids=str)
def test_every_move_keeps_the_limits_and_the_true_sinrs(options):
    own, true = sinrs_on_a_random_walk(next(cfbench.load_problems("small", **options)))
    np.testing.assert_allclose(own, true, rtol=1e-6, atol=1e-9, equal_nan=False)


@pytest.mark.compiled
@pytest.mark.parametrize("options", FREE_WEIGHTS, ids=str)
def test_free_weights_are_the_best_at_first_and_never_flatter(options):
    problem = next(cfbench.load_problems("small", max_load=2, **SUM, **options))
    own, true = sinrs_on_a_random_walk(problem)
    np.testing.assert_allclose(own[0], true[0], rtol=1e-6, atol=1e-9, equal_nan=False)
    assert (own <= true * (1 + 1e-6) + 1e-9).all()


@pytest.mark.compiled
@pytest.mark.parametrize("options", CASES, ids=str)
def test_the_value_that_it_records_is_the_objectives(options):
    problem = next(cfbench.load_problems("small", **options))
    annealing = annealing_of(problem)
    best, _ = annealing.for_objective(Schedule(5e3))
    achieved = checked(problem, best).value(problem)
    recorded = np.exp(annealing.record.value[0] / problem.users)
    mean_weight = problem.weights.mean()
    in_its_units = {
        "max-min": achieved * mean_weight,
        "sum-se": achieved / mean_weight,
        "proportional-fair": achieved,
        "energy-efficiency": achieved / (20 * problem.prelog),
        "least-consumption": 1 / achieved,
    }
    assert recorded == pytest.approx(in_its_units[problem.objective], rel=1e-3)


@pytest.mark.compiled
def test_it_is_compiled_for_one_signature_and_python_takes_the_same_steps(monkeypatch):
    signatures = set()

    def ends(function, options):
        def noted(*arguments):
            signatures.add(tuple(map(numba.typeof, arguments)))
            return function(*arguments)

        annealing = annealing_of(next(cfbench.load_problems("small", **options)))
        with monkeypatch.context() as patch, np.errstate(all="ignore"):
            patch.setattr(cooling, "anneal", noted)
            return annealing.for_objective(Schedule(200.0))[-1]

    for options in (*CASES, FREE_WEIGHTS[1] | {"max_load": 2}):
        compiled = ends(steps.anneal, options)
        plain = ends(steps.anneal.__wrapped__, options)
        assert (compiled.links == plain.links).all()
        np.testing.assert_allclose(compiled.point, plain.point, rtol=1e-5, equal_nan=False)
    assert len(signatures) == 1
