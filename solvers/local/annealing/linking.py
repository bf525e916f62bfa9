"""Add or drop one link. Whether the limits still hold is settled at the end of a move."""

import math

from cfbench.kernels.loops import loop

from .arrays import NONE, Walk
from .bookkeeping import WORK, mark_stale, set_power
from .drawing import draw


@loop
def add_link(walk: Walk, user: int, rank: int) -> None:
    """Add a link, with a weight that suits the user's others. A silent user gets some power."""
    now = walk.now
    rules = walk.rules
    coupling = walk.coupling
    ap = rules.aps[user, rank]
    weight = coupling.usual_weights[user, rank]
    if not coupling.is_downlink:
        if now.sizes[user] == 0 and not rules.has_fixed_powers:
            set_power(walk, user, rules.pmax[user] * 0.01 ** draw(walk.scratch))
    elif rules.has_fixed_powers:  # in proportion to the AP's other links, if it has any
        for other in range(len(now.powers)):
            place = rules.ranks[ap, other]
            if place != NONE and now.links[other, place]:
                weight *= now.weights[other, place] / coupling.usual_weights[other, place]
                break
    elif now.sizes[user] == 0:
        weight = math.sqrt(rules.ap_pmax[ap] * 0.01 ** draw(walk.scratch) / now.powers[user])
    else:
        signal = usual = 1e-300
        for other in range(rules.counts[user]):
            if now.links[user, other]:
                signal += coupling.signal[user, other] * now.weights[user, other]
                usual += coupling.signal[user, other] * coupling.usual_weights[user, other]
        weight = min(weight * signal / usual, math.sqrt(rules.ap_pmax[ap] / now.powers[user]))
    now.weights[user, rank] = weight
    now.links[user, rank] = True
    now.sizes[user] += 1
    now.loads[ap] += 1
    mark_stale(walk.scratch, user)
    walk.scratch.counters[WORK] += 20 + rules.counts[user]


@loop
def drop_link(walk: Walk, user: int, rank: int) -> None:
    now = walk.now
    now.weights[user, rank] = 0.0
    now.links[user, rank] = False
    now.sizes[user] -= 1
    now.loads[walk.rules.aps[user, rank]] -= 1
    mark_stale(walk.scratch, user)
