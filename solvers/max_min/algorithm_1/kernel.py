"""The loop of Algorithm 1, compiled. Line numbers are those of the paper's listing."""

import numpy as np

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.core.terms import LANES, NO_CAP, Terms
from cfbench.kernels.simd import as_index, kernel, lane_sum, load, splat
from cfbench.kernels.subsets import best_subsets
from cfbench.kernels.weights import weigh_all


@kernel
def run(
    rows: Floats,
    noise: Floats,
    starts: Ints,
    p: Floats,
    pmax: Floats,
    tol: float,
    damping: float,
    best: Floats,
    record: float,
    steps: int,
) -> tuple[bool, float, int]:
    """Take up to `steps` steps from the powers `p`, on menus laid out as in `Menus`.

    `rows` and `p` are padded to whole vectors. `best` keeps the powers whose lowest SINR is
    `record`. Returns whether the iteration has converged, the new record and the steps taken.
    """
    users = len(pmax)
    t = np.empty(users)
    for step in range(1, steps + 1):
        # Lines 4 to 6: T_n(p) is the least I_n(p, S) on user n's menu.
        scale = lowest = np.inf
        for n in range(users):
            least = np.inf
            for cluster in range(starts[n], starts[n + 1]):
                total = splat(0.0)
                for i in range(0, rows.shape[1], LANES):
                    total += load(rows, (cluster, i)) * load(p, i)
                least = min(least, lane_sum(total) + noise[cluster])
            t[n] = least
            scale = min(scale, pmax[n] / least)
            lowest = min(lowest, p[n] / least)

        # Line 8: has every power stopped changing?
        converged = True
        for n in range(users):
            converged &= abs(p[n] - scale * t[n]) < tol * p[n]
        if converged or lowest > record:
            record = lowest
            for n in range(users):
                best[n] = p[n]
        if converged:
            return True, record, step

        # Line 7: p ← T(p), scaled to the power limit.
        for n in range(users):
            p[n] = damping * p[n] + (1 - damping) * scale * t[n]
        if damping:
            scale = np.inf
            for n in range(users):
                scale = min(scale, pmax[n] / p[n])
            for n in range(users):
                p[n] *= scale
    return False, record, steps


@kernel
def run_weighted(
    terms: Terms,
    chosen: Bools,
    p: Floats,
    pmax: Floats,
    tol: float,
    damping: float,
    best: Floats,
    record: float,
    steps: int,
) -> tuple[bool, float, int]:
    """Take steps as `run` does, with the best free weights on the best of a short menu."""
    users, rows = terms.signal.shape
    weights = np.empty((users, rows, 2))
    unproven = np.empty(users)
    no_rows = np.empty((users, 0))
    starts = np.arange(users + 1)
    for step in range(1, steps + 1):
        if terms.cap != NO_CAP:
            best_subsets(terms, p, chosen, as_index(0), users, as_index(2**62), unproven)
        t = weigh_all(terms, p, chosen, weights)
        converged, record, _ = run(
            no_rows, t, starts, p, pmax, tol, damping, best, record, as_index(1)
        )
        if converged:
            return True, record, step
    return False, record, steps
