"""The loop of `loops.py` for LSFD and MMSE on given clusters, compiled."""

import numpy as np

from cfbench.core.arrays import Bools, Complexes, Floats
from cfbench.core.terms import LANES, Terms
from cfbench.kernels.interference import additive_part
from cfbench.kernels.simd import as_index, inner, kernel, lane_sum, load, splat
from cfbench.kernels.weights import Workspace, new_workspace, weigh, weighted_row
from cfbench.problems.forms.uplink import UplinkForm

from ...numerics.noda import START_STEPS
from ...numerics.noda_kernel import (
    State,
    damp,
    evaluate,
    has_converged,
    new_state,
    noda_step,
    set_row,
    start,
)
from .covariance import Covariance, new_covariance, shared_row, solve_shared, update
from .method import FIRST_MMSE_STEPS, FIRST_STEPS, FREE_SOLVES, INVERSION, ROUGH_ROUNDS, Reached

_MOST_SHARED_ROWS = 64
_NO_PHASES = np.empty((0, 0), np.complex128)


def free_loop(
    form: UplinkForm,
    priorities: Floats,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Complexes,
    cold: bool,
    tol: float,
    rounds: int,
) -> Reached:
    sharing = _sharing(form, priorities.copy())
    parts = weights[..., None].view(np.float64)
    return compiled_loop(form.terms, *sharing, pmax, powers, chosen, parts, cold, tol, rounds)


def _sharing(form: UplinkForm, priorities: Floats) -> tuple[Complexes, Floats, int]:
    """Return the arguments of `new_covariance`, which are empty unless one covariance pays.

    It does where the users have more blocks of it than there are pairs of APs.
    """
    users, rows = form.terms.signal.shape
    pays = form.ap_count**2 < 4 * users * form.aps.shape[1] ** 2 and rows <= _MOST_SHARED_ROWS
    if form.combining == "mmse" and form.phases is not None and pays:
        return form.phases, priorities, form.ap_count
    return _NO_PHASES, priorities, 0


@kernel
def compiled_loop(
    terms: Terms,
    phases: Complexes,
    priorities: Floats,
    aps: int,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Floats,
    cold: bool,
    tol: float,
    rounds: int,
) -> Reached:
    """Improve `powers` and `weights` in place on the clusters `chosen`, for at most `rounds`.

    `phases`, `priorities` and `aps` are those of `new_covariance`.
    """
    users, rows = terms.signal.shape
    state = new_state(pmax, terms.coherent.shape[3])
    weighed = np.zeros(users)
    work = new_workspace(terms)
    covariance = new_covariance(terms, chosen, phases, priorities, aps)
    policy = np.zeros((users, rows, 2))
    group = rows // chosen.shape[1]
    for n in range(users if cold else 0):
        alone = 0.0  # the SINR of unit power if nobody interferes
        for m in range(rows):
            if chosen[n, m // group] and terms.noise[n, m] > 0:
                alone += terms.signal[n, m] ** 2 / terms.noise[n, m]
        powers[n] = alone**-INVERSION
    start(state, powers, False)
    for _ in range(ROUGH_ROUNDS if cold and group == 1 else 0):
        _weigh_roughly(terms, chosen, state, policy)
        damp(state, as_index(START_STEPS))

    achieved = 0.0
    upper = np.inf
    last_gap = np.inf
    for done in range(1, rounds + 1):
        # By Kantorovich's inequality, weights lose only the square of how far Q has moved.
        least = most = 1.0
        for n in range(users):
            change = state.powers[n] / weighed[n]
            least = min(least, change)
            most = max(most, change)
        loss = (most - least) ** 2 / (4 * most * least)
        if not loss <= tol / 4:
            _reweigh(terms, chosen, covariance, phases, work, state, policy)
            for n in range(users):
                weighed[n] = state.powers[n]
            loss = 0.0
        lowest, highest = evaluate(state)
        highest *= 1 + loss
        upper = min(upper, highest)
        gap = 1 - lowest / highest
        converged = has_converged(gap, last_gap, tol)
        if lowest > achieved or converged:
            achieved = lowest
            for n in range(users):
                powers[n] = state.powers[n]
                for m in range(rows):
                    weights[n, m, 0] = policy[n, m, 0]
                    weights[n, m, 1] = policy[n, m, 1]
        if converged or done == rounds:
            return achieved, upper, done, converged
        last_gap = gap
        if cold and done == 1:  # an exact step would trust the first weights too far
            damp(state, as_index(FIRST_MMSE_STEPS if group > 1 else FIRST_STEPS))
        else:
            noda_step(state, lowest, as_index(FREE_SOLVES))
    return achieved, upper, 0, False


@inner
def _reweigh(
    terms: Terms,
    chosen: Bools,
    covariance: Covariance,
    phases: Complexes,
    work: Workspace,
    state: State,
    weights: Floats,
) -> None:
    """Write the best `weights` at the state's powers, and their rows of Z."""
    update(covariance, state.powers, len(chosen))
    for n in range(len(chosen)):
        size = covariance.sizes[n]
        if size and solve_shared(covariance, as_index(n), size, work):
            for j in range(size):
                row = covariance.order[n, j]
                w = complex(work.z[0, j], work.z[1, j]) * phases[n, row].conjugate()
                weights[n, row, 0] = w.real
                weights[n, row, 1] = w.imag
            noise = shared_row(covariance, as_index(n), size, work.z, state.first)
        else:
            weigh(terms, as_index(n), state.powers, chosen, work, weights)
            noise = weighted_row(terms, as_index(n), weights, state.first)
        set_row(state, as_index(n), noise)


@inner
def _weigh_roughly(terms: Terms, chosen: Bools, state: State, weights: Floats) -> None:
    """Take the weights that would be best if Q were diagonal, and write their rows of Z."""
    c = terms.coherent
    powers = state.powers
    for n in range(len(chosen)):
        for m in range(terms.counts[n]):
            total = splat(0.0)
            for i in range(0, len(powers) if c.shape[2] else 0, LANES):
                real = load(c, (n, m, 0, i))
                imag = load(c, (n, m, 1, i))
                total += (real * real + imag * imag) * load(powers, i)
            diagonal = lane_sum(total) + additive_part(terms, as_index(n), as_index(m), powers)
            weights[n, m, 0] = (
                terms.signal[n, m] / diagonal if chosen[n, m] and diagonal > 0 else 0.0
            )
        set_row(state, as_index(n), weighted_row(terms, as_index(n), weights, state.first))
