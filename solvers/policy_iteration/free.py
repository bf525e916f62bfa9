"""The compiled loop for free weights, where a *policy* is every user's weights on its cluster."""

import numpy as np

from cfbench.basics.arrays import Bools, Floats
from cfbench.forms.kernels.simd import as_index, kernel
from cfbench.forms.kernels.weighing import new_workspace, set_powers, weigh, weighted_row
from cfbench.forms.terms import Terms

from .state import evaluate, has_converged, new_state, noda_step, set_row, start


@kernel
def iterate(
    terms: Terms,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Floats,
    cold: bool,
    tol: float,
    rounds: int,
) -> tuple[float, float, int, bool]:
    """As `equal.iterate`, but `chosen` stays, and the best iterate's `weights` are written."""
    users, rows = terms.signal.shape
    state, work = new_state(pmax, terms.coherent.shape[3]), new_workspace(terms)
    policy, group = np.zeros((users, rows, 2)), rows // chosen.shape[1]
    for n in range(users if cold else 0):
        for m in range(rows):  # the best weights if nobody interferes
            if chosen[n, m // group] and terms.noise[n, m] > 0:
                policy[n, m, 0] = terms.signal[n, m] / terms.noise[n, m]
        set_row(state, as_index(n), weighted_row(terms, as_index(n), policy, state.first))
    start(state, powers, cold)

    achieved, upper, last_gap = 0.0, np.inf, np.inf
    for done in range(1, rounds + 1):
        set_powers(work, state.powers)
        for n in range(users):
            weigh(terms, as_index(n), state.powers, chosen, work, policy)
            set_row(state, as_index(n), weighted_row(terms, as_index(n), policy, state.first))
        lowest, highest = evaluate(state)
        upper, gap = min(upper, highest), 1 - lowest / highest
        converged = has_converged(gap, last_gap, tol)
        if lowest > achieved or converged:
            achieved = lowest
            for n in range(users):
                powers[n] = state.powers[n]
                for m in range(rows):
                    weights[n, m, 0], weights[n, m, 1] = policy[n, m, 0], policy[n, m, 1]
        if converged or done == rounds:
            return achieved, upper, done, converged
        last_gap = gap
        noda_step(state, lowest)
    return achieved, upper, 0, False
