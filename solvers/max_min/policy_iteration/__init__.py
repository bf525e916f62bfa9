"""The default max-min solver of the uplink: evaluate, improve, stop.

`iterate` in `method.py` is the whole method. `dense.py` runs it on the dense terms, and
`structured.py` gives it faster parts where the users share a structure.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cfbench import Solution
from cfbench.batches.stack import Stack
from cfbench.core.arrays import fraction, whole
from cfbench.core.terms import MANY_USERS, SEARCH_BUDGET
from cfbench.kernels.switch import with_kernel
from cfbench.objectives.objective import Kind
from cfbench.problems.base import objective_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.policy import Chooser, best_rows
from cfbench.problems.forms.structured import structure_of
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.problems.solution import amended

from ...declaring import solves
from ...floors import infeasible_solution
from ..iterates import exact_answer
from ..least_power import least_power_answer, targets_of
from . import dense, structured
from .method import descend, iterate, policy_step

_TOL = 1e-12
_MAX_ITER = 500


@with_kernel(".many_drops")
def _solve_many(
    stack: Stack, drops: Sequence[int], tol: float, max_iter: int
) -> list[Solution | None]:
    """Leave every drop to be solved by itself. Only a kernel gains by taking many at once."""
    return [None] * len(drops)


@solves(
    Cases(("uplink",), limits=("shares",)),
    Cases(("uplink",), (Kind.LEAST_POWER,), limits=("shares", "floors")),
    default=True,
    drawn_as=("policy-iteration",),
    at_once=lambda stack, drops: _solve_many(stack, drops, _TOL, _MAX_ITER),
    has_kernels=True,
)
def policy_iteration(
    problem: UserPowerProblem,
    *,
    tol: float = _TOL,
    max_iter: int = _MAX_ITER,
    budget: int = SEARCH_BUDGET,
) -> Solution:
    """Best clusters and weights in turn with Noda's inverse iteration; the fastest.

    A round gives every user its best cluster and weights, and then solves one shifted linear system
    for the powers. The lowest SINR never falls, and about 5 rounds reach the optimum. With equal
    weights, a round costs O(N³ + N²M² + N 2^M) for N users with M candidates. For the least power,
    it goes down from the max-min answer, with one linear system for each policy.

    tol: stop at this certified gap
    max_iter: the most rounds
    budget: the work for one search of a menu that is too long to list
    """
    tol = fraction(tol, "tol")
    max_iter = whole(max_iter, "max_iter")
    form = uplink_form(problem)
    limits = limits_of(problem)
    budget = whole(budget, "budget")
    if objective_of(problem).kind == Kind.LEAST_POWER:
        fair = max_min_answer(problem, partial(policy_iteration, budget=budget))
        if fair and fair.sinr < 1:
            return infeasible_solution(problem, fair)
        start = fair.powers_mw if fair else np.zeros(problem.users)
        last = descend(best_rows(form, budget), targets_of(problem), start, tol, max_iter)
        powers = np.minimum(last.powers, limits.pmax)
        return least_power_answer(problem, powers, last.steps, budget)
    if limits.shares is None:
        return _under_own_limits(problem, tol, max_iter, budget)
    best_at = Chooser(form, budget)
    start = limits.scaled_to_limit(limits.pmax)
    last = iterate(lambda p: best_at(p).affine(form), policy_step, limits, start, tol, max_iter)
    return exact_answer(form, last, best_at(last.powers))


def _under_own_limits(
    problem: UserPowerProblem, tol: float, max_iter: int, budget: int
) -> Solution:
    """Solve max-min where each user has a limit of its own, in the form that suits the problem."""
    form = uplink_form(problem)
    structure = structure_of(form)
    is_sparse = form.users >= MANY_USERS and 10 * form.aps.shape[1] <= form.ap_count
    if structure and (structure == "estimates" or not is_sparse):
        return structured.solve(problem, structure, tol, max_iter)
    solution = dense.solve(problem, tol, max_iter, budget)
    if solution.status == "limit" and form.has_free_weights and form.is_searched:
        from .relaxation import relaxed  # it loads numba

        upper, proof = relaxed(form, limits_of(problem), solution.powers_mw)
        upper = max(solution.sinr, min(solution.upper or np.inf, upper))
        return amended(solution, upper=upper, proof=proof)
    return solution
