"""The compiled loop for free weights, where a *policy* is every user's weights on its cluster."""

import numpy as np

from cfbench.basics.arrays import Bools, Complexes, Floats
from cfbench.forms.kernels.simd import as_index, kernel
from cfbench.forms.kernels.weighing import set_powers, sharing_workspace, weigh, weighted_row
from cfbench.forms.terms import Terms

from .state import evaluate, has_converged, new_state, noda_step, set_row, start

_INVERSION = 0.8  # of the gains, for MMSE's first powers; maximum-ratio weights would mislead it


@kernel
def iterate(
    terms: Terms,
    phases: Complexes,
    aps: int,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Floats,
    cold: bool,
    tol: float,
    rounds: int,
) -> tuple[float, float, int, bool]:
    """As `equal.iterate`, but `chosen` stays, and the best iterate's `weights` are written.

    `phases` and `aps` are those of `sharing_workspace`.
    """
    users, rows = terms.signal.shape
    state, work = new_state(pmax, terms.coherent.shape[3]), sharing_workspace(terms, phases, aps)
    policy, group = np.zeros((users, rows, 2)), rows // chosen.shape[1]
    for n in range(users if cold else 0):
        alone = 0.0
        for m in range(rows):  # the best weights if nobody interferes
            if chosen[n, m // group] and terms.noise[n, m] > 0:
                policy[n, m, 0] = terms.signal[n, m] / terms.noise[n, m]
                alone += policy[n, m, 0] * terms.signal[n, m]
        powers[n] = alone**-_INVERSION
        if group == 1:
            set_row(state, as_index(n), weighted_row(terms, as_index(n), policy, state.first))
    start(state, powers, cold and group == 1)

    achieved, upper, last_gap = 0.0, np.inf, np.inf
    for done in range(1, rounds + 1):
        # By Kantorovich's inequality, weights lose only the square of how far Q has moved.
        least = most = 1.0
        for n in range(users):
            change = state.powers[n] / work.roots[n] ** 2
            least, most = min(least, change), max(most, change)
        loss = (most - least) ** 2 / (4 * most * least)
        if not loss <= tol / 4:
            set_powers(work, state.powers)
            for n in range(users):
                weigh(terms, as_index(n), state.powers, chosen, work, policy)
                set_row(state, as_index(n), weighted_row(terms, as_index(n), policy, state.first))
            loss = 0.0
        lowest, highest = evaluate(state)
        highest *= 1 + loss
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
        noda_step(state, lowest, 2 if gap > 1e-3 else 4)  # the weights will move anyway
    return achieved, upper, 0, False
