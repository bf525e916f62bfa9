"""No point from HiGHS is used unchecked, and a rejected one rules nothing out."""

import re

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, OptimizeResult
from support import ROOT, problem

import cfbench
from cfbench.core.programs import Undecided, solve_program
from cfbench.problems.forms import association
from cfbench_solvers.max_min.linear_programs import Unreliable, is_feasible

pytestmark = pytest.mark.plain
COSTS = np.array([1.0, 2.0, 3.0])
TWO_OF_THREE = [LinearConstraint(np.ones((1, 3)), 2, 2)]


def claimed(x):
    x = np.array(x, float)
    return OptimizeResult(status=0, success=True, x=x, fun=0.0, mip_dual_bound=0.0)


@pytest.fixture(params=[0.0, 1.0, np.nan, None], ids=["zeros", "ones", "nan", "no point"])
def faulty_highs(request, monkeypatch):
    """Give every program the same useless answer, and yield the list of the calls."""
    calls = []

    def milp(costs, **_):
        calls.append(costs)
        if request.param is None:
            return OptimizeResult(status=2, message="(HiGHS Status 2: Model error)", x=None)
        return claimed(np.full(len(costs), request.param))

    monkeypatch.setattr(scipy.optimize, "milp", milp)
    association._fewest_links.cache_clear()
    yield calls
    association._fewest_links.cache_clear()


@pytest.mark.parametrize("is_whole", [False, True])
def test_a_program_gives_its_optimum_or_none(is_whole):
    point = solve_program(COSTS, TWO_OF_THREE, is_whole=is_whole)
    assert (point.x.tolist(), point.least_cost) == ([1, 1, 0], 3)
    assert solve_program(COSTS, TWO_OF_THREE, (0, 0.5), is_whole) is None


@pytest.mark.parametrize(
    "x",
    [[1, 0, 0], [1, 1, 1], [2, 0, 0], [1, 2, -1], [0.9, 1, 0.1], [1, 1, np.nan]],
    ids=["under a row", "over a row", "over a bound", "under a bound", "not whole", "nan"],
)
def test_a_point_that_breaks_anything_is_rejected(x, monkeypatch):
    answers = iter([claimed(x), claimed(x), claimed(x), claimed([0, 1, 1 - 1e-7])])
    monkeypatch.setattr(scipy.optimize, "milp", lambda *_, **__: next(answers))
    bounds = ([0, 0, 0], [1, 2, 1])
    with pytest.raises(Undecided):
        solve_program(COSTS, TWO_OF_THREE, bounds, is_whole=True)
    assert solve_program(COSTS, TWO_OF_THREE, bounds, is_whole=True).x.tolist() == [0, 1, 1]


def test_bare_powers_still_get_clusters_within_the_limit(faulty_highs):
    posed = next(cfbench.load_problems("small", max_load=1))
    with pytest.warns(UserWarning, match="better ones may exist"):
        clusters = posed.best_clusters(posed.pmax_mw)
    assert faulty_highs
    assert clusters.sum(axis=1).max() == 1
    assert clusters.any(axis=0).all()


@pytest.mark.parametrize("solver", ["strongest-users", "random-links", "switch-off"])
@pytest.mark.parametrize(
    "limits",
    [{"max_load": 1}, {"max_load": 2, "min_cluster": 2, "aps": 4}, {"max_awake": 2}],
    ids=str,
)
def test_links_that_exist_are_still_found(limits, solver, faulty_highs):
    posed = problem(candidates=4, **limits)
    solution = cfbench.solve(posed, solver)
    assert faulty_highs
    assert cfbench.certify(posed, solution).achieved > 0


def hidden_cover():
    """Make a case in which APs 1 and 2 serve everyone, but AP 0 serves the most."""
    mask = np.array([[1, 1, 0, 1, 1, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]], bool)
    gains = mask * np.array([[1e-8], [1e-9], [1e-9]])
    return cfbench.Problem.from_channels(np.sqrt(gains)[:, None], candidates=mask, max_awake=2)


def test_the_integer_program_finds_the_aps_that_a_greedy_choice_misses():
    clusters = cfbench.solve(hidden_cover(), "strongest-users").clusters
    assert clusters.any(axis=1).tolist() == [False, True, True]


def test_aps_that_were_not_ruled_out_are_not_called_impossible(faulty_highs):
    with pytest.raises(cfbench.Unsupported, match="stopped at its limit, so such APs may exist"):
        hidden_cover()
    with pytest.raises(cfbench.Unsupported, match="can be served only by"):
        problem(aps=2, users=3, candidates=2, max_load=1)


@pytest.mark.parametrize("x", [[60, 60], [-1, 50], [np.nan, 0], [np.inf, 0]], ids=str)
@pytest.mark.parametrize("faults", [1, 4])
def test_a_point_from_cvxpy_that_breaks_a_constraint_is_solved_again(x, faults, monkeypatch):
    import cvxpy as cp

    unknowns = cp.Variable(2, nonneg=True)
    program = cp.Problem(cp.Maximize(unknowns @ [2, 1]), [cp.sum(unknowns) <= 100])
    solve = program.solve
    spoiled = [np.array(x, float)] * faults

    def faulty(**settings):
        solve(**settings)
        if spoiled:
            unknowns.save_value(spoiled.pop())

    monkeypatch.setattr(program, "solve", faulty)
    if faults == 1:
        assert is_feasible(program)
        assert unknowns.value == pytest.approx([100, 0])
    else:
        with pytest.raises(Unreliable):
            is_feasible(program)


def test_one_file_alone_calls_scipys_programs():
    folders = ("cfbench", "solvers", "scenarios", "benchmarks")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    callers = [path.name for path in sources if re.search(r"\b(milp|linprog)\b", path.read_text())]
    assert callers == ["programs.py"]
