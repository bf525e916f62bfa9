"""From a user's own problem to its answer, with a bound where there is one."""

import math
from collections.abc import Mapping
from typing import Any

from cfbench import Solution
from cfbench.certificates.bounds.catalogue import prior_bound
from cfbench.certificates.trees.listing import can_list
from cfbench.models.model import FUNCTION, FUNCTIONS
from cfbench.objectives.objective import Kind
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import floors_of, objective_of, variant_of, without_functions
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.own import keeps_constraints
from cfbench.problems.default_solvers import by_default
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.proofs import Unconstrained
from cfbench.problems.solution import amended, with_bound

from ...claims import with_claim
from ...floors import infeasible_solution
from ...progress import best_in_words
from ..search import Meter
from .judge import Judge
from .listing import every_state
from .restarts import OwnSearch
from .sinr_function import searched
from .spaces import DownlinkSpace, SearchSpace, UplinkSpace
from .starts import Starts


def answer(problem: EitherLink, budget: int | None, given: Mapping[str, Any]) -> Solution:
    free = None if given else _without_own(problem, quickly=budget == 0)
    if free and free.status == "infeasible":
        return free
    if not variant_of(problem).traits.isdisjoint(FUNCTIONS):
        assert isinstance(problem, UserPowerProblem)
        return _of_function(problem, budget, given, free)
    meter = Meter(lambda: best_in_words(problem, judge.best_value()))
    powers = given.get("powers_mw")
    space: SearchSpace = (
        UplinkSpace(problem, meter, powers)
        if isinstance(problem, UserPowerProblem)
        else DownlinkSpace(problem, meter, powers)
    )
    judge = Judge(space)
    if not given and can_list(problem):
        return _best_of_all(judge)
    starts = Starts(judge, given)
    measured = [starts.measured(free)] if free else []
    # The optimum without the constraints is the answer if it keeps them.
    is_builtin = judge.objective.kind != Kind.OWN
    if not (is_builtin and free and free.status == "optimal" and judge.has_answer):
        measured += starts.all(is_quick=budget == 0)
        OwnSearch(judge, measured, changes_links="clusters" not in given).run(budget)
    solution = _solution(judge, meter.restarts + 1)
    return solution if given else _bounded(problem, solution, free)


def _of_function(
    problem: UserPowerProblem, budget: int | None, given: Mapping[str, Any], free: Solution | None
) -> Solution:
    """Search the powers, unless the optimum `free` of the constraints keeps them anyway."""
    if free and free.status == "optimal" and objective_of(problem).kind != Kind.OWN:
        outcome = Outcome.of(
            problem, problem.user_sinr(free.powers_mw), free.powers_mw, free.clusters
        )
        if keeps_constraints(problem, outcome):
            return _bounded(problem, amended(free, status="feasible"), free)
    solution = searched(problem, budget, given)
    return solution if given else _bounded(problem, solution, free)


def _bounded(problem: EitherLink, solution: Solution, free: Solution | None) -> Solution:
    """Give an answer to a built-in objective its bound, perhaps from the answer `free`."""
    objective = objective_of(problem)
    if objective.kind == Kind.OWN or solution.status == "limit":
        return solution
    if "own" not in variant_of(problem).traits:
        return with_claim(problem, solution, prior_bound(problem))
    bound = objective.no_bound if free is None or free.bound is None else free.bound
    return with_claim(problem, amended(solution, proof=free and Unconstrained(free)), bound)


def _without_own(problem: EitherLink, quickly: bool) -> Solution | None:
    """Solve the problem without the user's constraints, for a bound or a proof of its floors."""
    variant = variant_of(problem)
    if FUNCTION in variant.traits:
        return None
    if "own" not in variant.traits:  # a standard function's floors are proven by max-min
        fair = max_min_answer(problem)
        return infeasible_solution(problem, fair) if fair and fair.sinr < 1 else None
    if variant.kind == Kind.OWN and not floors_of(problem).any():
        return None
    return by_default(without_functions(problem), quickly=quickly)


def _best_of_all(judge: Judge) -> Solution:
    """List every choice under a power_rule, which proves the optimum."""
    count = sum(1 for _ in map(judge.measure, every_state(judge.space)))
    solution = _solution(judge, count)
    if not judge.has_answer or solution.value == judge.objective.worst:
        return solution
    return with_bound(amended(solution, status="optimal"), judge.objective, solution.value)


def _solution(judge: Judge, iterations: int) -> Solution:
    """Return the best answer so far, or else the nearest to being feasible, without a bound."""
    space = judge.space
    assert judge.best
    state = judge.best.state
    return Solution(
        float((state.sinr / judge.problem.weights).min()),
        space.powers_mw(space.entries(state.point)),
        space.form.to_clusters(state.links),
        "feasible" if judge.has_answer else "limit",
        iterations,
        value=judge.value(state) if judge.has_answer else math.nan,
        pilots=state.posed.pilots if judge.problem.choose_pilots else None,
    )
