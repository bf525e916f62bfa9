"""MMSE's received covariance R = I + Σ_i p_i h_i h_iᴴ, which all users share.

A user's Q lacks only its own term, so R⁻¹h_n has the direction of its best weights.
"""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Complexes, Floats, Ints
from cfbench.core.terms import LANES, Terms
from cfbench.kernels.gram import Rows, gram
from cfbench.kernels.simd import as_index, inner, kernel, load, peek, splat, store, zeros
from cfbench.kernels.weights import Workspace, cholesky, substitute


class Covariance(NamedTuple):
    """Rows run over the antennas of all APs."""

    channels: Floats  # (row, 2, user)
    upper: Floats  # (row, 2, row): only the blocks that are needed
    needed: Bools  # (AP, AP): whether one cluster has both
    rows: Ints  # 0, 1, 2, ...
    order: Ints  # (user, the terms' row): its cluster's rows in the terms, by ascending AP
    places: Ints  # likewise, the same rows here
    sizes: Ints  # (user,): the rows of its cluster; 0 if the covariance is empty
    priorities: Floats  # (user,): the weights in the objective


@kernel
def new_covariance(
    terms: Terms, chosen: Bools, phases: Complexes, priorities: Floats, aps: int
) -> Covariance:
    """Set up the covariance for the clusters `chosen`. With `aps` of 0 it is empty."""
    users, rows = terms.signal.shape
    width = terms.coherent.shape[3]
    group = rows // chosen.shape[1]
    total = aps * group
    ranks = np.empty(chosen.shape[1], np.int64)
    channels = zeros(total * 2 * width).reshape(total, 2, width)
    needed = np.zeros((aps, aps), np.bool_)
    every = np.empty(max(total, rows), np.int64)
    order = np.empty((users, rows), np.int64)
    places = np.empty((users, rows), np.int64)
    sizes = np.zeros(users, np.int64)
    for j in range(len(every)):
        every[j] = j
    for n in range(users if aps else 0):
        count = 0
        for m in range(terms.counts[n]):
            if chosen[n, m]:
                place = count
                count = count + 1
                while place and terms.aps[n, ranks[place - 1]] > terms.aps[n, m]:
                    ranks[place] = ranks[place - 1]
                    place = place - 1
                ranks[place] = m
        sizes[n] = count * group
        for place in range(count):
            r = terms.aps[n, ranks[place]]
            for k in range(group):
                row = ranks[place] * group + k
                at = r * group + k
                order[n, place * group + k] = row
                places[n, place * group + k] = at
                if not needed[r, r]:  # turn this user's row back, and add its own channel
                    x = phases[n, row].real
                    y = phases[n, row].imag
                    for i in range(0, width, LANES):
                        u = load(terms.coherent, (n, row, 0, i))
                        v = load(terms.coherent, (n, row, 1, i))
                        store(channels, (at, 0, i), x * u - y * v)
                        store(channels, (at, 1, i), x * v + y * u)
                    own = terms.signal[n, row] * np.sqrt(priorities[n])
                    channels[at, 0, n] = x * own
                    channels[at, 1, n] = y * own
            for other in range(place, count):
                needed[r, terms.aps[n, ranks[other]]] = True
    return Covariance(
        channels, np.empty((total, 2, total)), needed, every, order, places, sizes, priorities
    )


@inner
def update(covariance: Covariance, powers: Floats, users: int) -> None:
    aps = len(covariance.needed)
    rows = Rows(covariance.channels, covariance.rows, powers, users)
    group = len(covariance.upper) // max(aps, 1)
    for r in range(aps):
        for s in range(r, aps):
            if covariance.needed[r, s]:
                j = as_index(r * group)
                k = as_index(s * group)
                gram(rows, j, j + group, k, k + group, covariance.upper)
        for j in range(r * group, (r + 1) * group if covariance.needed[r, r] else 0):
            covariance.upper[j, 0, j] += 1.0


@inner
def solve_shared(covariance: Covariance, n: int, size: int, work: Workspace) -> bool:
    """Write R⁻¹h_n into `work.z`. False if that would lose too many digits."""
    u = work.upper
    at = covariance.places[n]
    for j in range(size):
        row = at[np.uint64(j)]
        for part in range(2):
            for k in range(j // LANES * LANES, u.shape[2], LANES):
                store(u, (j, part, k), splat(0.0))
            for k in range(j, size):
                u[j, part, np.uint64(k)] = peek(covariance.upper, (row, part, at[np.uint64(k)]))
            u[j, part, size] = covariance.channels[row, part, n]
    if not cholesky(u, size):
        return False
    for j in range(size):
        work.z[0, j] = u[j, 0, size]
        work.z[1, j] = u[j, 1, size]
    substitute(u, size, work.z)
    return True


@inner
def shared_row(covariance: Covariance, n: int, size: int, x: Floats, row: Floats) -> float:
    """Write z into `row` and return σ, as `weighted_row` does for the weights x (2, row).

    It reads channels that stay in the cache.
    """
    h = covariance.channels
    at = covariance.places[n]
    noise = 0.0
    for j in range(size):
        noise += peek(x, (0, j)) ** 2 + peek(x, (1, j)) ** 2
    for i in range(0, len(row), LANES):
        pu = pv = qu = qv = splat(0.0)
        for j in range(size):
            p = peek(x, (0, j))
            q = peek(x, (1, j))
            place = at[np.uint64(j)]
            u = load(h, (place, 0, i))
            v = load(h, (place, 1, i))
            pu = pu + p * u
            pv = pv + p * v
            qu = qu + q * u
            qv = qv + q * v
        store(row, i, (pu + qv) * (pu + qv) + (pv - qu) * (pv - qu))
    scale = covariance.priorities[n] / row[n]
    row[n] = 0.0
    for i in range(0, len(row), LANES):
        store(row, i, load(row, i) * scale)
    return float(noise * scale)
