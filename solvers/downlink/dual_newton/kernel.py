"""Each user's T_n(q, λ), with its first and second derivatives in the multipliers' logarithms.

`link_dual.py` defines B, ŷ and Π. On the links in use, 1 / T = ‖y‖² for the shortest y with
B y = a, and y holds √D u / T for the links.

Gram-Schmidt gives Π from the rows of B, one for each link. With fewer leaks than links, as in the
statistical model, it gives I − Π from B's null space instead, which has one vector for each leak.
"""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.core.terms import LANES
from cfbench.kernels.simd import as_index, inner, kernel, lane_sum, load, peek, splat, store

_ENTERS = 1e-13  # a link comes into use if it lacks more than this share of its signal
_TRIES = 3  # of flipping every wrong link without fewer being wrong, before flipping one at a time


class Network(NamedTuple):
    """The links, with the APs in use numbered anew and each last axis padded to whole vectors."""

    aps: Ints
    signal: Floats
    interfered_users: Ints
    coherent_gains: Floats
    noncoherent: Floats
    lines: Ints
    by_null_space: bool
    is_signed: bool  # whether u may be negative, so that every link stays in use


class Found(NamedTuple):
    """What `evaluate` writes. A *side* has the users and then the APs, or else the padded users."""

    active: Bools  # (user, rank): the links in use, which the next call starts from
    least: Floats  # T: (user,)
    beams: Floats  # u: (user, rank)
    gradient: Floats  # of log T: (user, side)
    rows: Floats  # (row, side): diag(ŷ) times a vector of the basis, and times √weight
    # Σ weight · diag(ŷ)², if the basis is that of the null space:
    diagonal: Floats  # (side,)
    on_lines: Floats  # (line,): what multiplies (q d)(q d)ᵀ
    mixed: Floats  # (AP, padded user): λ d, without q


class _Work(NamedTuple):
    basis: Floats  # (vector, padded leaks and then padded ranks)
    y: Floats  # (1, the same)
    z: Floats  # (vector,)
    roots: Floats  # the same: √q for the leaks, and 1 / √D for the links
    factors: Floats  # (rank,)
    used: Ints  # the ranks in use


@kernel
def evaluate(
    net: Network, q: Floats, prices: Floats, weights: Floats, first: int, found: Found
) -> tuple[int, int]:
    """Take users from `first` on while `found.rows` has room; return the next, and the rows.

    `q` is padded. `weights` (user,) are those of the Hessians, which are left out where they are 0.
    """
    leak_count = net.coherent_gains.shape[1]
    ranks = net.aps.shape[1]
    offset = (leak_count + LANES - 1) // LANES * LANES
    width = offset + net.signal.shape[1]
    most = leak_count if net.by_null_space else ranks
    work = _Work(
        np.zeros((most, width)),
        np.zeros((1, width)),
        np.zeros(most),
        np.zeros(width),
        np.zeros(net.signal.shape[1]),
        np.zeros(ranks, np.int64),
    )
    heard = np.empty(len(net.noncoherent))
    rows = 0
    for line in range(len(heard)):
        total = splat(0.0)
        for i in range(0, len(q), LANES):
            total += load(net.noncoherent, (line, i)) * load(q, i)
        heard[line] = lane_sum(total)
    y = work.y
    roots = work.roots
    for n in range(first, len(net.aps)):
        if rows + most > len(found.rows):
            return n, rows
        for k in range(leak_count):
            roots[k] = np.sqrt(q[net.interfered_users[n, k]])
        for m in range(ranks):
            roots[offset + m] = 1 / np.sqrt(prices[net.aps[n, m]] + heard[net.lines[n, m]])
        count, size, strength = _pivot(net, as_index(n), offset, found.active, work)
        found.least[n] = 1 / strength
        scale = 1 / np.sqrt(strength)
        for i in range(width):
            y[0, i] *= scale
        for m in range(ranks):
            u = y[0, offset + m] * roots[offset + m] * scale
            found.beams[n, m] = u if net.is_signed else max(u, 0.0)
        _emit(net, as_index(n), q, prices, work, count, y, as_index(0), 1.0, found.gradient, n)
        if weights[n] > 0:
            scale = np.sqrt(weights[n])
            for j in range(size):
                _emit(
                    net, as_index(n), q, prices, work, count, work.basis, j, scale, found.rows, rows
                )
                rows += 1
            if net.by_null_space:
                _add_identity(net, as_index(n), prices, work, count, weights[n], found)
    return len(net.aps), rows


@kernel
def add_sparse(sign: float, rows: Floats, users: int, hessian: Floats) -> None:
    """Add sign · rowsᵀ rows to the lower triangle, for rows with few entries past the users'."""
    places = np.empty(rows.shape[1], np.uint64)
    whole = users // LANES * LANES
    for row in range(len(rows)):
        count = 0
        for j in range(whole, rows.shape[1]):
            places[count] = j
            count += rows[row, j] != 0
        for t in range(count):
            j = places[t]
            factor = sign * peek(rows, (row, j))
            for i in range(0, whole, LANES):
                store(hessian, (j, i), load(hessian, (j, i)) + factor * load(rows, (row, i)))
            for k in range(t + 1):
                hessian[j, places[k]] += factor * peek(rows, (row, places[k]))
    for j in range(whole):
        for i in range(0, j + 1, LANES):
            total = splat(0.0)
            for row in range(len(rows)):
                total += peek(rows, (row, j)) * load(rows, (row, i))
            store(hessian, (j, i), load(hessian, (j, i)) + sign * total)


@kernel
def add_diagonals(net: Network, q: Floats, found: Found, hessian: Floats) -> None:
    """Add what `found` holds of Σ weight · diag(ŷ)² to the Hessian's lower triangle."""
    users = len(net.aps)
    aps = len(found.mixed)
    for n in range(users):
        for i in range(0, n + 1, LANES):
            total = splat(0.0)
            for line in range(len(net.noncoherent)):
                weight = peek(found.on_lines, line) * peek(net.noncoherent, (line, n))
                total += weight * load(net.noncoherent, (line, i))
            store(hessian, (n, i), load(hessian, (n, i)) + total * load(q, i) * peek(q, n))
    for r in range(aps):
        for i in range(0, len(q), LANES):  # q's padding is 0
            added = load(found.mixed, (r, i)) * load(q, i)
            store(hessian, (users + r, i), load(hessian, (users + r, i)) + added)
    for j in range(len(hessian)):
        hessian[j, j] += found.diagonal[j]


@inner
def _pivot(net: Network, n: int, offset: int, active: Bools, work: _Work) -> tuple[int, int, float]:
    """Solve user n's non-negative least squares by block principal pivoting.

    Murty's rule is the safeguard.

    Returns the links in use, the vectors in the basis, and 1 / T, or more if it was cut short.
    """
    ranks = net.aps.shape[1]
    y = work.y
    lack = work.factors
    fewest = ranks + 1
    tries = _TRIES
    count = as_index(0)
    size = as_index(0)
    missing = 0.0
    for left in range(20 + 4 * ranks, -1, -1):
        count = 0
        for m in range(ranks):
            work.used[count] = m
            count += active[n, m]
        if net.by_null_space:
            size = _by_null_space(net, n, offset, count, work)
        else:
            size = _by_rows(net, n, offset, count, work)
        for m in range(0, len(lack), LANES):
            total = load(net.signal, (n, m))
            for k in range(net.coherent_gains.shape[1]):
                total -= peek(work.roots, k) * peek(y, (0, k)) * load(net.coherent_gains, (n, k, m))
            store(lack, m, total)
        wrong = 0
        last = 0
        missing = 0.0
        for m in range(ranks):
            enters = not active[n, m] and lack[m] > _ENTERS * net.signal[n, m]
            missing += enters * (lack[m] * work.roots[offset + m]) ** 2
            lack[m] = enters or (y[0, offset + m] < 0 and not net.is_signed)
            wrong = wrong + (lack[m] > 0)
            last = m if lack[m] else last
        if not wrong or not left:
            break
        tries = _TRIES if wrong < fewest else tries - 1
        fewest = min(fewest, wrong)
        for m in range(0 if tries > 0 else last, last + 1):
            active[n, m] ^= lack[m] > 0
    return count, size, _dot(y, as_index(0), y, as_index(0)) + missing


@inner
def _by_rows(net: Network, n: int, offset: int, count: int, work: _Work) -> int:
    basis = work.basis
    y = work.y
    z = work.z
    for j in range(count):
        m = work.used[j]
        right = net.signal[n, work.used[j]]
        _clear(basis, j)
        for k in range(net.coherent_gains.shape[1]):
            basis[j, k] = peek(work.roots, k) * peek(net.coherent_gains, (n, k, m))
        basis[j, offset + m] = 1 / work.roots[offset + m]
        for t in range(j):
            right -= _project(basis, j, basis, t, 0.0) * z[t]
        z[j] = right * _normalise(basis, j)
    # Backwards, as Björck does, so that a basis that is not quite orthogonal does no harm.
    _clear(y, as_index(0))
    for j in range(count - 1, -1, -1):
        _project(y, as_index(0), basis, j, z[j])
    return count


@inner
def _by_null_space(net: Network, n: int, offset: int, count: int, work: _Work) -> int:
    basis = work.basis
    y = work.y
    roots = work.roots
    _clear(y, as_index(0))
    for j in range(count):
        m = work.used[j]
        y[0, offset + m] = peek(net.signal, (n, m)) * peek(roots, offset + m)
    for k in range(len(basis)):
        _clear(basis, k)
        basis[k, k] = 1.0
        for j in range(count):
            m = work.used[j]
            basis[k, offset + m] = (
                -roots[k] * peek(net.coherent_gains, (n, k, m)) * peek(roots, offset + m)
            )
        for t in range(k):
            _project(basis, k, basis, t, 0.0)
        _normalise(basis, k)
        _project(y, as_index(0), basis, k, 0.0)
    return len(basis)


@inner
def _emit(
    net: Network,
    n: int,
    q: Floats,
    prices: Floats,
    work: _Work,
    count: int,
    vectors: Floats,
    j: int,
    scale: float,
    out: Floats,
    row: int,
) -> None:
    """Turn scale · ŷ · vectors[j], which is over the columns of B, into a row over q and λ."""
    y = work.y
    offset = work.y.shape[1] - net.signal.shape[1]
    users = len(net.aps)
    for t in range(count):
        m = work.used[t]
        root = peek(work.roots, offset + m)
        work.factors[t] = (
            scale * peek(vectors, (j, offset + m)) * peek(y, (0, offset + m)) * root**2
        )
    for i in range(0, len(q), LANES):
        total = splat(0.0)
        for t in range(count):
            line = _entry(net.lines, n, work.used[t])
            total += peek(work.factors, t) * load(net.noncoherent, (line, i))
        store(out, (row, i), total * load(q, i))
    for r in range(users, out.shape[1]):
        out[row, r] = 0.0
    for t in range(count):
        ap = _entry(net.aps, n, work.used[t])
        out[row, np.uint64(users + ap)] += work.factors[t] * peek(prices, ap)
    for k in range(net.coherent_gains.shape[1]):
        out[row, np.uint64(net.interfered_users[n, k])] += scale * vectors[j, k] * y[0, k]


@inner
def _add_identity(
    net: Network, n: int, prices: Floats, work: _Work, count: int, weight: float, found: Found
) -> None:
    y = work.y
    offset = work.y.shape[1] - net.signal.shape[1]
    width = net.noncoherent.shape[1]
    for k in range(net.coherent_gains.shape[1]):
        found.diagonal[net.interfered_users[n, k]] += weight * y[0, k] ** 2
    for t in range(count):
        m = work.used[t]
        ap = net.aps[n, m]
        line = net.lines[n, m]
        share = weight * (y[0, offset + m] * work.roots[offset + m] ** 2) ** 2
        found.on_lines[line] += share
        found.diagonal[len(net.aps) + ap] += share * prices[ap] ** 2
        for i in range(0, width, LANES):
            added = share * prices[ap] * load(net.noncoherent, (line, i))
            store(found.mixed, (ap, i), load(found.mixed, (ap, i)) + added)


@inner
def _entry(table: Ints, n: int, m: int) -> int:
    return table[np.uint64(n), np.uint64(m)]  # type: ignore[no-any-return]


@inner
def _dot(first: Floats, j: int, second: Floats, k: int) -> float:
    total = splat(0.0)
    for i in range(0, first.shape[1], LANES):
        total += load(first, (j, i)) * load(second, (k, i))
    return float(lane_sum(total))


@inner
def _project(vectors: Floats, j: int, basis: Floats, k: int, wanted: float) -> float:
    """Give vectors[j] the `wanted` part along basis[k], and return the part that it had."""
    part = _dot(vectors, j, basis, k)
    for i in range(0, basis.shape[1], LANES):
        store(vectors, (j, i), load(vectors, (j, i)) + (wanted - part) * load(basis, (k, i)))
    return part


@inner
def _normalise(basis: Floats, j: int) -> float:
    scale = 1 / np.sqrt(_dot(basis, j, basis, j))
    for i in range(0, basis.shape[1], LANES):
        store(basis, (j, i), load(basis, (j, i)) * scale)
    return float(scale)


@inner
def _clear(vectors: Floats, j: int) -> None:
    for i in range(0, vectors.shape[1], LANES):
        store(vectors, (j, i), splat(0.0))
