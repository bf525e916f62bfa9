"""Policy iteration in the compiled loop that suits the problem. Only that loop is compiled."""

import logging
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from cfbench import Problem, Solution
from cfbench.core.arrays import Complexes, Floats
from cfbench.core.terms import FIXED, MANY_USERS, SCHEMES
from cfbench.problems.network_problem import uplink_form

from ...claims import status
from ..iterates import Iterate, exact_answer

_ROUNDS_BEFORE_SEARCH = 4
_MOST_UNPROVEN_ROUNDS = 30
_MOST_SHARED_ROWS = 64
_FIRST_SHARE = 16  # with free weights, short searches find the clusters, and a full one the bound
_MOST_SHORT_SEARCHES = 8
_NO_PHASES = np.empty((0, 0), np.complex128)


log = logging.getLogger("cfbench")


class Progress(NamedTuple):
    sinr: float
    upper: float
    rounds: int
    converged: bool


class _Run:
    """The loops improve `powers`, `chosen` and `weights` in place."""

    def __init__(self, problem: Problem, tol: float) -> None:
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
        parts = None if self.weights is None else self.weights[..., None].view(np.float64)
        state = self.problem.pmax_mw, self.powers, self.chosen
        scheme = SCHEMES.index(form.scheme) if cold or form.users >= MANY_USERS else FIXED
        if form.users >= MANY_USERS:
            most = min(until - self.rounds, _MOST_UNPROVEN_ROUNDS)
            found = Progress(*_loop("many_users")(form, *state, parts, cold, self.tol, most))
            self.rounds += found.rounds
            if found.converged or self.rounds == until:
                return found
            cold = not found.sinr > 0  # factoring takes over
        rest = cold, self.tol, until - self.rounds
        if parts is None:
            found = Progress(*_loop("equal")(form.terms, scheme, *state, *rest))
        else:
            found = Progress(
                *_loop("free")(form.terms, *_sharing(self.problem), *state, parts, *rest)
            )
        self.rounds += found.rounds
        return found


def solve(problem: Problem, tol: float, max_iter: int, budget: int) -> Solution:
    form = uplink_form(problem)
    run = _Run(problem, tol)
    if not (form.has_choice if form.has_free_weights else form.is_searched):
        sinr, upper, rounds, converged = run.iterate(max_iter)
        clusters = form.to_clusters(run.chosen)
        weights = form.to_weights(run.weights)
        claim = status(converged, sinr, upper)
        return Solution(sinr, run.powers, clusters, claim, rounds, max(upper, sinr), weights)
    from cfbench.problems.forms.search import choose, choose_locally

    # The loops search long menus locally at most. Search them in full at a loop's answer, and go
    # back to it for as long as that finds better clusters.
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
            before = run.chosen
            run.chosen = choose_locally(form, run.powers, run.chosen)
            if not np.array_equal(before, run.chosen):
                converged = run.iterate(max_iter).converged


def _sharing(problem: Problem) -> tuple[Complexes, Floats, int]:
    """Return the arguments of `new_covariance`, which are empty unless one covariance pays.

    It does where the users have more blocks of it than there are pairs of APs.
    """
    form = uplink_form(problem)
    priorities = problem.weights.copy()
    users, rows = form.terms.signal.shape
    pays = form.ap_count**2 < 4 * users * form.aps.shape[1] ** 2 and rows <= _MOST_SHARED_ROWS
    if form.combining == "mmse" and form.phases is not None and pays:
        return form.phases, priorities, form.ap_count
    return _NO_PHASES, priorities, 0


@cache
def _loop(module: str) -> Any:
    return import_module(f".{module}", __package__).compiled_loop
