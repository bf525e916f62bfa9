"""The best `cap` ranks under free weights, by Furnival and Wilson's leaps and bounds.

A cluster's strength aᴴQ⁻¹a only grows with its ranks. So the strength of the ranks taken so far,
with all that are still to be decided, bounds every cluster below a node of the search.
"""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.terms import LANES, Terms
from .simd import as_index, inner, kernel, load, padded, store, zeros
from .weights import Workspace, append, factor, new_workspace

_TIE = 1 + 1e-11  # a user keeps its cluster unless another is better by more than rounding
_NODE_WORK = 100  # multiplications that one node of a budget stands for
# Where the budget cannot prove a cluster best, it may still prove it within one of these factors.
_FACTORS = np.array([_TIE, 1.3, 1.15, 1.08, 1.04, 1.02, 1.01])


@kernel
def best_subsets(
    terms: Terms, powers: Floats, chosen: Bools, first: int, stop: int, budget: int, most: Floats
) -> None:
    """Improve `chosen` for the users from `first` to `stop`, within `budget` for each.

    Where that is not enough, `most` gets a bound on the user's strength.
    """
    work = new_workspace(terms)
    rows = terms.signal.shape[1]
    group = rows // chosen.shape[1]
    side = padded(rows)
    short = zeros(rows * 2 * side).reshape(rows, 2, side)
    for n in range(first, stop):
        count = terms.counts[n]
        signal = terms.signal[n]
        if count <= terms.cap:
            for m in range(count):
                chosen[n, m] = True
            continue
        for j in range(count * group):
            work.picked[j] = j
        whole = factor(terms, as_index(n), powers, count * group, work)
        # The columns of U have the same inner products as the long vectors.
        for j in range(count * group):
            for t in range(side):
                short[j, 0, t] = work.upper[t, 0, j] if t <= j else 0.0
                short[j, 1, t] = -work.upper[t, 1, j] if t < j else 0.0
        allowed = min(budget, 2**50) * _NODE_WORK
        for turn in range(len(_FACTORS)):
            bound = _search(
                work, short, signal, group, count, terms.cap, chosen[n], _FACTORS[turn], allowed
            )
            if turn == 0 and bound == np.inf:
                most[n] = whole
                allowed = allowed // 4
                _exchange(work, short, signal, group, count, chosen[n])
            elif turn == 0 or bound == np.inf:
                break
            else:
                most[n] = min(most[n], bound)


@kernel
def _exchange(
    work: Workspace, short: Floats, a: Floats, group: int, count: int, best: Bools
) -> None:
    """Replace each rank of `best` in turn by the one that adds most to the others."""
    for out in range(count):
        if best[out]:
            depth = as_index(0)
            taken = out
            for m in range(count):
                if best[m] and m != out:
                    _add_rank(work, short, a, group, as_index(m), depth)
                    depth += 1
            record = _add_rank(work, short, a, group, as_index(out), depth) * (1 + 1e-9)
            for m in range(count):
                added = 0.0 if best[m] else _add_rank(work, short, a, group, as_index(m), depth)
                taken = m if added > record else taken
                record = max(record, added)
            best[out] = False
            best[taken] = True


@inner
def _add_rank(
    work: Workspace, short: Floats, a: Floats, group: int, rank: int, place: int
) -> float:
    """Take `rank` as the next after `place` others, and return the strength that it adds."""
    added = 0.0
    for k in range(group):
        row = rank * group + k
        j = place * group + k
        for i in range(0, short.shape[2], LANES):
            store(work.vectors, (j, 0, i), load(short, (row, 0, i)))
            store(work.vectors, (j, 1, i), load(short, (row, 1, i)))
        added += append(work, j, short.shape[2], a[row])
    return added


@kernel
def _search(
    work: Workspace,
    short: Floats,
    a: Floats,
    group: int,
    count: int,
    cap: int,
    best: Bools,
    within: float,
    budget: int,
) -> float:
    """Improve the cluster `best`, and return a bound on the strength `within` a factor of it.

    The bound is inf if the `budget` runs out.
    """
    step = group * group * short.shape[2]  # the work of a rank, for each rank before it
    order = np.empty(count, np.int64)
    alone = np.empty(count)
    record = 0.0
    depth = as_index(0)
    for m in range(count):  # the strongest rank goes first, so that leaving it out soon fails
        alone[m] = _add_rank(work, short, a, group, as_index(m), depth)
        place = m
        while place and alone[order[place - 1]] < alone[m]:
            order[place] = order[place - 1]
            place = place - 1
        order[place] = m
    for m in range(count):
        if best[m]:
            record += _add_rank(work, short, a, group, as_index(m), depth)
            depth += 1
    record = record if depth == cap else 0.0
    # At each depth: the strength so far, the next place in `order`, and the bound from each place.
    strengths = np.zeros(cap)
    cursor = np.zeros(cap, np.int64)
    bounds = np.empty((cap, count))
    depth = 0
    entering = True
    while depth >= 0:
        if entering:
            entering = False
            bound = strengths[depth]
            for place in range(count - 1, cursor[depth] - 1, -1):
                if depth < cap - 1:
                    bound += _add_rank(
                        work, short, a, group, order[place], depth + count - 1 - place
                    )
                bounds[depth, place] = bound if depth < cap - 1 else np.inf
            if depth < cap - 1:
                budget -= step * (count - cursor[depth]) * (2 * depth + count - cursor[depth]) // 2
        place = cursor[depth]
        if place > count - (cap - depth) or bounds[depth, place] <= record * within:
            depth -= 1
            continue
        cursor[depth] = place + 1
        budget = budget - step * (depth + 1)
        if budget < 0:
            return np.inf
        strength = strengths[depth] + _add_rank(work, short, a, group, order[place], depth)
        if depth < cap - 1:
            depth = depth + 1
            entering = True
            strengths[depth] = strength
            cursor[depth] = place + 1
        elif strength > record * _TIE:
            record = strength
            for m in range(count):
                best[m] = False
            for level in range(cap):
                best[order[cursor[level] - 1]] = True
    return record * within
