"""Exact search for a non-empty 0/1 vector x with xᵀQx < θ (aᵀx)².

Q is positive semidefinite and a ≥ 0. A node is a box: each x_m is held at 0 or 1, or is free.
The open nodes live in arrays that the caller owns, so a search can pause and go on.
docs/power-control.md derives the two tests that close nodes.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.terms import LANES, MAX_LISTED, Terms
from .interference import padded_form
from .local_search import add_row, descend, evaluate
from .simd import as_index, inner, kernel, lane_sum, load, maximum, minimum, splat, store

PRECISION = 1e-11  # a finished search proves that nothing is better by more than this share
_SWEEPS = 12  # of coordinate descent at one node; the bound is valid wherever they stop

# What a node holds, each over the ranks: its box, a point y in the box, and Qy.
LOW, HIGH, POINT, GRADIENT = range(4)


class Tree(NamedTuple):
    """A search in progress."""

    stack: Floats  # (node, LOW to GRADIENT, padded rank)
    cursor: Ints  # the number of open nodes, and the first rank of the next root


@kernel
def explore(
    q: Floats,
    signal: Floats,
    count: int,
    cap: int,
    best: Bools,
    tree: Tree,
    slack: float,
    nodes: int,
) -> tuple[bool, int, float]:
    """Improve `best` until no cluster beats it by the share `slack`, visiting at most `nodes`.

    `q` and `signal` are padded with zeros. Returns whether the search is finished, the nodes
    visited, and θ: if it is finished, a lower bound on every cluster's value.
    """
    stack = tree.stack
    cursor = tree.cursor
    a = signal[:count]
    spare = stack[len(stack) - 1]
    if cursor[0] == 0 and cursor[1] == 0:
        descend(q, a, best, spare, cap)
    numerator, strength = evaluate(q, a, best, spare[0])
    theta = numerator / (strength * strength) * (1 - slack)
    for visited in range(nodes):
        if cursor[0] == 0:
            # Root m holds the clusters whose first AP with any signal is in rank m.
            while cursor[1] < count and a[cursor[1]] == 0:
                cursor[1] += 1
            if cursor[1] == count or not theta > 0:
                return True, visited, theta
            _open_root(q, a, stack[0], cursor[1])
            cursor[1] = cursor[1] + 1
            cursor[0] = 1
        node = stack[cursor[0] - 1]
        if not (
            _respect_cap(q, signal, count, cap, node, theta)
            and _tighten(q, signal, count, cap, node, theta)
            and _respect_cap(q, signal, count, cap, node, theta)
        ):
            cursor[0] -= 1
            continue
        m = _branching_rank(q, count, node)
        if m >= 0:
            child = stack[cursor[0]]
            for row in range(4):
                for k in range(0, count, LANES):
                    store(child, (row, k), load(node, (row, k)))
            nearer = 1.0 if node[POINT, m] > 0.5 else 0.0
            _hold(q, count, child, m, nearer)
            _hold(q, count, node, m, 1 - nearer)
            cursor[0] += 1
            continue
        cursor[0] -= 1
        leaf = np.empty(count, np.bool_)
        for k in range(count):
            leaf[k] = node[LOW, k] > 0
        numerator, strength = evaluate(q, a, leaf, spare[0])
        if numerator < theta * strength * strength:
            for k in range(count):
                best[k] = leaf[k]
            descend(q, a, best, spare, cap)
            numerator, strength = evaluate(q, a, best, spare[0])
            theta = min(theta, numerator / (strength * strength)) * (1 - slack)
            # Dominance keeps a minimiser for the old θ only, so this root starts again.
            cursor[1] = cursor[1] - 1
            cursor[0] = 0
    return False, nodes, theta


@kernel
def explore_users(
    terms: Terms, powers: Floats, chosen: Bools, first: int, nodes: int, form: Floats, tree: Tree
) -> tuple[int, bool]:
    """Prove the long menus' best clusters from user `first` on, with `nodes` nodes for them all.

    Returns the user to go on with, and whether its search was begun and cut short. Its Q is then in
    `form`, with a as the last row.
    """
    q = form[:-1]
    signal = form[len(form) - 1]
    for n in range(first, len(chosen)):
        if terms.counts[n] > MAX_LISTED:
            if nodes <= 0:
                return n, False
            padded_form(terms, as_index(n), powers, q, signal)
            tree.cursor[0] = tree.cursor[1] = 0
            count = terms.counts[n]
            done, visited, _ = explore(
                q, signal, count, terms.cap, chosen[n], tree, PRECISION, nodes
            )
            if not done:
                return n, True
            nodes -= visited
    return len(chosen), False


@inner
def _open_root(q: Floats, a: Floats, node: Floats, first: int) -> None:
    for k in range(node.shape[1]):
        node[LOW, k] = node[POINT, k] = k == first
        node[HIGH, k] = first <= k < len(a) and a[k] > 0
        node[GRADIENT, k] = q[first, k]


@inner
def _move(q: Floats, count: int, node: Floats, m: int, value: float) -> None:
    step = value - node[POINT, m]
    if step != 0:
        node[POINT, m] = value
        add_row(node[GRADIENT], step, q, m, count)


@inner
def _hold(q: Floats, count: int, node: Floats, m: int, value: float) -> None:
    node[LOW, m] = node[HIGH, m] = value
    _move(q, count, node, m, value)


@inner
def _held(count: int, node: Floats, row: int) -> float:
    total = splat(0.0)
    for k in range(0, count, LANES):
        total += load(node, (row, k))
    return float(lane_sum(total))


@inner
def _respect_cap(q: Floats, a: Floats, count: int, cap: int, node: Floats, theta: float) -> bool:
    """Hold the best free rank, or none, where the cap leaves room for at most one more.

    Returns False if the node holds no cluster within the cap that is below θ.
    """
    room = cap - _held(count, node, LOW)
    if room > 1 or room < 0 or _held(count, node, HIGH) <= cap:
        return room >= 0
    for m in range(count):
        _move(q, count, node, m, node[LOW, m])
    numerator = signal = 0.0
    for m in range(count):
        numerator += node[LOW, m] * node[GRADIENT, m]
        signal += node[LOW, m] * a[m]
    least = numerator / (signal * signal)
    best = -1
    for m in range(count):
        if room and node[LOW, m] != node[HIGH, m]:
            value = (numerator + 2 * node[GRADIENT, m] + q[m, m]) / (signal + a[m]) ** 2
            if value < least:
                least = value
                best = m
        node[HIGH, m] = node[LOW, m]
    if best >= 0:
        _hold(q, count, node, best, 1.0)
    return bool(least < theta)


@inner
def _tighten(q: Floats, a: Floats, count: int, cap: int, node: Floats, theta: float) -> bool:
    """Shrink the node's box. False if no cluster in it is below θ.

    By Cauchy-Schwarz, √(xᵀQx) ≥ yᵀQx / √(yᵀQy) for any y. So a cluster below θ has rᵀx < 0, with
    r = Qy − √(θ yᵀQy) a, and that is easy to minimise over a box. The test is sharpest where y
    solves the convex relaxation, which coordinate descent approaches.
    """
    for sweep in range(_SWEEPS):
        numerators = splat(0.0)
        signals = splat(0.0)
        for k in range(0, count, LANES):
            numerators += load(node, (POINT, k)) * load(node, (GRADIENT, k))
            signals += load(node, (POINT, k)) * load(a, k)
        numerator = lane_sum(numerators)
        signal = lane_sum(signals)
        level = np.sqrt(theta * numerator)
        least = splat(0.0)
        for k in range(0, count, LANES):
            r = load(node, (GRADIENT, k)) - level * load(a, k)
            least += minimum(r * load(node, (LOW, k)), r * load(node, (HIGH, k)))
        room = -lane_sum(least)
        if room <= 0:
            return False
        for m in range(count):  # first the boxes alone: moving y would change r
            if node[LOW, m] != node[HIGH, m]:
                cost = node[GRADIENT, m] - level * a[m]
                if abs(cost) >= room:
                    node[LOW, m] = node[HIGH, m] = cost < 0
        target = numerator / signal
        for m in range(count):
            value = node[LOW, m]
            if value != node[HIGH, m]:
                # Each step waits for the last one's Qy, but not for this division.
                value = node[POINT, m] + (target * a[m] - node[GRADIENT, m]) * (1 / q[m, m])
                value = min(1.0, max(0.0, value))
            _move(q, count, node, m, value)
        if sweep >= 1 and numerator < theta * signal * signal:
            break  # the relaxation is below θ, so no y will close this node
    _hold_dominated(q, a, count, node, theta, _held(count, node, HIGH) <= cap)
    return True


@inner
def _hold_dominated(
    q: Floats, a: Floats, count: int, node: Floats, theta: float, has_room: bool
) -> None:
    """Hold each rank that raises, or lowers, xᵀ(Q − θaaᵀ)x whatever the other free ranks do."""
    for m in range(count):
        if node[LOW, m] == node[HIGH, m]:
            continue
        least = splat(0.0)
        most = splat(0.0)
        for k in range(0, count, LANES):
            entry = load(q, (m, k)) - theta * a[m] * load(a, k)
            low = entry * load(node, (LOW, k))
            high = entry * load(node, (HIGH, k))
            least += minimum(low, high)
            most += maximum(low, high)
        own = q[m, m] - theta * a[m] * a[m]  # it is in one of the two sums, and counts once
        if 2 * (lane_sum(least) - min(own, 0.0)) + own >= 0:
            _hold(q, count, node, m, 0.0)
        elif has_room and 2 * (lane_sum(most) - max(own, 0.0)) + own <= 0:
            _hold(q, count, node, m, 1.0)


@inner
def _branching_rank(q: Floats, count: int, node: Floats) -> int:
    """Return the free rank whose rounding would cost most, or −1 if none is free."""
    rank = -1
    most = -1.0
    for m in range(count):
        if node[LOW, m] != node[HIGH, m]:
            cost = q[m, m] * (node[POINT, m] * (1 - node[POINT, m]) + 0.01)
            if cost > most:
                rank = m
                most = cost
    return rank
