"""Baseline under a limit on each AP's users."""

import numpy as np

from cfbench import Problem
from cfbench.core.arrays import Bools
from cfbench.problems.constraints.max_load import loads_of, one_ap_each
from cfbench.problems.declarations.variant import solves
from cfbench.problems.uplink.problem import uplink_form


@solves("uplink", limits=("max_load",), needs=("max_load",))
def strongest_users(problem: Problem) -> dict[str, Bools]:
    """Load heuristic: each AP keeps its strongest users, with optimal powers.

    First every user gets one AP, which is its strongest that has room. Then the other links are
    taken in the order of their gains, while the AP has room.
    """
    form = uplink_form(problem)
    max_load = problem.max_load
    assert max_load is not None
    ranks = one_ap_each(form, max_load)
    assert not isinstance(ranks, str)
    free_places = (max_load - loads_of(form, ranks)).tolist()
    sizes = [1] * form.users
    users, others = (form.heard_ranks() & ~ranks).nonzero()
    aps = form.aps[users, others]
    for link in np.argsort(-problem.gains[aps, users], kind="stable").tolist():
        user = users[link]
        ap = aps[link]
        if free_places[ap] and sizes[user] < form.size_limit:
            ranks[user, others[link]] = True
            free_places[ap] = free_places[ap] - 1
            sizes[user] = sizes[user] + 1
    return {"clusters": form.to_clusters(ranks)}
