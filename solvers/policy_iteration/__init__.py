"""The default solver: improve the clusters, take a Newton-type step on the powers, repeat."""

import numpy as np

from cfbench import Problem, Solution
from cfbench.basics.arrays import whole
from cfbench.forms.terms import SCHEMES, SEARCH_BUDGET
from cfbench.problems.uplink import slot_form

from .._shared.stopping import fraction, status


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
    terms, pmax, budget = form.terms, problem.pmax_mw, whole(budget, "budget")
    powers, weights = np.empty(form.users), None
    if form.has_free_weights:
        from . import free

        chosen, parts = form.largest(), np.zeros((*terms.signal.shape, 2))
        weights, searches = parts.view(np.complex128)[..., 0], form.has_choice

        def iterate(cold: bool, rounds: int) -> tuple[float, float, int, bool]:
            return free.iterate(terms, pmax, powers, chosen, parts, cold, tol, rounds)
    else:
        from . import equal

        chosen, searches = np.zeros(terms.aps.shape, dtype=bool), form.is_searched

        def iterate(cold: bool, rounds: int) -> tuple[float, float, int, bool]:
            scheme = SCHEMES.index(form.scheme)
            return equal.iterate(terms, scheme, pmax, powers, chosen, cold, tol, rounds)

    sinr, upper, rounds, converged = iterate(True, max_iter)
    if searches:
        from cfbench.forms.search import choose

        # The kernels search long menus locally at most. Search them in full at the kernel's answer,
        # and go back to it for as long as that finds better clusters.
        while True:
            choice = choose(form, powers, chosen, budget)
            settled, chosen = np.array_equal(choice.slots, chosen), choice.slots
            if settled or rounds == max_iter:
                break
            _, _, more, converged = iterate(False, max_iter - rounds)
            rounds += more
        (sinr, upper), weights = choice.sinr_bounds(powers), choice.weights
        converged = converged and settled and choice.finished
    claim, clusters = status(converged, sinr, upper), form.to_clusters(chosen)
    return Solution(
        sinr, powers, clusters, claim, rounds, max(upper, sinr), form.to_weights(weights)
    )
