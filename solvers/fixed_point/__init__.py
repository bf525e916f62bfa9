"""The paper's Algorithm 1."""

import numpy as np

from cfbench import Problem, Solution
from cfbench.basics.arrays import whole
from cfbench.forms.kernels.simd import padded, zeros
from cfbench.forms.search import choose
from cfbench.forms.terms import SEARCH_BUDGET
from cfbench.problems.uplink import slot_form

from .._shared.menus import Menus, at_limit, entries
from .._shared.stopping import fraction, status
from .kernel import run, run_weighted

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
    steps_per_call = _WORK_PER_CALL // work + 1
    if work <= _MAX_LISTED_ENTRIES and not form.has_free_weights:
        return _on_listed_menus(problem, tol, max_iter, damping, steps_per_call)
    return _on_other_menus(problem, tol, max_iter, damping, budget, steps_per_call)


def _on_listed_menus(
    problem: Problem, tol: float, max_iter: int, damping: float, steps_per_call: int
) -> Solution:
    menus, pmax, users = Menus.of(problem), problem.pmax_mw, problem.users
    width = padded(users)
    rows, powers = zeros(len(menus.rows) * width).reshape(-1, width), zeros(width)
    rows[:, :users], powers[:users] = menus.rows, pmax
    best, record, steps, converged = pmax.copy(), 0.0, 0, False
    while not converged and steps < max_iter:
        allowed = min(steps_per_call, max_iter - steps)
        converged, record, taken = run(
            rows, menus.noise, menus.starts, powers, pmax, tol, damping, best, record, allowed
        )
        steps += taken
    best = at_limit(best, pmax)
    return menus.solution(menus.best(best)[0], best, converged, steps)


def _on_other_menus(
    problem: Problem, tol: float, max_iter: int, damping: float, budget: int, steps_per_call: int
) -> Solution:
    """T(p) is found anew at every step."""
    form, pmax, users = slot_form(problem), problem.pmax_mw, problem.users
    powers, no_rows, starts = zeros(padded(users)), np.empty((users, 0)), np.arange(users + 1)
    powers[:users] = pmax
    best, record, steps, converged = pmax.copy(), 0.0, 0, False
    slots = best_slots = form.largest()
    while not converged and steps < max_iter:
        before, rest = record, (powers, pmax, tol, damping, best, record)
        if form.has_free_weights and not form.is_searched:
            allowed = min(steps_per_call, max_iter - steps)
            converged, record, taken = run_weighted(form.terms, slots, *rest, allowed)
            steps += taken
            continue
        choice = choose(form, powers[:users], slots, budget)
        # With T(p) known, each menu shrinks to one cluster that has T_n as its noise.
        converged, record, _ = run(no_rows, choice.interference, starts, *rest, 1)
        slots, steps = choice.slots, steps + 1
        if record != before:
            best_slots = slots
        if not choice.finished:
            break
    best = at_limit(best, pmax)
    choice = choose(form, best, best_slots, budget)
    sinr, upper = choice.sinr_bounds(best)
    claim, clusters = status(converged and choice.finished, sinr, upper), choice.slots
    weights = form.to_weights(choice.weights)
    return Solution(sinr, best, form.to_clusters(clusters), claim, steps, upper, weights)
