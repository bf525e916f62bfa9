"""Every user's best free weights at once, with LANES users' systems solved together."""

from typing import NamedTuple

import numpy as np

from cfbench.basics.arrays import Bools, Complexes, Floats, Ints
from cfbench.forms.kernels.simd import as_index, inner, kernel
from cfbench.forms.kernels.weighing import (
    Workspace,
    new_workspace,
    pick,
    weigh,
    weighted_row,
    write_q,
)
from cfbench.forms.terms import LANES, MOST_ROWS_IN_LANES, Terms

from .covariance import Covariance, new_covariance, shared_row, update
from .lanes import Systems, new_systems, set_matrix, solve_systems
from .state import State, set_row


class Scales(NamedTuple):
    work: Workspace
    systems: Systems
    covariance: Covariance
    phases: Complexes
    sizes: Ints  # (user,): the rows of its cluster


@kernel
def new_scales(
    terms: Terms, chosen: Bools, phases: Complexes, priorities: Floats, aps: int
) -> Scales:
    """The last three are those of `new_covariance`."""
    work, covariance = new_workspace(terms), new_covariance(terms, chosen, phases, priorities, aps)
    sizes, most = np.empty(len(chosen), np.int64), 0
    for n in range(len(chosen)):
        sizes[n] = pick(terms, as_index(n), chosen, work.picked if aps else covariance.order[n])
        most = max(most, sizes[n])
    return Scales(work, new_systems(min(most, MOST_ROWS_IN_LANES)), covariance, phases, sizes)


@inner
def reweigh(terms: Terms, chosen: Bools, scales: Scales, state: State, weights: Floats) -> None:
    """Write the best `weights` at the state's powers, and their rows of Z."""
    users, systems, order = len(chosen), scales.systems, scales.covariance.order
    is_shared = len(scales.covariance.needed) > 0
    update(scales.covariance, state.powers, users)
    for first in range(0, users, LANES):
        lanes, size = min(LANES, users - first), as_index(0)
        for lane in range(lanes):
            size = max(size, scales.sizes[first + lane])
        fits = size <= len(systems.x)
        if fits:
            for lane in range(lanes):
                _set_system(terms, first + lane, as_index(lane), size, state.powers, scales)
            solve_systems(systems, size)
        for lane in range(lanes):
            n = first + lane
            if fits and systems.sound[lane]:
                for j in range(scales.sizes[n]):
                    w, row = complex(systems.x[j, 0, lane], systems.x[j, 1, lane]), order[n, j]
                    w = w * scales.phases[n, row].conjugate() if is_shared else w
                    weights[n, row, 0], weights[n, row, 1] = w.real, w.imag
            else:
                weigh(terms, n, state.powers, chosen, scales.work, weights)
            if is_shared and fits and systems.sound[lane]:
                noise = shared_row(
                    scales.covariance, n, scales.sizes[n], systems.x, as_index(lane), state.first
                )
            else:
                noise = weighted_row(terms, n, weights, state.first)
            set_row(state, n, noise)


@inner
def _set_system(terms: Terms, n: int, lane: int, size: int, powers: Floats, scales: Scales) -> None:
    own, work, shared, lower = scales.sizes[n], scales.work, scales.covariance, scales.systems.lower
    if len(shared.needed):
        set_matrix(scales.systems, lane, shared.upper, shared.places[n], own, size)
        for j in range(own):
            lower[size, j, 0, lane] = shared.channels[shared.places[n, j], 0, n]
            lower[size, j, 1, lane] = shared.channels[shared.places[n, j], 1, n]
    else:
        for j in range(own):
            work.picked[j] = shared.order[n, j]
            lower[size, j, 0, lane], lower[size, j, 1, lane] = terms.signal[n, work.picked[j]], 0.0
        write_q(terms, n, powers, own, work)
        set_matrix(scales.systems, lane, work.upper, shared.rows, own, size)
