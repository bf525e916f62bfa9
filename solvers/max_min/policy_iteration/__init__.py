"""The default max-min solver of the uplink: evaluate, improve, stop.

`iterate` below is the whole method, in NumPy. `fast.py` runs the same steps in compiled loops, and
`structured.py` gives it faster parts where the users share a structure.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from cfbench import Problem, Solution
from cfbench.batches.stack import Stack
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.core.terms import MANY_USERS, ROUNDING_GAP, SEARCH_BUDGET
from cfbench.kernels.switch import with_kernel
from cfbench.objectives.objective import Kind
from cfbench.problems.base import objective_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import least_powers
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.policy import Chooser, RowsAt, best_rows
from cfbench.problems.forms.structured import structure_of
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import limits_of
from cfbench.problems.solution import amended

from ...declaring import solves
from ...floors import infeasible_solution
from ...numerics.noda import damped, inverse_step
from ...progress import Progress
from ..iterates import Iterate, exact_answer
from ..least_power import least_power_answer, targets_of

_TOL = 1e-12
_MAX_ITER = 500
_DAMPED_STEPS = 12

Improve = Callable[[Floats], tuple[Floats, Floats]]
Step = Callable[[Floats, Floats, Floats, Limits], Floats]


def iterate(
    improve: Improve, step: Step, limits: Limits, p: Floats, tol: float, max_iter: int
) -> Iterate:
    """Find the max-min powers from `p`: evaluate, improve, stop.

    A *policy* is every user's cluster and weights. With one, the interference is Z p + σ.
    """
    best = p
    record = 0.0
    last_gap = np.inf
    progress = Progress()
    for rounds in range(1, max_iter + 1):
        z, sigma = improve(p)  # the best policy for these powers
        sinr = p / (z @ p + sigma)
        lowest = sinr.min()
        gap = 1 - lowest / sinr.max()  # the optimum lies between the two
        if gap <= tol or last_gap / 2 <= gap <= ROUNDING_GAP:
            return Iterate(p, rounds, True)
        if progress.is_due:
            progress.say(f"After {rounds} rounds, the gap is {gap:.1e}.")
        if lowest > record:
            best = p
            record = lowest
        p = step(z, sigma, p, limits)  # the best powers for this policy
        last_gap = gap
    return Iterate(best, max_iter, False)


def policy_step(z: Floats, sigma: Floats, p: Floats, limits: Limits) -> Floats:
    """Move towards the best powers for one policy, by a step of Noda's iteration."""
    ratios = (z @ p + sigma) / p
    if ratios.max() > 10 * ratios.min():  # far from the optimum, damped steps gain more
        p = damped(z, sigma, p, limits, _DAMPED_STEPS)
    stepped = inverse_step(z, sigma, p, limits)
    if stepped is None:  # rounding, at an extreme SNR
        return damped(z, sigma, p, limits, _DAMPED_STEPS)
    return limits.scaled_to_limit(stepped)


def descend(rows_at: RowsAt, targets: Floats, p: Floats, tol: float, max_iter: int) -> Iterate:
    """Find the least power from powers that meet the floors: each best policy gets its least."""
    for rounds in range(1, max_iter + 1):
        lower = least_powers(*rows_at(p), targets, p)
        if lower is None:  # rounding, at the very edge of what can be met
            return Iterate(p, rounds, False)
        has_settled = (lower >= p * (1 - tol)).all() or (rounds > 1 and lower.sum() >= p.sum())
        p = lower
        if has_settled:
            return Iterate(p, rounds, True)
    return Iterate(p, max_iter, False)


@cache
def _module(name: str) -> Any:
    """Import a module only when it is needed, since that loads numba."""
    return import_module(f".{name}", __name__)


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
)
def policy_iteration(
    problem: Problem,
    *,
    tol: float = _TOL,
    max_iter: int = _MAX_ITER,
    budget: int = SEARCH_BUDGET,
    compiled: bool = True,
) -> Solution:
    """Best clusters and weights in turn with Noda's inverse iteration; the fastest.

    A round gives every user its best cluster and weights, and then solves one shifted linear system
    for the powers. The lowest SINR never falls, and about 5 rounds reach the optimum. With equal
    weights, a round costs O(N³ + N²M² + N 2^M) for N users with M candidates. For the least power,
    it goes down from the max-min answer, with one linear system for each policy.

    tol: stop at this certified gap
    max_iter: the most rounds
    budget: the work for one search of a menu that is too long to list
    compiled: false runs the plain NumPy version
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
    if (compiled or structure_of(form) == "estimates") and limits.shares is None:
        return _compiled(problem, tol, max_iter, budget)
    best_at = Chooser(form, budget)
    start = limits.scaled_to_limit(limits.pmax)
    last = iterate(lambda p: best_at(p).affine(form), policy_step, limits, start, tol, max_iter)
    return exact_answer(form, last, best_at(last.powers))


def _compiled(problem: Problem, tol: float, max_iter: int, budget: int) -> Solution:
    form = uplink_form(problem)
    structure = structure_of(form)
    is_sparse = form.users >= MANY_USERS and 10 * form.aps.shape[1] <= form.ap_count
    if structure and (structure == "estimates" or not is_sparse):
        found: Solution = _module("structured").solve(problem, structure, tol, max_iter)
    else:
        found = _module("fast").solve(problem, tol, max_iter, budget)
    if found.status == "limit" and form.has_free_weights and form.is_searched:
        upper, proof = _module("relaxation").relaxed(form, limits_of(problem), found.powers_mw)
        return amended(found, upper=max(found.sinr, min(found.upper or np.inf, upper)), proof=proof)
    return found
