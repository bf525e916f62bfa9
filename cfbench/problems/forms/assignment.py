"""Clusters for given powers that keep the limit on each AP's users, by integer programming."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import warn
from ...core.programs import Undecided, solve_program
from .association import LinkLimits, fewest_links
from .choice import listed
from .uplink import UplinkForm, menu_ranks
from .weights import listed_strengths

_MOST_CLUSTERS = {"equal": 2**12, "lsfd": 2**10, "mmse": 2**9}  # that are listed for one user
_MOST_BITS = 62
_MOST_NODES = 500  # of HiGHS's tree; a count, so that every machine gives the same answer


class Offers(NamedTuple):
    """The clusters worth having: each has a lower I_n than any part of it."""

    users: Ints  # (offer,)
    ranks: Bools  # (offer, rank)
    interference: Floats


def offers_at(form: UplinkForm, powers: Floats, mixed: int) -> Offers:
    """List the clusters worth having at `powers`.

    They are among the subsets of the `mixed` strongest candidates, and the others alone.
    """
    count = form.aps.shape[1]
    subsets = menu_ranks("exhaustive", mixed, form.size_limit)
    menu = np.vstack(
        [np.pad(subsets, ((0, 0), (0, count - mixed))), np.eye(count, dtype=bool)[mixed:]]
    )
    values = np.empty((form.users, len(menu)))
    sizes = menu.sum(axis=1)
    if not form.has_free_weights:
        values = listed(form.terms, powers, menu)
    for size in np.unique(sizes) if form.has_free_weights else ():
        with np.errstate(divide="ignore"):
            values[:, sizes == size] = 1 / listed_strengths(form.terms, powers, menu[sizes == size])
    values[~form.all_ranks() @ menu.T] = np.inf
    of_parts = np.full(values.shape, np.inf)  # the least over a cluster's proper parts
    codes = subsets @ (1 << np.arange(mixed))  # they ascend
    for rank in range(mixed):
        wholes = np.flatnonzero(subsets[:, rank] & (sizes[: len(subsets)] > 1))
        parts = np.searchsorted(codes, codes[wholes] - (1 << rank))
        least = np.minimum(values[:, parts], of_parts[:, parts])
        of_parts[:, wholes] = np.minimum(of_parts[:, wholes], least)
    is_worth = values < of_parts
    users, clusters = is_worth.nonzero()
    return Offers(users, menu[clusters], values[is_worth])


def most_mixed(form: UplinkForm, clusters: int) -> int:
    """Count the strongest candidates whose subsets make at most so many `clusters`."""
    ranks = range(1, min(form.aps.shape[1], _MOST_BITS) + 1)
    sizes = (sum(math.comb(m, k + 1) for k in range(min(m, form.size_limit))) for m in ranks)
    return sum(size <= clusters for size in sizes)


def cheapest(form: UplinkForm, offers: Offers, costs: Floats, max_load: Ints) -> Bools | None:
    """Pick an offer for each user at the least total cost, and return the (user, rank) links.

    An infinite cost bars an offer.

    Returns None only if there is no such assignment, and raises `Undecided` if that stays open.
    """
    kept = np.flatnonzero(np.isfinite(costs))
    users = offers.users[kept]
    offer, rank = offers.ranks[kept].nonzero()
    rows = np.concatenate([users, form.users + form.aps[users[offer], rank]])
    columns = np.concatenate([np.arange(len(kept)), offer])
    if len(np.unique(users)) < form.users:
        return None
    matrix = sparse.csc_matrix(
        (np.ones(len(rows)), (rows, columns)), (form.users + len(max_load), len(kept))
    )
    ones = np.ones(form.users)
    sums = LinearConstraint(matrix, np.append(ones, 0 * max_load), np.append(ones, max_load))
    point = solve_program(costs[kept], [sums])  # far quicker, and its answer is often whole
    if point is not None and np.abs(point.x - point.x.round()).max() > 1e-9:
        point = solve_program(costs[kept], [sums], is_whole=True, node_limit=_MOST_NODES)
    return None if point is None else np.asarray(offers.ranks[kept[point.x > 0.5]])


def fairest_clusters(form: UplinkForm, powers: Floats, max_load: Ints) -> Bools:
    """Return the (user, rank) clusters with the highest lowest SINR at `powers`.

    Among those, they have the highest product of the SINRs.
    """
    mixed = most_mixed(form, _MOST_CLUSTERS[form.combining])
    if mixed < form.aps.shape[1] and form.size_limit > 1:
        warn(
            f"under max_load, clusters are chosen for given powers among the subsets of each "
            f"user's {mixed} strongest candidates only, so better ones may exist. An answer that "
            "holds its own clusters is judged on those."
        )
    offers = offers_at(form, powers, mixed)
    sinr = powers[offers.users] / offers.interference
    highest = np.zeros(form.users)
    np.maximum.at(highest, offers.users, sinr)
    levels = np.unique(sinr[sinr <= highest.min()])
    low = 0
    high = len(levels) - 1
    middle = len(levels) - 1
    best = fewest_links(LinkLimits.of(form, {"max_load": max_load}))
    is_undecided = False
    while low < high:
        try:
            clusters = cheapest(
                form, offers, np.where(sinr >= levels[middle], 0.0, np.inf), max_load
            )
        except Undecided:
            clusters = None
            is_undecided = True
        low, high, best = (low, middle - 1, best) if clusters is None else (middle, high, clusters)
        middle = (low + high + 1) // 2
    if is_undecided:
        warn(
            "under max_load, the search for the best clusters at these powers has stopped at its "
            "limit, so better ones may exist. An answer that holds its own clusters is judged on "
            "those."
        )
    costs = np.where(sinr >= levels[low], np.log(offers.interference), np.inf)
    with contextlib.suppress(Undecided):  # `best` has the same lowest SINR
        clusters = cheapest(form, offers, costs, max_load)
        best = best if clusters is None else clusters
    return best
