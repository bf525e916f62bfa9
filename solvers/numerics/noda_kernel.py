"""Noda's iteration, compiled. `noda.py` is the plain version."""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.core.terms import LANES, ROUNDING_GAP
from cfbench.kernels.simd import empty, inner, kernel, load, store, zeros

from .m_matrix import combine, factor, solve
from .noda import SHIFT_MARGIN, START_STEPS


class State(NamedTuple):
    """Every axis over the users is padded with zeros to whole vectors."""

    transposed: Floats  # Zᵀ of the policy
    noise: Floats  # σ of the policy
    powers: Floats
    interference: Floats  # Z p + σ
    pmax: Floats  # not padded
    first: Floats  # working memory
    second: Floats
    lu: Floats


@kernel
def new_state(pmax: Floats, width: int) -> State:
    v = zeros(5 * width).reshape(5, width)
    stride = width | LANES  # an odd number of cache lines, so that a column spreads over the cache
    transposed = zeros(width * stride).reshape(width, stride)
    lu = empty(width * stride).reshape(width, stride)
    return State(transposed, v[0], v[1], v[2], pmax, v[3], v[4], lu)


@inner
def set_row(state: State, n: int, noise: float) -> None:
    """Copy user n's row of Z from `state.first` into the policy, with its σ."""
    state.noise[n] = noise
    for i in range(len(state.pmax)):
        state.transposed[i, n] = state.first[i]


@inner
def start(state: State, powers: Floats, cold: bool) -> None:
    """Start from `powers`, or if `cold` from the noise with some damped steps."""
    for n in range(len(powers)):
        state.powers[n] = state.noise[n] if cold else powers[n]
    _scale_to_limit(state)
    damp(state, START_STEPS if cold else 0)


@inner
def damp(state: State, steps: int) -> None:
    """Take the steps p ← √(p · I(p)), which soon find each power's magnitude.

    By Cauchy-Schwarz, the lowest SINR cannot fall.
    """
    for _ in range(steps):
        _interfere(state)
        for n in range(len(state.pmax)):
            state.powers[n] = np.sqrt(state.powers[n] * state.interference[n])
        _scale_to_limit(state)


@inner
def evaluate(state: State) -> tuple[float, float]:
    """Update the interference, and return the lowest and the highest SINR."""
    _interfere(state)
    lowest = np.inf
    highest = 0.0
    for n in range(len(state.pmax)):
        sinr = state.powers[n] / state.interference[n]
        lowest = min(lowest, sinr)
        highest = max(highest, sinr)
    return lowest, highest


@inner
def has_converged(gap: float, last_gap: float, tol: float) -> bool:
    return gap <= tol or last_gap / 2 <= gap <= ROUNDING_GAP


@inner
def noda_step(state: State, lowest: float, solves: int) -> None:
    """Take a step of inverse iteration on λp = Zp + σ, shifted to λ = 1 / lowest SINR.

    The new powers solve (λI − Z) p' = σ + δp, with the largest δ that keeps them within the limit.
    That δ is never negative, so Zp' + σ ≤ λp': the lowest SINR cannot fall.
    """
    factor(state.transposed, SHIFT_MARGIN / lowest, state.lu)
    base = state.first
    direction = state.second
    solve(state.lu, state.noise, base)
    for _ in range(solves):
        solve(state.lu, state.powers, direction)
        step = np.inf
        for n in range(len(state.pmax)):
            step = min(step, (state.pmax[n] - base[n]) / direction[n])
        for n in range(len(state.pmax)):
            state.powers[n] = min(base[n] + max(step, 0.0) * direction[n], state.pmax[n])


@inner
def _interfere(state: State) -> None:
    width = len(state.powers)
    for n in range(0, width, LANES):
        product = combine(state.powers, 0, width, state.transposed, n)
        store(state.interference, n, product + load(state.noise, n))


@inner
def _scale_to_limit(state: State) -> None:
    highest = 0.0
    for n in range(len(state.pmax)):
        highest = max(highest, state.powers[n] / state.pmax[n])
    for n in range(len(state.pmax)):
        state.powers[n] = min(state.powers[n] / highest, state.pmax[n])
