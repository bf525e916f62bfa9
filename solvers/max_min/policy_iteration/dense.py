"""Policy iteration on the dense terms, in the loop that suits the problem."""

import logging
from typing import NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.terms import MANY_USERS
from cfbench.kernels.modes import Mode, using
from cfbench.problems.forms.policy import choose
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ...claims import max_min_status
from ..iterates import Iterate, exact_answer
from .loops import equal_loop, free_loop

_ROUNDS_BEFORE_SEARCH = 4
_MOST_UNPROVEN_ROUNDS = 30
_FIRST_SHARE = 16  # with free weights, short searches find the clusters, and a full one the bound
_MOST_SHORT_SEARCHES = 8


log = logging.getLogger("cfbench")


class Progress(NamedTuple):
    sinr: float
    upper: float
    rounds: int
    converged: bool


class _Run:
    """The loops improve `powers`, `chosen` and `weights` in place."""

    def __init__(self, problem: UserPowerProblem, tol: float) -> None:
        self.problem = problem
        self.form = uplink_form(problem)
        self.tol = tol
        self.rounds = 0
        form = self.form
        self.powers = np.empty(problem.users)
        self.weights = None
        self.chosen = np.zeros(form.aps.shape, dtype=bool)
        if form.has_free_weights:
            self.chosen = form.largest()
            self.weights = np.zeros(form.terms.signal.shape, complex)

    def iterate(self, until: int) -> Progress:
        """Go on up to the round `until`. After the first call, it only has to find the powers."""
        form = self.form
        cold = not self.rounds
        state = self.problem.pmax_mw, self.powers, self.chosen
        has_many_users = form.users >= MANY_USERS
        may_move = cold or has_many_users
        if has_many_users:
            from .many_users import newton_loop  # it loads SciPy

            rounds = min(until - self.rounds, _MOST_UNPROVEN_ROUNDS)
            progress = Progress(*newton_loop(form, *state, self.weights, cold, self.tol, rounds))
            self.rounds += progress.rounds
            if progress.converged or self.rounds == until:
                return progress
            cold = not progress.sinr > 0  # factoring takes over
        rest = cold, self.tol, until - self.rounds
        if self.weights is None:
            progress = Progress(*equal_loop(form, may_move, *state, *rest))
        else:
            progress = Progress(*free_loop(form, self.problem.weights, *state, self.weights, *rest))
        self.rounds += progress.rounds
        return progress


def solve(problem: UserPowerProblem, tol: float, max_iter: int, budget: int) -> Solution:
    form = uplink_form(problem)
    run = _Run(problem, tol)
    if not (form.has_choice if form.has_free_weights else form.is_searched):
        sinr, upper, rounds, converged = run.iterate(max_iter)
        clusters = form.to_clusters(run.chosen)
        weights = form.to_weights(run.weights)
        claim = max_min_status(converged, sinr, upper)
        return Solution(sinr, run.powers, clusters, claim, rounds, max(upper, sinr), weights)
    # The search of a menu that is too long to list has no NumPy version.
    with using(Mode.COMPILED if form.is_searched and not form.has_free_weights else None):
        return _with_searches(run, max_iter, budget)


def _with_searches(run: _Run, max_iter: int, budget: int) -> Solution:
    """Search the menus in full at a loop's answer, and go back to it while that finds better.

    The loops themselves search long menus locally at most.
    """
    form = run.form
    converged = run.iterate(min(max_iter, _ROUNDS_BEFORE_SEARCH)).converged
    allowed = budget // _FIRST_SHARE + 1 if form.has_free_weights else budget
    searches = 0
    while True:
        searches += 1
        choice = choose(form, run.powers, run.chosen, allowed)
        settled = np.array_equal(choice.ranks, run.chosen)
        run.chosen = choice.ranks
        if not choice.finished:
            lowest, upper = choice.sinr_bounds(run.powers)

            if allowed < budget and (settled or searches == _MOST_SHORT_SEARCHES):
                log.info(f"The gap is {1 - lowest / upper:.0%}; the search of the menus goes on.")
                allowed = budget
                settled = False
            elif allowed == budget and form.has_free_weights and not settled:
                # Another search would cost as much. These clusters only need their powers.
                run.iterate(max_iter)
                last = Iterate(run.powers, run.rounds, False)
                return exact_answer(form, last, choose(form, run.powers, run.chosen, budget))
        if (settled and converged) or run.rounds == max_iter:
            return exact_answer(
                form, Iterate(run.powers, run.rounds, settled and converged), choice
            )
        converged = run.iterate(max_iter).converged
        if not form.has_free_weights and run.rounds < max_iter:
            # The new powers move a few more users, whom a local search finds at less cost.
            from .sweeping import choose_locally  # it loads numba

            before = run.chosen
            run.chosen = choose_locally(form, run.powers, run.chosen)
            if not np.array_equal(before, run.chosen):
                converged = run.iterate(max_iter).converged
