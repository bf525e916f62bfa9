"""Clusters for given powers that keep the limit on each AP's users, by integer programming."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ...core.arrays import Bools, Floats, Ints
from ...core.terms import rows_per_rank
from .choice import listed
from .form import UplinkForm, menu_ranks
from .loads import one_ap_each
from .weights import listed_strengths

_MOST_NODES = 500  # of HiGHS's tree; a count, so that every machine gives the same answer


class Offers(NamedTuple):
    """The clusters worth having: each has a lower I_n than any part of it."""

    users: Ints  # (offer,)
    ranks: Bools  # (offer, rank)
    interference: Floats


def offers_at(form: UplinkForm, powers: Floats) -> Offers:
    """Of more than 8 candidates, or 6 under MMSE, the weaker ones are offered only alone."""
    count = form.aps.shape[1]
    mixed = min(count, 8 if rows_per_rank(form.model) == 1 else 6)
    menu = np.pad(menu_ranks("exhaustive", mixed, form.size_limit), ((0, 0), (0, count - mixed)))
    menu = np.vstack([menu, np.eye(count, dtype=bool)[mixed:]])
    values, sizes = np.empty((form.users, len(menu))), menu.sum(axis=1)
    if not form.has_free_weights:
        values = listed(form.terms, powers, menu)
    for size in np.unique(sizes) if form.has_free_weights else ():
        with np.errstate(divide="ignore"):
            values[:, sizes == size] = 1 / listed_strengths(form.terms, powers, menu[sizes == size])
    values[~form.all_ranks() @ menu.T] = np.inf
    is_worth = np.isfinite(values)
    for index, cluster in enumerate(menu):
        parts = ~(menu & ~cluster).any(axis=1) & (sizes < sizes[index])
        is_worth[:, index] &= values[:, index] < values[:, parts].min(axis=1, initial=np.inf)
    users, clusters = is_worth.nonzero()
    return Offers(users, menu[clusters], values[is_worth])


def cheapest(form: UplinkForm, offers: Offers, costs: Floats, most: Ints) -> Bools | None:
    """(user, rank): one offer for each user, at the least total cost. An infinite cost bars one."""
    kept = np.flatnonzero(np.isfinite(costs))
    users, (offer, rank) = offers.users[kept], offers.ranks[kept].nonzero()
    rows = np.concatenate([users, form.users + form.aps[users[offer], rank]])
    columns = np.concatenate([np.arange(len(kept)), offer])
    if len(np.unique(users)) < form.users:
        return None
    matrix = sparse.csc_matrix(
        (np.ones(len(rows)), (rows, columns)), (form.users + len(most), len(kept))
    )
    ones = np.ones(form.users)
    found = milp(
        costs[kept],
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, np.append(ones, 0 * most), np.append(ones, most)),
        options={"node_limit": _MOST_NODES},
    )
    return None if found.x is None else np.asarray(offers.ranks[kept[found.x > 0.5]])


def fairest(form: UplinkForm, powers: Floats, most: Ints) -> Bools:
    """(user, rank): the highest lowest SINR at `powers`, and within that the highest product."""
    offers = offers_at(form, powers)
    sinr, highest = powers[offers.users] / offers.interference, np.zeros(form.users)
    np.maximum.at(highest, offers.users, sinr)
    levels = np.unique(sinr[sinr <= highest.min()])
    low, high, middle = 0, len(levels) - 1, len(levels) - 1
    best = one_ap_each(form, most)
    assert not isinstance(best, str)
    while low < high:
        found = cheapest(form, offers, np.where(sinr >= levels[middle], 0.0, np.inf), most)
        low, high, best = (low, middle - 1, best) if found is None else (middle, high, found)
        middle = (low + high + 1) // 2
    costs = np.where(sinr >= levels[low], np.log(offers.interference), np.inf)
    found = cheapest(form, offers, costs, most)
    return best if found is None else found
