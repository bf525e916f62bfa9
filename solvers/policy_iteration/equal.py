"""The compiled loop for equal weights, where a *policy* is one cluster for every user."""

import numpy as np

from cfbench.basics.arrays import Bools, Floats
from cfbench.forms.kernels.interference import cluster_row
from cfbench.forms.kernels.selection import improve, new_scratch
from cfbench.forms.kernels.simd import as_index, inner, kernel, zeros
from cfbench.forms.terms import NO_CAP, Terms

from .state import evaluate, has_converged, new_state, noda_step, set_row, start


@kernel
def iterate(
    terms: Terms,
    scheme: int,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    cold: bool,
    tol: float,
    rounds: int,
) -> tuple[float, float, int, bool]:
    """Improve `powers` (user,) and `chosen` (user, slot) in place, for at most `rounds` rounds.

    With `cold`, they hold no starting point yet. Returns the best iterate's lowest SINR, the least
    upper bound, the rounds taken, and whether the iteration has converged.
    """
    users, policy = len(pmax), chosen.copy()
    state, scratch = new_state(pmax, terms.coherent.shape[3]), new_scratch(terms)
    lead, swept = zeros(users), zeros(users)
    for n in range(users):
        room = terms.cap
        for m in range(terms.counts[n] if cold else 0):
            policy[n, m] = terms.cap == NO_CAP or (room > 0 and terms.signal[n, m] > 0)
            room -= policy[n, m]
        set_row(state, as_index(n), cluster_row(terms, as_index(n), policy, state.first))
    start(state, powers, cold)

    achieved, upper, last_gap = 0.0, np.inf, np.inf
    for done in range(1, rounds + 1):
        _wear_down(lead, swept, state.powers)
        for n in range(users):
            if not lead[n] > 1:
                moved, lead[n] = improve(terms, scheme, as_index(n), state.powers, policy, scratch)
                if moved:
                    set_row(
                        state, as_index(n), cluster_row(terms, as_index(n), policy, state.first)
                    )
        lowest, highest = evaluate(state)
        upper, gap = min(upper, highest), 1 - lowest / highest
        converged = has_converged(gap, last_gap, tol)
        if lowest > achieved or converged:
            achieved = lowest
            for n in range(users):
                powers[n] = state.powers[n]
                for m in range(chosen.shape[1]):
                    chosen[n, m] = policy[n, m]
        if converged or done == rounds:
            return achieved, upper, done, converged
        last_gap = gap
        noda_step(state, lowest)
    return achieved, upper, 0, False


@inner
def _wear_down(lead: Floats, swept: Floats, powers: Floats) -> None:
    """`lead` is a factor by which each user's cluster beats its others at the powers `swept`.

    Every I_n is a non-negative mix of the powers and of 1, so no two clusters' I_n can have moved
    apart by more than the spread of the factors by which the powers have changed. A user whose
    lead outlasts that need not look at its menu.
    """
    least = most = 1.0
    for n in range(len(lead)):
        change = powers[n] / swept[n]
        least, most = min(least, change), max(most, change)
        swept[n] = powers[n]
    for n in range(len(lead)):
        lead[n] *= least / most
