"""NumPy or compiled changes only the speed: never a method or a budget."""

import numpy as np
import pytest
from support import paper

import cfbench
from cfbench.core import registry
from cfbench.core.terms import MANY_USERS
from cfbench.kernels.modes import Mode, using
from cfbench.problems.default_solvers import declaration_of
from cfbench_solvers.max_min import algorithm_1
from cfbench_solvers.tree import loads

pytestmark = pytest.mark.compiled

FEW = {"set": {"users": 4}}
PILOTS = {"pilot_length": 2}
FIXED = {"scheme": "fixed"}
WIDE = FIXED | {"set": {"aps": 16, "users": 40}, "candidates": 16}
MANY = {"set": {"aps": 64, "users": MANY_USERS}, "drops": 1}
DOWNLINK = {"link": "downlink"}
LEAST = {"objective": "least-power", "min_sinr_db": -25}
SUM = {"objective": "sum-se"}
MENUS = [
    {},
    FIXED,
    {"scheme": "add-ap", "weights": [1, 2, 3, 1, 2, 3]},
    PILOTS | {"max_cluster": 2},
    {"combining": "lsfd"},
    {"combining": "lsfd", "max_cluster": 2},
    {"combining": "mmse"},
    LEAST,
]
CASES = {
    "policy-iteration": [
        *MENUS,
        PILOTS | FIXED,
        PILOTS | {"combining": "lsfd"},
        FEW | PILOTS | {"combining": "mmse", "realizations": 8},
        FEW | PILOTS | DOWNLINK | {"precoding": "mmse", "realizations": 8},
        WIDE,
        WIDE | {"combining": "mmse"},
        WIDE | {"combining": "lsfd", "pilot_length": 10},
        MANY,
        MANY | {"combining": "lsfd"},
    ],
    "fixed-point:damping=0.5": MENUS,
    "dual-newton": [
        DOWNLINK,
        DOWNLINK | PILOTS,
        DOWNLINK | LEAST,
        FEW | {"precoding": "optimal", "candidates": 3},
        FEW | {"precoding": "optimal", "candidates": 9},
    ],
    "log-barrier": [
        FIXED | {"objective": "product-sinr"},
        FIXED | PILOTS | {"objective": "proportional-fair", "min_sinr_db": -25},
    ],
    "branch-and-bound": [FEW | FIXED | SUM, FEW | FIXED | PILOTS | SUM],
    "wmmse:max_iter=40": [SUM, SUM | DOWNLINK],
    "multi-start:budget=4": [FEW | SUM, FEW | SUM | DOWNLINK],
    "precoder-search:budget=2": [FEW | SUM | {"precoding": "optimal"}],
    "load-branching": [{"max_load": 1}, {"max_load": 2}, PILOTS | {"max_load": 2}],
    "load-branching:budget=5": [{"max_load": 1}],
    "link-search:budget=20": [
        FEW | {"max_awake": 3},
        FEW | DOWNLINK | LEAST | {"objective": "least-consumption", "ap_sleep": True},
    ],
    "pilot-search": [FEW | PILOTS | {"choose_pilots": True, "combining": "lsfd"}],
}


def in_both_modes(solve):
    """Return what `solve()` gives in NumPy, and compiled. It poses its problems itself."""
    with using(Mode.PLAIN):
        plain = solve()
    with using(Mode.COMPILED):
        return plain, solve()


def assert_alike(plain, compiled):
    assert [(s.status, s.iterations) for s in plain] == [(s.status, s.iterations) for s in compiled]
    np.testing.assert_allclose([s.value for s in plain], [s.value for s in compiled], rtol=1e-7)


def solutions(solver, options):
    problems = cfbench.load_problems("small", **{"drops": 3} | options)
    return [cfbench.solve(problem, solver) for problem in problems]


@pytest.mark.parametrize(
    ("solver", "options"),
    [(solver, options) for solver, cases in CASES.items() for options in cases],
    ids=str,
)
def test_a_solver_takes_the_same_steps_in_both_modes(solver, options):
    assert_alike(*in_both_modes(lambda: solutions(solver, options)))


@pytest.mark.parametrize(
    ("name", "size"),
    [("surface", {"elements": 2}), ("fluid_antennas", {"aps": 3, "users": 2, "ports": 2})],
)
def test_a_design_takes_the_same_steps_in_both_modes(name, size):
    assert_alike(*in_both_modes(lambda: [cfbench.solve(paper(name, **size), budget=2)]))


def test_every_solver_with_kernels_has_a_case():
    names = [name for name in registry.entries("solver") if registry.is_built_in("solver", name)]
    with_kernels = {name for name in names if declaration_of(name).has_kernels}
    # These two call a user's function, and reach kernels only through the others.
    tested = {name.split(":")[0] for name in CASES} | {"variable-search"}
    assert with_kernels - {"anderson", "own-search"} == tested


@pytest.mark.parametrize("options", [{}, WIDE], ids=str)
def test_a_batch_takes_the_same_steps_in_both_modes(options):
    keywords = {name: value for name, value in options.items() if name != "set"}
    networks = cfbench.load_networks("small", drops=3, set=options.get("set", {}))
    h = np.array([network.h for network in networks])
    assert_alike(*in_both_modes(lambda: cfbench.solve(cfbench.Batch.from_channels(h, **keywords))))


@pytest.mark.parametrize(
    ("solver", "options", "module", "limit"),
    [
        ("fixed-point:damping=0.5", {}, algorithm_1, "_MOST_PLAIN_STEPS"),
        ("load-branching", {"max_load": 1}, loads, "_MOST_PLAIN"),
    ],
)
def test_a_loop_that_outgrows_numpy_keeps_its_budget(solver, options, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    plain, compiled = in_both_modes(lambda: solutions(solver, options))
    assert_alike(plain, compiled)
    assert {solution.status for solution in plain} == {"optimal"}
