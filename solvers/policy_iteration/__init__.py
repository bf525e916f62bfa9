"""The default solver: improve the clusters, take a Newton-type step on the powers, repeat."""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from cfbench import Problem, Solution
from cfbench.basics.arrays import Bools, Complexes, Floats, whole
from cfbench.forms.slots import SlotForm
from cfbench.forms.terms import FIXED, MANY_USERS, MOST_ROWS_IN_LANES, SCHEMES, SEARCH_BUDGET
from cfbench.problems.uplink import slot_form

from .._shared.stopping import fraction, status

_ROUNDS_BEFORE_SEARCH = 4
_MOST_UNPROVEN_ROUNDS = 30
_NO_PHASES = np.empty((0, 0), np.complex128)


def policy_iteration(
    problem: Problem, *, tol: float = 1e-12, max_iter: int = 500, budget: int = SEARCH_BUDGET
) -> Solution:
    """Best clusters and weights in turn with Noda's inverse iteration; the fastest.

    A round gives every user its best cluster and weights, and then solves one shifted linear system
    for the powers. The lowest SINR never falls, and about 5 rounds reach the optimum. With equal
    weights, a round costs O(N³ + N²M² + N 2^M) for N users with M candidates.

    tol: stop at this certified gap
    max_iter: the most rounds
    budget: nodes per search of a menu that is too long to list
    """
    form, tol, max_iter = slot_form(problem), fraction(tol, "tol"), whole(max_iter, "max_iter")
    terms, budget = form.terms, whole(budget, "budget")
    powers, chosen = np.empty(form.users), np.zeros(terms.aps.shape, dtype=bool)
    parts = weights = None
    if form.has_free_weights:
        chosen, parts = form.largest(), np.zeros((*terms.signal.shape, 2))
        weights = parts.view(np.complex128)[..., 0]
    searches = form.has_choice if form.has_free_weights else form.is_searched
    first = min(max_iter, _ROUNDS_BEFORE_SEARCH) if searches else max_iter
    sinr, upper, rounds, converged = _iterate(problem, powers, chosen, parts, True, tol, first)
    if searches:
        from cfbench.forms.search import choose, choose_locally

        # The kernels search long menus locally at most. Search them in full at the kernel's answer,
        # and go back to it for as long as that finds better clusters.
        while True:
            choice = choose(form, powers, chosen, budget)
            settled, chosen = np.array_equal(choice.slots, chosen), choice.slots
            if (settled and converged) or rounds == max_iter:
                break
            *_, more, converged = _iterate(
                problem, powers, chosen, parts, False, tol, max_iter - rounds
            )
            rounds += more
            if form.has_free_weights or rounds == max_iter:
                continue
            # The new powers move a few more users, whom a local search finds at less cost.
            before, chosen = chosen, choose_locally(form, powers, chosen)
            if not np.array_equal(before, chosen):
                *_, more, converged = _iterate(
                    problem, powers, chosen, parts, False, tol, max_iter - rounds
                )
                rounds += more
        (sinr, upper), weights = choice.sinr_bounds(powers), choice.weights
        converged = converged and settled and choice.finished
    claim, clusters = status(converged, sinr, upper), form.to_clusters(chosen)
    return Solution(
        sinr, powers, clusters, claim, rounds, max(upper, sinr), form.to_weights(weights)
    )


def _iterate(
    problem: Problem,
    powers: Floats,
    chosen: Bools,
    weights: Floats | None,
    cold: bool,
    tol: float,
    rounds: int,
) -> tuple[float, float, int, bool]:
    """Run the loop that suits the problem; only that one is imported and compiled."""
    form, pmax = slot_form(problem), problem.pmax_mw
    # After a search of the menus, it only has to find the powers.
    taken, scheme = 0, SCHEMES.index(form.scheme) if cold or form.users >= MANY_USERS else FIXED
    if form.users >= MANY_USERS:
        loop, most = _loop("many_users"), min(rounds, _MOST_UNPROVEN_ROUNDS)
        found: tuple[float, float, int, bool] = loop(
            form, pmax, powers, chosen, weights, cold, tol, most
        )
        if found[3] or found[2] == rounds:
            return found
        taken, cold = found[2], not found[0] > 0  # factoring takes over
    rest = cold, tol, rounds - taken
    if weights is None:
        found = _loop("equal")(form.terms, scheme, pmax, powers, chosen, *rest)
    else:
        phases, aps = _sharing(form)
        found = _loop("free")(
            form.terms, phases, problem.weights.copy(), aps, pmax, powers, chosen, weights, *rest
        )
    return found[0], found[1], found[2] + taken, found[3]


def _sharing(form: SlotForm) -> tuple[Complexes, int]:
    """One covariance pays where the users have more blocks of it than there are pairs of APs."""
    users, rows = form.terms.signal.shape
    pays = form.ap_count**2 < 4 * users * form.terms.aps.shape[1] ** 2
    if form.combining == "mmse" and form.phases is not None and pays and rows <= MOST_ROWS_IN_LANES:
        return form.phases, form.ap_count
    return _NO_PHASES, 0


@cache
def _loop(module: str) -> Any:
    return import_module(f".{module}", __name__).iterate
