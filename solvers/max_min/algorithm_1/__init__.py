"""The paper's Algorithm 1. `algorithm_1` is the listing, and `fast.py` its compiled form."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.kernels.modes import JIT_IS_DISABLED, Mode, using
from cfbench.kernels.switch import with_kernel
from cfbench.models.model import MODELS, STANDARD_FUNCTION
from cfbench.objectives.objective import Kind
from cfbench.problems.base import objective_of, variant_of
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.choice import Choice
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.policy import Chooser, RowsAt, best_rows
from cfbench.problems.forms.structured import structure_of
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ...declaring import solves
from ..iterates import Iterate, exact_answer
from ..least_power import from_max_min, least_power_answer, scale_to_floors, targets_of
from ..menus import entries

_MAX_LISTED_ENTRIES = 2**19  # past this, finding the best clusters anew beats reading their rows
_STEP_OVERHEAD = 64  # a step's fixed cost, in multiplications
_DEFAULT_WORK = 10**11  # multiplications: 10⁹ steps on `small`, where two users can oscillate
_LEAST_DEFAULT_STEPS = 20_000
_MOST_STEPS_WITHOUT_KERNEL = 10**6
_MOST_PLAIN_STEPS = 200_000  # after which a loop has shown itself to be worth compiling
_MOST_YATES_STEPS = 10**5
_MOST_CALLS = 5000  # of an SINR function


def algorithm_1(
    best_at: Callable[[Floats], Choice], limits: Limits, tol: float, max_iter: int, damping: float
) -> Iterate:
    """Run Algorithm 1, and return the best powers that it meets. Line numbers are the paper's."""
    p = limits.scaled_to_limit(limits.pmax)  # line 1
    best = p
    record = 0.0
    for step in range(1, max_iter + 1):  # lines 2 and 3
        choice = best_at(p)  # lines 4 to 6: T_n(p) is the least I_n on user n's menu
        updated = limits.scaled_to_limit(choice.interference)  # line 7
        if (np.abs(p - updated) < tol * p).all():  # line 8
            return Iterate(p, step, True)
        if (lowest := (p / choice.interference).min()) > record:
            best = p
            record = lowest
        if not choice.finished:
            break
        p = limits.scaled_to_limit(damping * p + (1 - damping) * updated)
    return Iterate(best, step, False)


def yates(rows_at: RowsAt, targets: Floats, limits: Limits, tol: float, max_iter: int) -> Iterate:
    """Run Yates's iteration p ← γ T(p), which rises from 0 to the least powers or past a limit."""
    p = np.zeros(len(targets))
    for step in range(1, max_iter + 1):
        z, sigma = rows_at(p)
        scale = scale_to_floors(z, sigma, p, targets)
        if scale <= 1 + tol and limits.loads(scale * p).max() <= 1:
            return Iterate(scale * p, step, True)
        p = targets * (z @ p + sigma)
        if limits.loads(p).max() > 1:
            break
    return Iterate(p, step, False)


@solves(
    Cases(("uplink",), limits=("shares",), models=(*MODELS, STANDARD_FUNCTION)),
    Cases(("uplink",), (Kind.LEAST_POWER,), limits=("shares", "floors")),
    exact=1,
    drawn_as=("fixed-point", "fixed-point:damping=0.5"),
    has_kernels=True,
)
def fixed_point(
    problem: UserPowerProblem,
    *,
    tol: float = 1e-9,
    max_iter: int | None = None,
    damping: float = 0.0,
    budget: int = SEARCH_BUDGET,
) -> Solution:
    """Run the paper's Algorithm 1: p ← T(p), scaled to the power limit.

    A step costs one best cluster per user. Convergence is geometric, but it can take millions of
    steps when two users' powers oscillate, which damping cures. For the least power it is Yates's
    iteration, p ← γ T(p).

    tol: stop when no power changes by this share
    max_iter: the most steps; by default enough for 10¹¹ multiplications
    damping: the share of the old powers that a step keeps
    budget: the work for one search of a menu that is too long to list
    """
    form = uplink_form(problem)
    tol = fraction(tol, "tol")
    damping = fraction(damping, "damping")
    budget = whole(budget, "budget")
    work = _step_work(problem)
    limits = limits_of(problem)
    if objective_of(problem).kind == Kind.LEAST_POWER:
        steps = _MOST_YATES_STEPS if max_iter is None else whole(max_iter, "max_iter")
        last = yates(best_rows(form, budget), targets_of(problem), limits, tol, steps)
        if last.converged:
            return least_power_answer(problem, last.powers, last.steps, budget)
        max_min = partial(fixed_point, damping=0.5, budget=budget)
        return from_max_min(problem, max_min, last.steps, budget)
    has_kernel = _has_kernel(problem, work)
    if max_iter is None:
        max_iter = _default_steps(problem, work, has_kernel)
    stopping = tol, whole(max_iter, "max_iter"), damping
    best_at = Chooser(form, budget)
    if has_kernel:
        last = _on_short_menus(problem, *stopping, work)
    else:
        last = algorithm_1(best_at, limits, *stopping)
    return exact_answer(form, last, best_at(last.powers))


def _has_kernel(problem: UserPowerProblem, step_work: int) -> bool:
    """Tell whether the whole loop has a compiled version for this problem."""
    form = uplink_form(problem)
    if variant_of(problem).has_functions:
        return False
    if form.has_free_weights:
        return not form.is_searched and not structure_of(form)
    return step_work <= _MAX_LISTED_ENTRIES and limits_of(problem).shares is None


def _default_steps(problem: UserPowerProblem, step_work: int, has_kernel: bool) -> int:
    if variant_of(problem).has_functions:
        return _MOST_CALLS
    steps = max(_LEAST_DEFAULT_STEPS, _DEFAULT_WORK // step_work)
    return steps if has_kernel else min(steps, _MOST_STEPS_WITHOUT_KERNEL)


@with_kernel(".fast")
def _on_short_menus(
    problem: UserPowerProblem, tol: float, max_iter: int, damping: float, step_work: int
) -> Iterate:
    """Run Algorithm 1 where it has a kernel, which takes over a loop that proves very long."""
    steps = max_iter if JIT_IS_DISABLED else min(max_iter, _MOST_PLAIN_STEPS)
    last = algorithm_1(Chooser(uplink_form(problem)), limits_of(problem), tol, steps, damping)
    if last.converged or steps == max_iter:
        return last
    with using(Mode.COMPILED):
        return _on_short_menus(problem, tol, max_iter, damping, step_work)


def _step_work(problem: UserPowerProblem) -> int:
    form = uplink_form(problem)
    work = entries(problem) + _STEP_OVERHEAD
    if not form.has_free_weights:
        return work
    size = form.model.rows
    weighing = form.users * (size**2 * (form.users + size) + _STEP_OVERHEAD)
    return work + weighing if form.has_choice else weighing
