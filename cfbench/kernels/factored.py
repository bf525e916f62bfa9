"""Compiled weights and rows for `Factored` terms, whose arrays after the first each one takes."""

import numpy as np

from ..core.arrays import AnyArray, Floats
from .simd import summing_kernel


@summing_kernel
def woodbury(
    counts: AnyArray,
    signal: Floats,
    noise: Floats,
    copilot_users: AnyArray,
    coherent: AnyArray,
    noncoherent: Floats,
    lines: AnyArray,
    powers: Floats,
) -> AnyArray:
    """Return LSFD's best weights (user, rank), as `by_woodbury` does.

    Estimation errors keep the small systems well conditioned.
    """
    users, size, ranks = coherent.shape
    w = np.zeros((users, ranks), coherent.dtype)
    heard = np.dot(noncoherent, powers)
    inverse = np.empty(ranks)
    system = np.empty((size, size + 1), coherent.dtype)
    y = np.empty(size, coherent.dtype)
    for n in range(users):
        c = coherent[n]
        count = counts[n]
        for m in range(count):
            inverse[m] = 1 / (noise[n, m] * (1 + heard[lines[n, m]])) if noise[n, m] > 0 else 0.0
        for j in range(size):
            for k in range(j, size):
                total = 0 * c[j, 0]
                for m in range(count):
                    total += c[j, m].conjugate() * inverse[m] * c[k, m]
                system[j, k] = total
            total = 0 * c[j, 0]
            for m in range(count):
                total += c[j, m].conjugate() * inverse[m] * signal[n, m]
            system[j, size] = total
            system[j, j] += 1 / powers[copilot_users[n, j]]
        for j in range(size):
            for k in range(j + 1, size):
                for i in range(k, size + 1):
                    system[k, i] -= system[j, k].conjugate() / system[j, j] * system[j, i]
        for j in range(size - 1, -1, -1):
            y[j] = system[j, size]
            for k in range(j + 1, size):
                y[j] -= system[j, k] * y[k]
            y[j] /= system[j, j]
        for m in range(count):
            w[n, m] = signal[n, m] * inverse[m]
        for j in range(size):
            for m in range(count):
                w[n, m] -= y[j] * c[j, m] * inverse[m]
    return w


@summing_kernel
def rows_of(
    counts: AnyArray,
    signal: Floats,
    noise: Floats,
    copilot_users: AnyArray,
    coherent: AnyArray,
    noncoherent: Floats,
    lines: AnyArray,
    w: AnyArray,
) -> tuple[Floats, Floats]:
    """Return Z and σ as `weighted_rows` does, for weights `w` whose signal is real."""
    users = len(counts)
    is_shared = len(noncoherent) < lines.size
    scales = np.empty(users)
    sigma = np.empty(users)
    powers = np.empty(w.shape[1])
    on_lines = np.zeros((users, len(noncoherent) if is_shared else users))
    for n in range(users):
        own = total = 0.0
        for m in range(counts[n]):
            powers[m] = (w[n, m] * w[n, m].conjugate()).real * noise[n, m]
            own = own + w[n, m].real * signal[n, m]
            total = total + powers[m]
        scales[n] = 1 / own**2
        sigma[n] = total / own**2
        for m in range(counts[n]):
            if is_shared:
                on_lines[n, np.uint64(lines[n, m])] = powers[m] * scales[n]
            for i in range(0 if is_shared else users):
                on_lines[n, i] += powers[m] * scales[n] * noncoherent[lines[n, m], i]
    z = np.dot(on_lines, noncoherent) if is_shared else on_lines
    for n in range(users):
        for j in range(copilot_users.shape[1]):
            leak = 0 * coherent[n, j, 0]
            for m in range(counts[n]):
                leak += w[n, m].conjugate() * coherent[n, j, m]
            z[n, copilot_users[n, j]] += abs(leak) ** 2 * scales[n]
    return z, sigma
