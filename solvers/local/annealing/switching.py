"""The move that switches APs. The users whom it concerns choose their clusters anew."""

from cfbench.kernels.loops import loop

from .arrays import NONE, Walk
from .bookkeeping import WORK
from .drawing import draw, some_awake_ap, some_candidate, some_user
from .linking import add_link, drop_link

# The chance of each case and those before it. In the last case, an AP only wakes.
_HAND_OVER = 0.45  # an AP goes to sleep, and one near it wakes
_MOVE_AWAY = 0.7  # an AP goes to sleep, and one wakes anywhere
_ONLY_SLEEP = 0.85


@loop
def switch_ap(walk: Walk, user: int) -> bool:
    """Tell whether the move was made. An AP that wakes anywhere is a candidate of this `user`."""
    now = walk.now
    rules = walk.rules
    strength = walk.coupling.strength
    chance = draw(walk.scratch)
    off = some_awake_ap(now, walk.scratch) if chance < _ONLY_SLEEP else NONE
    on = NONE
    if chance < _HAND_OVER and off != NONE:
        user = some_user(now, rules, walk.scratch, off)
    if not _MOVE_AWAY <= chance < _ONLY_SLEEP:
        rank = some_candidate(now, rules, walk.scratch, user, False)
        if rank == NONE or now.loads[rules.aps[user, rank]] > 0:
            return False
        on = rules.aps[user, rank]
    # A user wants the links that have this fraction of the strength of its best one.
    fraction = 0.0 if rules.wants_all_links else 0.02 ** draw(walk.scratch)
    fraction_if_silent = 2 * draw(walk.scratch)  # so in half of the moves, they all stay silent
    for each in range(len(now.powers)):
        lost = NONE if off == NONE else rules.ranks[off, each]
        offered = NONE if on == NONE else rules.ranks[on, each]
        has_lost = lost != NONE and now.links[each, lost]
        if not (has_lost or offered != NONE):
            continue
        strongest = 0.0
        for rank in range(rules.counts[each]):
            ap = rules.aps[each, rank]
            if rules.usable[each, rank] and ap != off and (ap == on or now.loads[ap] > 0):
                strongest = max(strongest, strength[each, rank])
        walk.scratch.counters[WORK] += 2 * rules.counts[each]
        tempting = (fraction if now.sizes[each] > 0 else fraction_if_silent) * strongest
        if has_lost or each == user or strength[each, offered] >= tempting:
            _choose_anew(walk, each, off, on, fraction * strongest)
    return True


@loop
def _choose_anew(walk: Walk, user: int, off: int, on: int, least_strength: float) -> None:
    """Give a user the links of that strength at the APs that are awake, where there is room."""
    now = walk.now
    rules = walk.rules
    lost = NONE
    for rank in range(rules.counts[user]):
        ap = rules.aps[user, rank]
        lost = rank if ap == off and now.links[user, rank] else lost
        is_awake = ap != off and (ap == on or now.loads[ap] > 0)
        is_wanted = is_awake and walk.coupling.strength[user, rank] >= least_strength
        has_room = now.loads[ap] < rules.max_load[ap] and rules.usable[user, rank]
        if is_wanted and has_room and not now.links[user, rank]:
            add_link(walk, user, rank)
    for rank in range(rules.counts[user] - 1, -1, -1):  # the weakest go first
        is_weak = walk.coupling.strength[user, rank] < least_strength
        is_over = now.sizes[user] - int(lost != NONE and lost < rank) > rules.max_cluster
        if now.links[user, rank] and (rank == lost or is_weak or is_over):
            drop_link(walk, user, rank)
