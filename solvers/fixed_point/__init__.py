"""The paper's Algorithm 1."""

import numpy as np

from cfbench import Problem, Solution
from cfbench.basics.arrays import whole
from cfbench.forms.kernels.simd import padded, zeros
from cfbench.forms.search import choose
from cfbench.forms.terms import SCHEMES, SEARCH_BUDGET
from cfbench.problems.uplink import slot_form

from .._shared.menus import Menus, at_limit, entries
from .._shared.stopping import fraction, status
from .kernel import run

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
    budget: nodes per search of a menu of over 12 exhaustive candidates
    """
    tol, damping = fraction(tol, "tol"), fraction(damping, "damping")
    budget, work = whole(budget, "budget"), entries(problem) + _STEP_OVERHEAD
    if max_iter is None:
        max_iter = max(_LEAST_DEFAULT_STEPS, _DEFAULT_WORK // work)
    max_iter = whole(max_iter, "max_iter")
    if work <= _MAX_LISTED_ENTRIES:
        return _on_listed_menus(problem, tol, max_iter, damping, _WORK_PER_CALL // work)
    return _on_long_menus(problem, tol, max_iter, damping, budget)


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


def _on_long_menus(
    problem: Problem, tol: float, max_iter: int, damping: float, budget: int
) -> Solution:
    terms, scheme, pmax = slot_form(problem).terms, SCHEMES.index(problem.scheme), problem.pmax_mw
    users, starts = problem.users, np.arange(problem.users + 1)
    powers, no_rows = pmax.copy(), np.empty((users, 0))
    best, record, steps, converged = pmax.copy(), 0.0, 0, False
    slots = best_slots = slot_form(problem).all_slots()
    while not converged and steps < max_iter:
        choice = choose(terms, scheme, powers, slots, budget)
        slots, steps, before = choice.slots, steps + 1, record
        # With T(p) known, each menu shrinks to one cluster that has T_n as its noise.
        converged, record, _ = run(
            no_rows, choice.interference, starts, powers, pmax, tol, damping, best, record, 1
        )
        if record != before:
            best_slots = slots
        if not choice.finished:
            break
    best = at_limit(best, pmax)
    choice = choose(terms, scheme, best, best_slots, budget)
    sinr, upper = choice.sinr_bounds(best)
    claim = status(converged and choice.finished, sinr, upper)
    return Solution(sinr, best, slot_form(problem).to_clusters(choice.slots), claim, steps, upper)
