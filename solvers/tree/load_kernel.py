"""The bound on a node of `load_node.py`, compiled."""

import numpy as np

from cfbench.core.arrays import AnyArray, Bools, Floats, Ints
from cfbench.core.terms import LANES
from cfbench.kernels.simd import as_index, inner, kernel, lane_sum, load, splat, zeros
from cfbench.problems.decisions.links import BARRED, KEPT

from ..numerics.m_matrix import factor, solve
from ..numerics.noda import START_STEPS
from ..numerics.noda_kernel import damp, evaluate, new_state, noda_step, start
from .load_node import GAP, MOST_ROUNDS, SHARE, SOLVES


@kernel
def relax(
    rows: Floats,
    noise: Floats,
    bits: Ints,
    typical: Floats,
    typical_powers: Floats,
    pmax: Floats,
    node: AnyArray,
    powers: Floats,
    ceiling: float,
) -> tuple[float, Floats, Bools, Floats]:
    """Bound a node, and return the bound, its powers, the links in use and each link's cost.

    A user's clusters are in the order of their I_n at `typical_powers`, which is `typical`. No I_n
    falls further than the power that has fallen most, so the rest of a list can often be left out.
    """
    users = len(pmax)
    count = node.shape[1]
    width = rows.shape[2]
    state = new_state(pmax, width)
    fallen = 1.0
    barred = np.zeros(users, np.int64)
    kept = np.zeros(users, np.int64)
    policy = np.full(users, -1)
    ranks = np.zeros((users, count), np.bool_)
    costs = np.zeros((users, count))
    for n in range(users):
        for m in range(count):
            barred[n] |= (node[n, m] == BARRED) << m
            kept[n] |= (node[n, m] == KEPT) << m
    start(state, powers, False)
    lowest = highest = 0.0
    for done in range(MOST_ROUNDS):
        fallen = 1.0
        for n in range(users):
            fallen = min(fallen, state.powers[n] / typical_powers[n])
        for n in range(users):
            best, _ = _least(
                rows, noise, bits, typical, state.powers, fallen, n, barred[n], kept[n]
            )
            if best < 0:
                return 0.0, powers, ranks, costs
            if best != policy[n]:
                policy[n] = best
                state.noise[n] = noise[n, best]
                for i in range(users):
                    state.transposed[i, n] = rows[n, best, i]
        lowest, highest = evaluate(state)
        if highest <= ceiling:
            return highest, state.powers[:users].copy(), ranks, costs
        if (
            highest - lowest <= max(GAP * highest, SHARE * (lowest - ceiling))
            or done == MOST_ROUNDS - 1
        ):
            break
        if done == 0:  # the users who have lost a link must first find their level
            damp(state, as_index(START_STEPS))
            lowest, highest = evaluate(state)
        noda_step(state, lowest, as_index(SOLVES))
    # The left Perron vector, from the factors of the transposed matrix.
    z = zeros(width * width).reshape(width, width)
    binding = 0
    total = 0.0
    for n in range(users):
        binding = (
            n if state.powers[n] / pmax[n] > state.powers[binding] / pmax[binding] else binding
        )
        state.first[n] = 0.0
        for i in range(users):
            z[n, i] = rows[n, policy[n], i]
    state.first[binding] = 1.0
    u = state.second
    factor(z, (1 + 1e-9) / lowest, state.lu)
    solve(state.lu, state.first, u)
    for n in range(users):
        total += u[n] * state.interference[n]
    for n in range(users):
        for m in range(count):
            ranks[n, m] = bits[n, policy[n]] >> m & 1
            if ranks[n, m] and node[n, m] != KEPT:
                less = barred[n] | 1 << m
                _, without = _least(
                    rows, noise, bits, typical, state.powers, fallen, n, less, kept[n]
                )
                costs[n, m] = (u[n] / total + 1e-300) * (without - state.interference[n])
    return highest, state.powers[:users].copy(), ranks, costs


@inner
def _least(
    rows: Floats,
    noise: Floats,
    bits: Ints,
    typical: Floats,
    powers: Floats,
    fallen: float,
    n: int,
    barred: int,
    kept: int,
) -> tuple[int, float]:
    """Return user n's best cluster and its I_n, or −1 if it has none."""
    best = -1
    least = np.inf
    for c in range(bits.shape[1]):
        if fallen * typical[n, c] >= least:
            break
        if not bits[n, c] & barred and bits[n, c] & kept == kept:
            total = splat(0.0)
            for i in range(0, len(powers), LANES):
                total += load(rows, (n, c, i)) * load(powers, i)
            if lane_sum(total) + noise[n, c] < least:
                best = c
                least = lane_sum(total) + noise[n, c]
    return best, least
