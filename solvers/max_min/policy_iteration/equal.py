"""`iterate`, compiled for equal weights."""

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.core.terms import EXHAUSTIVE, MAX_LISTED, NO_CAP, Terms
from cfbench.kernels.interference import cluster_row
from cfbench.kernels.selection import improve, new_scratch
from cfbench.kernels.simd import as_index, kernel, zeros
from cfbench.kernels.sweeps import wear_down

from ...numerics.noda_kernel import (
    damp,
    evaluate,
    has_converged,
    new_state,
    noda_step,
    set_row,
    start,
)

_FIRST_STEPS = 12
_SOLVES_PER_FACTORING = 5  # at 58 users, a solve costs a tenth of a factoring
_FIRST_RANKS = 4  # of a long menu, whose local search would take long to shed the rest


@kernel
def compiled_loop(
    terms: Terms,
    scheme: int,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    cold: bool,
    tol: float,
    rounds: int,
) -> tuple[float, float, int, bool]:
    """Improve `powers` (user,) and `chosen` (user, rank) in place, for at most `rounds` rounds.

    With `cold`, they hold no starting point yet. Returns the best iterate's lowest SINR, the least
    upper bound, the rounds taken, and whether the iteration has converged.
    """
    users = len(pmax)
    policy = chosen.copy()
    state = new_state(pmax, terms.coherent.shape[3])
    scratch = new_scratch(terms)
    lead = zeros(users)
    swept = zeros(users)
    for n in range(users):
        is_long = scheme == EXHAUSTIVE and terms.counts[n] > MAX_LISTED
        free_places = min(terms.cap, _FIRST_RANKS) if is_long else terms.cap
        for m in range(terms.counts[n] if cold else 0):
            policy[n, m] = free_places == NO_CAP or (free_places > 0 and terms.signal[n, m] > 0)
            free_places -= (free_places != NO_CAP) * policy[n, m]
        set_row(state, as_index(n), cluster_row(terms, as_index(n), policy, state.first))
    start(state, powers, cold)

    achieved = 0.0
    upper = np.inf
    last_gap = np.inf
    for done in range(1, rounds + 1):
        wear_down(lead, swept, state.powers)
        for n in range(users):
            if not lead[n] > 1:
                moved, lead[n] = improve(terms, scheme, as_index(n), state.powers, policy, scratch)
                if moved:
                    set_row(
                        state, as_index(n), cluster_row(terms, as_index(n), policy, state.first)
                    )
        lowest, highest = evaluate(state)
        upper = min(upper, highest)
        gap = 1 - lowest / highest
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
        if cold and done == 1:  # an exact step would trust the first clusters too far
            damp(state, as_index(_FIRST_STEPS))
        else:
            noda_step(state, lowest, as_index(_SOLVES_PER_FACTORING))
    return achieved, upper, 0, False
