"""Where a tree over the links branches."""

from typing import Any

import numpy as np

from cfbench.core.arrays import AnyArray, Bools, Floats, Ints
from cfbench.kernels.switch import jit_if_enabled
from cfbench.problems.decisions.links import KEPT, OPEN, AwakeAtMost, LinkDecision, LinkState

from ..local.choices.trials import Trials

_STEEPNESS = 4.5  # on `large`, the trees are about equally small from 2 to 8


def split_links(trials: Trials, state: LinkState, links: Bools, shares: Floats) -> Any:
    """Split a `state` whose relaxed answer uses these `links`. Return None if it is made.

    `shares` is how much of the gap each link's loss would close.
    """
    decision: LinkDecision = trials.choices.links
    limits = decision.limits
    marks = decision.link_marks(state)
    has_sleep = "ap_sleep" in decision.variant.traits
    if has_sleep and trials.has_answer and (split := _by_count(trials, state)):
        return split
    if has_sleep or state.most_awake < len(limits.max_load):
        of_aps = np.bincount(limits.aps[links], shares[links] + 1e-300, len(limits.max_load))
        ap_marks = np.frombuffer(state.marks, np.uint8, offset=decision.first_ap)
        used = _dearest(of_aps, (ap_marks == OPEN) & (of_aps > 0))
        room = state.most_awake - np.count_nonzero(ap_marks == KEPT)
        if len(used) > room or (has_sleep and len(used)):
            return (decision.first_ap + used[: room if len(used) > room else 1]).tolist()
    ap, users = _best_branch(limits.aps, limits.max_load.copy(), marks, links, shares)
    if ap >= 0:
        return [decision.link_between(ap, user) for user in users.tolist()]
    is_open = marks == OPEN
    is_over = (links | (marks == KEPT)).sum(axis=1) > limits.max_cluster
    if is_over.any():
        user = int(np.where(is_over, (shares * is_open).sum(axis=1), -1).argmax())
        ranks = _dearest(shares[user], is_open[user] & links[user])
        room = limits.max_cluster - np.count_nonzero(marks[user] == KEPT)
        return (user * decision.width + ranks[:room]).tolist()
    # The answer keeps those limits, so a cost, a rule or min_cluster leaves the gap.
    is_short = links.sum(axis=1, keepdims=True) < decision.least[:, None]
    for wanted in (is_open & is_short & ~links, is_open & links, is_open):
        if wanted.any():
            return _dearest(shares.ravel(), wanted.ravel())[:1].tolist()
    return None


def _by_count(trials: Trials, state: LinkState) -> AwakeAtMost | None:
    """Set apart the choices with as many APs as the best answer, whose fixed power is known."""
    awake = int(trials.best.answer.clusters.any(axis=1).sum())
    if state.fewest_awake <= awake < state.most_awake:
        return AwakeAtMost(awake)
    return AwakeAtMost(awake - 1) if state.fewest_awake < awake == state.most_awake else None


def _dearest(shares: AnyArray, is_offered: Bools) -> Ints:
    offered = np.flatnonzero(is_offered)
    return offered[np.argsort(-shares[offered], kind="stable")]


@jit_if_enabled
def _best_branch(
    aps: Ints, max_load: Ints, node: AnyArray, ranks: Bools, shares: Floats
) -> tuple[int, Ints]:
    """Return the overloaded AP to branch on, and its dearest users, the dearest first.

    A child's subtree shrinks about exponentially with its share of the gap, and the AP with the
    smallest subtrees is taken. It is −1 if none is overloaded.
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
    return best, users[best, : free_places[best]]
