"""Best first: always branch the node with the highest bound."""

import heapq
from typing import Any

import numpy as np

from cfbench import Problem, Solution
from cfbench.core.arrays import AnyArray, Bools, Floats, Ints
from cfbench.kernels.modes import either
from cfbench.problems.bounds.load_tree import KEPT, children, root_of
from cfbench.problems.certificates.claims import status
from cfbench.problems.certificates.proofs import Branch, Branches
from cfbench.problems.solution import SINR_TOLERANCE, amended
from cfbench.problems.uplink.completion import with_best_powers
from cfbench.problems.uplink.form import UplinkForm
from cfbench.problems.uplink.problem import uplink_form

from .relaxation import Relaxed, relaxation_of
from .start import good_answer

_CLOSED = 1 + SINR_TOLERANCE / 4
_STEEPNESS = 4.5  # on `large`, the trees are about equally small from 2 to 8


def search(problem: Problem, free: Solution, budget: int | None, compiled: bool) -> Solution:
    """`free` is the optimum without the limit."""
    form = uplink_form(problem)
    max_load = problem.max_load
    relax = relaxation_of(problem, free.powers_mw, compiled)
    assert max_load is not None
    best = good_answer(problem, free)
    budget = relax.budget if budget is None else budget
    heap: list[tuple[float, int, Any, Any]] = []
    leaves = dict[int, AnyArray]()
    branches = list[Branch]()
    count = 0
    closed = 0.0
    nodes = [root_of(form, max_load)]
    powers = free.powers_mw
    above = np.inf

    def examine(node: AnyArray, start: Floats) -> tuple[Relaxed, Any]:
        relaxed = relax(node, start, ceiling := best.sinr * _CLOSED)
        return relaxed, _branch(
            form, max_load, node, relaxed, ceiling
        ) if relaxed.bound > ceiling else ()

    while True:
        for node in nodes:
            relaxed, choice = examine(node, powers)
            if choice is None:  # its clusters keep the limit
                best = max(
                    best, with_best_powers(problem, relaxed.ranks), key=lambda each: each.sinr
                )
                relaxed, choice = examine(node, relaxed.powers)
            leaves[count] = relaxed.powers if relaxed.bound < above else powers
            if choice:
                heapq.heappush(heap, (-min(relaxed.bound, above), count, node, choice))
            else:
                closed = max(closed, min(relaxed.bound, above))
            count += 1
        if not heap or -heap[0][0] <= best.sinr * _CLOSED or count >= budget:
            break
        negated, number, parent, (ap, users) = heapq.heappop(heap)
        branches.append(Branch(number, ap, users))
        nodes = [*children(form, max_load, parent, ap, users)]
        powers = leaves.pop(number)
        above = -negated
    upper = max(best.sinr, closed, -heap[0][0] if heap else 0.0)
    proof = Branches(branches, np.array(list(leaves.values())))
    claim = status(True, best.sinr, upper)
    return amended(best, status=claim, iterations=count, upper=upper, proof=proof)


def _branch(
    form: UplinkForm, max_load: Ints, node: AnyArray, relaxed: Relaxed, ceiling: float
) -> tuple[int, tuple[int, ...]] | None:
    """The AP and the users to branch on; None if the node's clusters keep the limit."""
    shares = relaxed.costs / max(1 - ceiling / relaxed.bound, 1e-12)
    ap, users = _best_branch(form.aps, max_load, node, relaxed.ranks, shares)
    return None if ap < 0 else (int(ap), tuple(users.tolist()))


@either
def _best_branch(
    aps: Ints, max_load: Ints, node: AnyArray, ranks: Bools, shares: Floats
) -> tuple[int, Ints]:
    """Each overloaded AP offers its dearest users, the dearest first.

    `shares` is how much of the gap a link's loss would close. A child's subtree shrinks about
    exponentially with that, and the AP with the smallest subtrees is taken.
    """
    count = len(aps)
    free_places = max_load.copy()
    loads = np.zeros(len(max_load), np.int64)
    users = np.empty((len(max_load), count), np.int64)
    costs = np.empty((len(max_load), count))
    for n in range(count):
        for m in range(aps.shape[1]):
            ap = aps[n, m]
            if node[n, m] == KEPT:
                free_places[ap] -= 1
            elif ranks[n, m]:
                k = loads[ap]
                while k and costs[ap, k - 1] < shares[n, m]:
                    users[ap, k] = users[ap, k - 1]
                    costs[ap, k] = costs[ap, k - 1]
                    k = k - 1
                users[ap, k] = n
                costs[ap, k] = shares[n, m]
                loads[ap] = loads[ap] + 1
    best = -1
    least = np.inf
    for ap in range(len(max_load)):
        size = last = 0.0
        for k in range(loads[ap] if loads[ap] > free_places[ap] else 0):
            if k < free_places[ap]:
                size += np.exp(-_STEEPNESS * min(costs[ap, k], 1.0))
            else:  # the last child loses all of these
                last += costs[ap, k]
        size += np.exp(-_STEEPNESS * min(last, 1.0))
        if loads[ap] > free_places[ap] and (best < 0 or size < least):
            best = ap
            least = size
    return best, users[best, : free_places[best] + 1]
