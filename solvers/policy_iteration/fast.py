"""Policy iteration in the compiled loop that suits the problem. Only that loop is compiled."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from cfbench import Problem, Solution
from cfbench.core.arrays import Complexes, Floats
from cfbench.core.terms import FIXED, MANY_USERS, SCHEMES
from cfbench.problems.uplink.problem import uplink_form

from .._shared.iterates import Iterate, exact_answer
from .._shared.stopping import status

_ROUNDS_BEFORE_SEARCH = 4
_MOST_UNPROVEN_ROUNDS = 30
_MOST_SHARED_ROWS = 64
_NO_PHASES = np.empty((0, 0), np.complex128)


class Progress(NamedTuple):
    sinr: float
    upper: float
    rounds: int
    converged: bool


class _Run:
    """The loops improve `powers`, `chosen` and `weights` in place."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.form, self.tol, self.rounds = problem, uplink_form(problem), tol, 0
        form, self.powers, self.weights = self.form, np.empty(problem.users), None
        self.chosen = np.zeros(form.aps.shape, dtype=bool)
        if form.has_free_weights:
            self.chosen, self.weights = form.largest(), np.zeros(form.terms.signal.shape, complex)

    def iterate(self, until: int) -> Progress:
        """Go on up to the round `until`. After the first call, it only has to find the powers."""
        form, cold = self.form, not self.rounds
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
    form, run = uplink_form(problem), _Run(problem, tol)
    if not (form.has_choice if form.has_free_weights else form.is_searched):
        sinr, upper, rounds, converged = run.iterate(max_iter)
        clusters, weights = form.to_clusters(run.chosen), form.to_weights(run.weights)
        claim = status(converged, sinr, upper)
        return Solution(sinr, run.powers, clusters, claim, rounds, max(upper, sinr), weights)
    from cfbench.problems.uplink.search import choose, choose_locally

    # The loops search long menus locally at most. Search them in full at a loop's answer, and go
    # back to it for as long as that finds better clusters.
    converged = run.iterate(min(max_iter, _ROUNDS_BEFORE_SEARCH)).converged
    while True:
        choice = choose(form, run.powers, run.chosen, budget)
        settled, run.chosen = np.array_equal(choice.ranks, run.chosen), choice.ranks
        if (settled and converged) or run.rounds == max_iter:
            return exact_answer(
                form, Iterate(run.powers, run.rounds, settled and converged), choice
            )
        converged = run.iterate(max_iter).converged
        if not form.has_free_weights and run.rounds < max_iter:
            # The new powers move a few more users, whom a local search finds at less cost.
            before, run.chosen = run.chosen, choose_locally(form, run.powers, run.chosen)
            if not np.array_equal(before, run.chosen):
                converged = run.iterate(max_iter).converged


def _sharing(problem: Problem) -> tuple[Complexes, Floats, int]:
    """One covariance pays where the users have more blocks of it than there are pairs of APs."""
    form, priorities = uplink_form(problem), problem.weights.copy()
    users, rows = form.terms.signal.shape
    pays = form.ap_count**2 < 4 * users * form.aps.shape[1] ** 2 and rows <= _MOST_SHARED_ROWS
    if form.combining == "mmse" and form.phases is not None and pays:
        return form.phases, priorities, form.ap_count
    return _NO_PHASES, priorities, 0


@cache
def _loop(module: str) -> Any:
    return import_module(f".{module}", __package__).compiled_loop
