"""The loop of `loops.py` for equal weights, compiled."""

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.core.terms import EXHAUSTIVE, FIXED, MAX_LISTED, NO_CAP, SCHEMES, Terms
from cfbench.kernels.interference import cluster_row
from cfbench.kernels.selection import improve, new_scratch
from cfbench.kernels.simd import as_index, kernel, zeros
from cfbench.kernels.sweeps import wear_down
from cfbench.problems.forms.uplink import UplinkForm

from ...numerics.noda_kernel import (
    damp,
    evaluate,
    has_converged,
    new_state,
    noda_step,
    set_row,
    start,
)
from .method import EQUAL_SOLVES, FIRST_STEPS, Reached

_FIRST_RANKS = 4  # of a long menu, whose local search would take long to shed the rest


def equal_loop(
    form: UplinkForm,
    may_move: bool,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    cold: bool,
    tol: float,
    rounds: int,
) -> Reached:
    scheme = SCHEMES.index(form.scheme) if may_move else FIXED
    return compiled_loop(form.terms, scheme, pmax, powers, chosen, cold, tol, rounds)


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
) -> Reached:
    """Improve `powers` (user,) and `chosen` (user, rank) in place, for at most `rounds` rounds.

    A menu that is too long to list is searched locally, which has no NumPy version.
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
            damp(state, as_index(FIRST_STEPS))
        else:
            noda_step(state, lowest, as_index(EQUAL_SOLVES))
    return achieved, upper, 0, False
