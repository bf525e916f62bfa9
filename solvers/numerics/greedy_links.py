"""Links that are taken greedily, in the order of their priorities."""

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.problems.forms.association import LinkLimits, fewest_links


def strongest_links(limits: LinkLimits, priorities: Floats, start: Bools | None = None) -> Bools:
    """Add links in the order of their `priorities` for as long as the limits leave room.

    It starts from `start`, or else from the fewest links that serve everyone.
    """
    links = fewest_links(limits) if start is None else start.copy()
    loads = limits.loads(links).tolist()
    sizes = links.sum(axis=1).tolist()
    awake = np.count_nonzero(loads)
    users, ranks = (limits.usable & ~links).nonzero()
    order = np.argsort(-priorities[users, ranks], kind="stable")
    for user, rank in zip(users[order].tolist(), ranks[order].tolist(), strict=True):
        ap = limits.aps[user, rank]
        has_room = loads[ap] < limits.max_load[ap] and sizes[user] < limits.max_cluster
        if has_room and (loads[ap] or awake < limits.max_awake):
            links[user, rank] = True
            awake += not loads[ap]
            loads[ap] += 1
            sizes[user] += 1
    return links
