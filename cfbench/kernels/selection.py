"""Each user's best cluster for given powers, by listing its menu."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.terms import ADD_AP, EXHAUSTIVE, FIXED, LANES, MAX_LISTED, Terms
from .interference import additive_part, quadratic_form
from .local_search import descend
from .simd import (
    as_index,
    empty,
    if_greater,
    inner,
    kernel,
    lane_min,
    lane_sum,
    load,
    maximum,
    minimum,
    padded,
    splat,
    store,
    zeros,
)

# The subsets of the first three ranks fill one vector: lane s holds rank m if s has bit m.
_LANE_BITS = np.array([[lane >> m & 1 for lane in range(LANES)] for m in range(3)], dtype=float)
_LANE_INDEX = np.arange(LANES, dtype=float)
_SIZES = np.bitwise_count(np.arange(1 << MAX_LISTED))
_TINY = 1e-300  # as a numerator, it makes a cluster with no signal inf and not NaN
_TIE = 1e-13  # a user keeps its cluster unless another is better by more than rounding


class Scratch(NamedTuple):
    """Working memory for `improve`."""

    q: Floats  # (rank, rank)
    lists: Floats  # (4, as long as a menu, the padded users or the padded ranks)


@kernel
def new_scratch(terms: Terms) -> Scratch:
    ranks = padded(terms.signal.shape[1])
    width = terms.coherent.shape[3]
    length = max(1 << min(terms.signal.shape[1], MAX_LISTED), ranks, width)
    return Scratch(zeros(ranks * ranks).reshape(ranks, ranks), empty(4 * length).reshape(4, length))


@inner
def improve(
    terms: Terms, scheme: int, n: int, powers: Floats, chosen: Bools, scratch: Scratch
) -> tuple[bool, float]:
    """Move `chosen[n]` to user n's best cluster, or to a local optimum if the menu is long.

    Returns whether it moved, and its lead: the factor by which it beats every other cluster.
    """
    count = terms.counts[n]
    if scheme == FIXED:
        return False, np.inf
    current = as_index(0)
    if scheme == ADD_AP:
        _list_prefixes(terms, n, powers, scratch.lists)
        for m in range(1, count):
            current += chosen[n, m]
        best, lead = _least(scratch.lists, count, current)
        for m in range(count):
            chosen[n, m] = m <= best
        return best != current, lead
    quadratic_form(terms, n, powers, scratch.q)
    if count > MAX_LISTED:
        signal = terms.signal[n, :count]
        return descend(scratch.q, signal, chosen[n], scratch.lists, terms.cap), 1.0
    _list_subsets(terms, n, scratch.q, scratch.lists)
    for s in range(1 << count if terms.cap < count else 0):
        if _SIZES[s] > terms.cap:
            scratch.lists[0, s] = np.inf
    for m in range(count):
        current |= chosen[n, m] << m
    best, lead = _least(scratch.lists, 1 << count, current)
    for m in range(count):
        chosen[n, m] = best >> m & 1
    return best != current, lead


@kernel
def improve_all(terms: Terms, scheme: int, powers: Floats, chosen: Bools, long: bool) -> None:
    """Improve the cluster of each user whose menu is listed, and with `long` of every user."""
    scratch = new_scratch(terms)
    for n in range(len(chosen)):
        if long or scheme != EXHAUSTIVE or terms.counts[n] <= MAX_LISTED:
            improve(terms, scheme, as_index(n), powers, chosen, scratch)


@inner
def _list_prefixes(terms: Terms, n: int, powers: Floats, lists: Floats) -> None:
    """List I_n = lists[0, m] / lists[1, m]² for the best m + 1 APs.

    Rows 2 and 3 hold Σ c so far.
    """
    signal = 0.0
    additive = _TINY
    for m in range(terms.counts[n]):
        signal += terms.signal[n, m]
        additive += additive_part(terms, n, m, powers)
        total = splat(0.0)
        for part in range(terms.coherent.shape[2]):
            for i in range(0, len(powers), LANES):
                running = load(terms.coherent, (n, m, part, i))
                if m:
                    running += load(lists, (2 + part, i))
                store(lists, (2 + part, i), running)
                total += load(powers, i) * running * running
        lists[0, m] = lane_sum(total) + additive
        lists[1, m] = signal


@inner
def _list_subsets(terms: Terms, n: int, q: Floats, lists: Floats) -> None:
    """List I_n = lists[0, s] / lists[1, s]² for the subset with the bits s, in O(1) each.

    Every further rank doubles the list. Row 2 holds what the new rank adds to xᵀQx.
    """
    count = terms.counts[n]
    numerator = splat(_TINY)
    signal = splat(0.0)
    for m in range(count):
        added = splat(q[m, m])
        for k in range(min(m, 3)):
            added += 2 * q[m, k] * load(_LANE_BITS, (k, 0))
        if m < 3:
            numerator += added * load(_LANE_BITS, (m, 0))
            signal += terms.signal[n, m] * load(_LANE_BITS, (m, 0))
            store(lists, (0, 0), numerator)
            store(lists, (1, 0), signal)
            continue
        store(lists, (2, 0), added)
        for k in range(3, m):
            cross = splat(2 * q[m, k])
            for s in range(0, 1 << k, LANES):
                store(lists, (2, s + (1 << k)), load(lists, (2, s)) + cross)
        own = splat(terms.signal[n, m])
        for s in range(0, 1 << m, LANES):
            store(lists, (0, s + (1 << m)), load(lists, (0, s)) + load(lists, (2, s)))
            store(lists, (1, s + (1 << m)), load(lists, (1, s)) + own)


@inner
def _least(lists: Floats, length: int, current: int) -> tuple[int, float]:
    """Return the listed cluster with the least I_n, `current` if it ties, and its lead."""
    for s in range(length, padded(length)):
        lists[0, s] = np.inf
        lists[1, s] = 1.0
    # One pass without branches: each lane keeps its two least values, and where the least is.
    first = second = splat(np.inf)
    index = where = load(_LANE_INDEX, 0)
    for s in range(0, length, LANES):
        signal = load(lists, (1, s))
        value = load(lists, (0, s)) / (signal * signal)
        where = if_greater(first, value, index, where)
        second = minimum(maximum(value, first), second)
        first = minimum(value, first)
        index += LANES
    least = lane_min(first)
    best = lane_min(if_greater(first, splat(least), splat(np.inf), where))
    rival = lane_min(if_greater((where - best) * (where - best), splat(0.0), first, second))
    own = lists[0, current] / (lists[1, current] * lists[1, current])
    if best == current or own > least + _TIE * abs(least):
        return int(best), rival / least
    return current, least / own
