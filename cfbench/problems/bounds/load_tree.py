"""Replay a branch and bound over links, under the limit on each AP's users, in plain NumPy.

A node says of every link whether it is barred, open or kept. Without the limit, a node is the
paper's problem on a smaller menu, so max_n p_n / T_n(p) bounds all its answers, for any p.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.arrays import AnyArray, Bools, Floats, Ints
from ...core.terms import MAX_LISTED
from ...objectives.objective import Kind
from ..declarations.problem_type import Evaluated
from ..uplink.form import UplinkForm, menu_ranks
from ..uplink.policy import best_choice
from ..uplink.problem import Problem, limits_of, uplink_form
from .bound import Bound

BARRED, OPEN, KEPT = range(3)
_MOST_ENTRIES = 2**22  # user × cluster × interferer, in menus that are listed
_BATCH_NUMBERS = 2**19


def root_of(form: UplinkForm, max_load: Ints) -> AnyArray:
    """(user, rank)"""
    return np.where(form.all_ranks() & (max_load[form.aps] > 0), OPEN, BARRED).astype(np.int8)


def children(
    form: UplinkForm, max_load: Ints, node: AnyArray, ap: int, users: Sequence[int]
) -> Iterator[AnyArray]:
    """Child j bars the j-th user and keeps those before it, so together they hold every answer."""
    on_ap = form.aps == ap
    node = node.copy()
    if len(users) != max_load[ap] - np.count_nonzero(node[on_ap] == KEPT) + 1:
        raise ValueError("the branch has too few or too many users")
    for index, user in enumerate(users):
        rank = on_ap[user].argmax()
        if not (on_ap[user, rank] and node[user, rank] == OPEN):
            raise ValueError("the link is not open")
        child = node.copy()
        child[user, rank] = BARRED
        node[user, rank] = KEPT
        if index == len(users) - 1:  # the kept users fill the AP
            child[on_ap & (child == OPEN)] = BARRED
        yield child


def short_menu(form: UplinkForm) -> Bools | None:
    """(cluster, rank), with equal weights and where it can be listed."""
    if form.has_free_weights or form.aps.shape[1] > MAX_LISTED:
        return None
    menu = menu_ranks("exhaustive", form.aps.shape[1], form.size_limit)
    return menu if form.users**2 * len(menu) <= _MOST_ENTRIES else None


def replayed_branches(problem: Problem, answer: Evaluated) -> float:
    """The highest bound of any leaf. Return infinity if the proof is malformed."""
    form = uplink_form(problem)
    limits = limits_of(problem)
    max_load = problem.max_load
    proof: Any = answer.solution.proof
    budget = answer.budget
    assert max_load is not None
    try:
        branches, powers = proof
        leaves = {0: root_of(form, max_load)}
        count = 1
        for node, ap, users in branches:
            for child in children(form, max_load, leaves.pop(node), ap, users):
                leaves[count] = child
                count = count + 1
        nodes = np.array(list(leaves.values()))
        powers = np.array(powers, float).reshape(len(nodes), form.users)
    except (TypeError, ValueError, LookupError):
        return np.inf
    with np.errstate(all="ignore"):
        powers /= (powers / limits.pmax).max(axis=1, keepdims=True)
        if not ((powers >= 0).all() and (powers / limits.pmax).max(axis=1).min() > 1 - 1e-12):
            return np.inf
        if (menu := short_menu(form)) is None:
            return max(_searched(form, *leaf, budget) for leaf in zip(nodes, powers, strict=True))
        return _listed(form, menu, nodes, powers)


def _listed(form: UplinkForm, menu: Bools, nodes: AnyArray, powers: Floats) -> float:
    rows, noise = form.rows(np.broadcast_to(menu, (form.users, *menu.shape)))
    bound = 0.0
    step = _BATCH_NUMBERS // noise.size + 1
    x = menu.T.astype(np.float32)
    for some in (slice(first, first + step) for first in range(0, len(nodes), step)):
        values = (powers[some] @ rows.reshape(-1, form.users).T).reshape(-1, *noise.shape) + noise
        links = nodes[some].reshape(-1, len(x))
        clashes = (links == BARRED) @ x + (links == KEPT) @ (1 - x)
        least = np.where(clashes.reshape(values.shape) > 0, np.inf, values).min(axis=2)
        has_answers = np.isfinite(least).all(axis=1)
        bound = (powers[some] / least)[has_answers].max(initial=bound)
    return float(bound)


def _searched(form: UplinkForm, node: AnyArray, powers: Floats, budget: int) -> float:
    """A kept link counts as an open one here."""
    if not ((node != BARRED) & form.heard_ranks()).any(axis=1).all():
        return 0.0
    narrow = form.within(node != BARRED)
    bound = float((powers / best_choice(narrow, powers, None, budget).bound).max())
    return bound if bound >= 0 else np.inf


LOAD_TREE = Bound(
    "the bound of the tree over links",
    replayed_branches,
    ("uplink",),
    (Kind.LOWEST_SINR,),
    needs=("max_load",),
)
