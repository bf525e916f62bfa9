"""Algorithm 1 in pieces that Ctrl-C can come between, and its answer."""

import numpy as np

from cfbench import Problem, Solution
from cfbench.forms.kernels.simd import padded, zeros
from cfbench.forms.search import choose
from cfbench.problems.uplink import slot_form

from .._shared.menus import Menus, at_limit
from .._shared.stopping import status
from .kernel import run, run_weighted


def on_listed_menus(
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


def on_other_menus(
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
