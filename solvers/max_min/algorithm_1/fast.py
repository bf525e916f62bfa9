"""Run the compiled loop of Algorithm 1, in pieces that Ctrl-C can come between."""

from functools import partial

from cfbench.kernels.simd import padded, zeros
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..iterates import Iterate
from ..menus import Menus
from .kernel import run, run_weighted

_WORK_PER_CALL = 10**8


def on_short_menus(
    problem: UserPowerProblem, tol: float, max_iter: int, damping: float, step_work: int
) -> Iterate:
    form = uplink_form(problem)
    pmax = problem.pmax_mw
    users = problem.users
    powers = zeros(padded(users))
    powers[:users] = pmax
    if form.has_free_weights:
        loop = partial(run_weighted, form.terms, form.largest())
    else:
        menus = Menus.of(problem)
        rows = zeros(len(menus.rows) * len(powers)).reshape(-1, len(powers))
        rows[:, :users] = menus.rows
        loop = partial(run, rows, menus.noise, menus.starts)
    best = pmax.copy()
    record = 0.0
    steps = 0
    converged = False
    while not converged and steps < max_iter:
        allowed = min(_WORK_PER_CALL // step_work + 1, max_iter - steps)
        converged, record, taken = loop(powers, pmax, tol, damping, best, record, allowed)
        steps += taken
    return Iterate(limits_of(problem).scaled_to_limit(best), steps, converged)
