"""The paper's Algorithm 1."""

from cfbench import Problem, Solution
from cfbench.basics.arrays import whole
from cfbench.forms.terms import SEARCH_BUDGET
from cfbench.problems.uplink import slot_form

from .._shared.menus import entries
from .._shared.stopping import fraction

_MAX_LISTED_ENTRIES = 2**19  # past this, finding the best clusters anew beats reading their rows
_STEP_OVERHEAD = 64  # a step's fixed cost, in multiplications
_DEFAULT_WORK = 10**11  # multiplications: 10⁹ steps on `small`, where two users can oscillate
_LEAST_DEFAULT_STEPS = 20_000
_WORK_PER_CALL = 10**8  # Python sees Ctrl-C only between calls of a kernel


def fixed_point(
    problem: Problem,
    *,
    tol: float = 1e-9,
    max_iter: int | None = None,
    damping: float = 0.0,
    budget: int = SEARCH_BUDGET,
) -> Solution:
    """The paper's Algorithm 1: p ← T(p), scaled to the power limit.

    A step costs one best cluster per user. Convergence is geometric, but it can take millions of
    steps when two users' powers oscillate, which damping cures.

    tol: stop when no power changes by this share
    max_iter: the most steps; by default enough for 10¹¹ multiplications
    damping: the share of the old powers that a step keeps
    budget: nodes per search of a menu that is too long to list
    """
    form, tol, damping = slot_form(problem), fraction(tol, "tol"), fraction(damping, "damping")
    budget, work = whole(budget, "budget"), entries(problem) + _STEP_OVERHEAD
    if form.has_free_weights:
        size = form.terms.signal.shape[1]
        work = work * form.has_choice + form.users * (
            size**2 * (form.users + size) + _STEP_OVERHEAD
        )
    if max_iter is None:
        max_iter = max(_LEAST_DEFAULT_STEPS, _DEFAULT_WORK // work)
    max_iter = whole(max_iter, "max_iter")
    from . import loops

    steps_per_call = _WORK_PER_CALL // work + 1
    if work <= _MAX_LISTED_ENTRIES and not form.has_free_weights:
        return loops.on_listed_menus(problem, tol, max_iter, damping, steps_per_call)
    return loops.on_other_menus(problem, tol, max_iter, damping, budget, steps_per_call)
