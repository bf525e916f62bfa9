"""The compiled loop of `policy_iteration`. A *policy* is one cluster for every user."""

from typing import NamedTuple

import numpy as np

from cfbench.basics.arrays import Bools, Floats
from cfbench.forms.kernels.interference import cluster_row
from cfbench.forms.kernels.selection import Scratch, improve, new_scratch
from cfbench.forms.kernels.simd import as_index, empty, inner, kernel, load, store, zeros
from cfbench.forms.terms import LANES, Terms

from .m_matrix import combine, factor, solve

_DAMPED_STEPS = 8
_SOLVES_PER_FACTORING = 6  # at 58 users, a solve costs a tenth of a factoring
_SHIFT_MARGIN = 1 + 1e-12  # keeps λI − Z an M-matrix despite rounding, at any SNR
_ROUNDING_GAP = 1e-10  # a gap below this that has stopped shrinking is as small as it gets


class State(NamedTuple):
    """The iterate. Every axis over the users is padded with zeros to whole vectors."""

    transposed: Floats  # Zᵀ of the policy
    noise: Floats  # σ of the policy
    powers: Floats
    interference: Floats  # Z p + σ
    pmax: Floats  # not padded
    lead: Floats  # a factor by which each user's cluster still beats its others
    swept: Floats  # the powers at which `lead` holds
    first: Floats  # working memory
    second: Floats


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
    users, width = len(pmax), terms.coherent.shape[3]
    v = zeros(7 * width).reshape(7, width)
    transposed = zeros(width * width).reshape(width, width)
    state = State(transposed, v[0], v[1], v[2], pmax, v[3], v[4], v[5], v[6])
    lu, scratch = empty(width * width).reshape(width, width), new_scratch(terms)
    policy = chosen.copy()
    for n in range(users):
        if cold:
            for m in range(terms.counts[n]):
                policy[n, m] = True
        _set_row(terms, as_index(n), policy, state)
        state.powers[n] = state.swept[n] = state.noise[n] if cold else powers[n]
    _scale_to_limit(state)
    if cold:
        _damped_steps(state)

    achieved, upper, last_gap = 0.0, np.inf, np.inf
    for done in range(1, rounds + 1):
        _improve_policy(terms, scheme, policy, state, scratch)
        lowest, highest = _evaluate(state)
        upper, gap = min(upper, highest), 1 - lowest / highest
        converged = gap <= tol or last_gap / 2 <= gap <= _ROUNDING_GAP
        if lowest > achieved or converged:
            achieved = lowest
            for n in range(users):
                powers[n] = state.powers[n]
                for m in range(chosen.shape[1]):
                    chosen[n, m] = policy[n, m]
        if converged or done == rounds:
            return achieved, upper, done, converged
        last_gap = gap
        _noda_step(state, _SHIFT_MARGIN / lowest, lu)
    return achieved, upper, 0, False


@inner
def _improve_policy(
    terms: Terms, scheme: int, policy: Bools, state: State, scratch: Scratch
) -> None:
    """Give each user its best cluster, skipping those whose lead cannot have run out.

    Every I_n is a non-negative mix of the powers and of 1, so no two clusters' I_n can have moved
    apart by more than the spread of the factors by which the powers have changed.
    """
    least = most = 1.0
    for n in range(len(policy)):
        change = state.powers[n] / state.swept[n]
        least, most = min(least, change), max(most, change)
        state.swept[n] = state.powers[n]
    for n in range(len(policy)):
        state.lead[n] *= least / most
        if not state.lead[n] > 1:
            moved, state.lead[n] = improve(
                terms, scheme, as_index(n), state.powers, policy, scratch
            )
            if moved:
                _set_row(terms, as_index(n), policy, state)


@inner
def _set_row(terms: Terms, n: int, policy: Bools, state: State) -> None:
    state.noise[n] = cluster_row(terms, n, policy, state.first)
    for i in range(len(policy)):
        state.transposed[i, n] = state.first[i]


@inner
def _evaluate(state: State) -> tuple[float, float]:
    """Update the interference, and return the lowest and the highest SINR."""
    width = len(state.powers)
    for n in range(0, width, LANES):
        product = combine(state.powers, 0, width, state.transposed, n)
        store(state.interference, n, product + load(state.noise, n))
    lowest, highest = np.inf, 0.0
    for n in range(len(state.pmax)):
        sinr = state.powers[n] / state.interference[n]
        lowest, highest = min(lowest, sinr), max(highest, sinr)
    return lowest, highest


@inner
def _scale_to_limit(state: State) -> None:
    highest = 0.0
    for n in range(len(state.pmax)):
        highest = max(highest, state.powers[n] / state.pmax[n])
    for n in range(len(state.pmax)):
        state.powers[n] = min(state.powers[n] / highest, state.pmax[n])


@inner
def _damped_steps(state: State) -> None:
    """p ← √(p · I(p)), rescaled. It costs N² and quickly finds each power's order of magnitude."""
    for _ in range(_DAMPED_STEPS):
        _evaluate(state)
        for n in range(len(state.pmax)):
            state.powers[n] = np.sqrt(state.powers[n] * state.interference[n])
        _scale_to_limit(state)


@inner
def _noda_step(state: State, shift: float, lu: Floats) -> None:
    """Inverse iteration on λp = Zp + σ, shifted to λ = 1 / lowest SINR.

    The new powers solve (λI − Z) p' = σ + δp, with the largest δ that keeps them within the limit.
    That δ is never negative, so Zp' + σ ≤ λp': the lowest SINR cannot fall.
    """
    factor(state.transposed, shift, lu)
    base, direction = state.first, state.second
    solve(lu, state.noise, base)
    for _ in range(_SOLVES_PER_FACTORING):
        solve(lu, state.powers, direction)
        step = np.inf
        for n in range(len(state.pmax)):
            step = min(step, (state.pmax[n] - base[n]) / direction[n])
        for n in range(len(state.pmax)):
            state.powers[n] = min(base[n] + max(step, 0.0) * direction[n], state.pmax[n])
