"""The parts of `structured.py` that have a NumPy version there, compiled."""

import numpy as np

from cfbench.core.arrays import AnyArray, Complexes, Floats
from cfbench.core.terms import Factored
from cfbench.kernels.factored import rows_of, woodbury
from cfbench.kernels.simd import as_index, kernel, padded, summing_kernel

from ...numerics import noda_kernel as noda
from .method import BALANCED, EQUAL_SOLVES, FAR, FIRST_STEPS


@kernel
def balance(z: Floats, sigma: Floats, powers: Floats, pmax: Floats, steps: int) -> Floats:
    """Move towards the best powers for one policy, by at most so many `steps`."""
    users = len(pmax)
    state = noda.new_state(pmax, padded(users))
    for n in range(users):
        state.noise[n] = sigma[n]
        for i in range(users):
            state.transposed[i, n] = z[n, i]
    noda.start(state, powers, False)
    for done in range(steps):
        lowest, highest = noda.evaluate(state)
        if highest - lowest < BALANCED * highest:
            break
        if not done and highest > FAR * lowest:
            noda.damp(state, as_index(FIRST_STEPS))
        else:
            noda.noda_step(state, lowest, as_index(EQUAL_SOLVES))
    return state.powers[:users].copy()


def low_rank_policy(model: Factored, powers: Floats) -> tuple[AnyArray, Floats, Floats]:
    """Return LSFD's best weights on all candidates, with their Z and σ."""
    weights = woodbury(*model[1:], powers)
    return weights, *rows_of(*model[1:], weights)


@kernel
def shifted(gram: Complexes, powers: Floats) -> Complexes:
    """Return the upper triangle of I + √P `gram` √P."""
    matrix = np.empty(gram.shape, np.complex128)
    roots = np.sqrt(powers)
    for n in range(len(powers)):
        for i in range(np.uint64(n), np.uint64(len(powers))):
            entry = gram[n, i]
            scale = roots[n] * roots[i]
            matrix[n, i] = complex(entry.real * scale, entry.imag * scale)
        matrix[n, n] += 1
    return matrix


@summing_kernel
def mmse_rows(
    errors: Complexes, gram: Complexes, powers: Floats, weights: Floats
) -> tuple[Floats, Floats, float]:
    """Return Z and σ from the upper triangle of S, and the factor that magnifies rounding."""
    users = len(powers)
    amplified = 0.0
    z = np.empty((users, users))
    sigma = np.empty(users)
    inverse = 1 / powers
    for n in range(users):
        for i in range(np.uint64(n), np.uint64(users)):
            z[n, i] = z[i, n] = errors[n, i].real ** 2 + errors[n, i].imag ** 2
    for n in range(users):
        diagonal = errors[n, n].real
        rest = errors[n, n].real
        scale = weights[n] * powers[n] / (1 - diagonal) ** 2
        for i in range(users):
            rest -= z[n, i]
            z[n, i] *= scale * inverse[i]
        z[n, n] = 0.0
        sigma[n] = scale * rest
        factor = diagonal * (1 + powers[n] * gram[n, n].real) + 1 / (1 - diagonal)
        amplified = max(amplified, factor) if rest > 0 and diagonal < 1 else np.inf
    return z, sigma, amplified
