"""The default solver: improve the clusters, take a Newton-type step on the powers, repeat."""

import numpy as np

from cfbench import Problem, Solution
from cfbench.basics.arrays import whole
from cfbench.forms.search import choose
from cfbench.forms.terms import EXHAUSTIVE, MAX_LISTED, SCHEMES, SEARCH_BUDGET
from cfbench.problems.uplink import slot_form

from .._shared.stopping import fraction, status
from .kernel import iterate


def policy_iteration(
    problem: Problem, *, tol: float = 1e-12, max_iter: int = 500, budget: int = SEARCH_BUDGET
) -> Solution:
    """Best clusters in turn with Noda's inverse iteration; the fastest.

    A round gives every user its best cluster and then solves one shifted linear system for the
    powers. The lowest SINR never falls, and about 5 rounds reach the optimum. A round costs
    O(N³ + N²M² + N 2^M) for N users with M candidates.

    tol: stop at this certified gap
    max_iter: the most rounds
    budget: nodes per search of a menu of over 12 exhaustive candidates
    """
    tol, max_iter = fraction(tol, "tol"), whole(max_iter, "max_iter")
    budget = whole(budget, "budget")
    terms, scheme = slot_form(problem).terms, SCHEMES.index(problem.scheme)
    powers, chosen = np.empty(problem.users), np.zeros(terms.aps.shape, dtype=bool)
    sinr, upper, rounds, converged = iterate(
        terms, scheme, problem.pmax_mw, powers, chosen, True, tol, max_iter
    )
    if scheme == EXHAUSTIVE and terms.aps.shape[1] > MAX_LISTED:
        # The kernel only searches long menus locally. Search them in full at its answer, and go
        # back to it for as long as that finds better clusters.
        while True:
            choice = choose(terms, scheme, powers, chosen, budget)
            settled, chosen = np.array_equal(choice.slots, chosen), choice.slots
            if settled or rounds == max_iter:
                break
            _, _, more, converged = iterate(
                terms, scheme, problem.pmax_mw, powers, chosen, False, tol, max_iter - rounds
            )
            rounds += more
        sinr, upper = choice.sinr_bounds(powers)
        converged = converged and settled and choice.finished
    claim = status(converged, sinr, upper)
    return Solution(
        sinr, powers, slot_form(problem).to_clusters(chosen), claim, rounds, max(upper, sinr)
    )
