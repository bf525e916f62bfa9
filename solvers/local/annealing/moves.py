"""The one set of moves for links and powers."""

import math

from cfbench.kernels.loops import loop

from .arrays import (
    ADD_LINK,
    NONE,
    SCALE_ALL,
    SCALE_LINK,
    SCALE_USER,
    SILENCE,
    SWITCH_AP,
    Scratch,
    State,
    Walk,
)
from .bookkeeping import WORK, mark_stale, set_power
from .drawing import awake_count, draw, some_awake_ap, some_candidate, some_link, some_user

VOID = -1  # a move that changes nothing, or breaks a limit
ALL_USERS = 3  # the steps in which all powers follow a move that changes many clusters


@loop
def move(walk: Walk, kept: State) -> int:
    """Make a random move. Return the steps in which the powers are to follow it, or VOID."""
    chance = draw(walk.scratch)
    kind = 0
    while chance >= walk.rules.odds[kind]:
        kind += 1
    user = int(draw(walk.scratch) * len(walk.now.powers))
    if kind <= SCALE_LINK:
        return _scale(walk, kind, user)
    if kind == SWITCH_AP:
        steps = _switch_ap(walk, user)
    elif kind == ADD_LINK:
        steps = _add_some_link(walk, user)
    else:
        steps = _drop_links(walk, user, kind == SILENCE)
    toggled = user if kind == SILENCE else NONE
    return steps if steps != VOID and _mend(walk, kept, toggled) else VOID


@loop
def _scale(walk: Walk, kind: int, user: int) -> int:
    """Scale one link, one user or all of them, by anything from a percent to 17 dB."""
    now = walk.now
    if now.sizes[user] == 0:
        return VOID
    size = 2 * draw(walk.scratch) - 1
    factor = math.exp(math.copysign(0.01 * 400 ** abs(size), size))
    if kind == SCALE_LINK:  # free weights are only brought up to date
        now.weights[user, some_link(now, walk.scratch, user)] *= math.sqrt(factor)
        mark_stale(walk.scratch, user)
        return 1 if draw(walk.scratch) < 0.5 else 0
    if kind == SCALE_USER and factor > 1 and now.powers[user] >= walk.rules.pmax[user]:
        factor = 1 / factor
    for each in range(len(now.powers)):
        if each == user or (kind == SCALE_ALL and now.sizes[each] > 0):
            power = max(now.powers[each] * factor, 1e-100)
            set_power(walk, each, min(power, walk.rules.pmax[each]))
    return 0


@loop
def _add_some_link(walk: Walk, user: int) -> int:
    """Add a link. Where a limit leaves no room, and at times where it does, another gives way."""
    now = walk.now
    rules = walk.rules
    rank = some_candidate(now, rules, walk.scratch, user, draw(walk.scratch) < 0.5)
    if rank == NONE:
        return VOID
    ap = rules.aps[user, rank]
    given_up = NONE
    if now.sizes[user] >= rules.max_cluster or (now.sizes[user] > 0 and draw(walk.scratch) < 0.3):
        given_up = some_link(now, walk.scratch, user)
    rival = NONE
    if now.loads[ap] >= rules.max_load[ap] or (now.loads[ap] > 0 and draw(walk.scratch) < 0.2):
        rival = some_user(now, rules, walk.scratch, ap)
        if rival == NONE:
            return VOID
    _add(walk, user, rank)
    if given_up != NONE:
        _drop(walk, user, given_up)
    if rival != NONE:
        if given_up != NONE:  # the two exchange their APs
            offered = rules.ranks[rules.aps[user, given_up], rival]
            if offered != NONE and not now.links[rival, offered]:
                _add(walk, rival, offered)
        _drop(walk, rival, rules.ranks[ap, rival])
    return _some_steps(walk.scratch)


@loop
def _drop_links(walk: Walk, user: int, is_all: bool) -> int:
    """Drop one link of a user, or all. A user who has none gets some back from `_mend`."""
    now = walk.now
    if now.sizes[user] == 0:
        mark_stale(walk.scratch, user)
        return 1 if is_all else VOID
    if is_all and not walk.rules.may_be_silent[user]:
        return VOID
    only = NONE if is_all else some_link(now, walk.scratch, user)
    for rank in range(walk.rules.counts[user]):
        if now.links[user, rank] and (is_all or rank == only):
            _drop(walk, user, rank)
    return _some_steps(walk.scratch)


@loop
def _switch_ap(walk: Walk, user: int) -> int:
    """Switch an AP on or off, or hand its users to another. Those concerned choose anew."""
    now = walk.now
    rules = walk.rules
    chance = draw(walk.scratch)
    off = on = NONE
    if chance < 0.85:
        off = some_awake_ap(now, walk.scratch)
    if chance < 0.45 and off != NONE:  # the other AP is to be near it
        user = some_user(now, rules, walk.scratch, off)
    if chance < 0.7 or chance >= 0.85:
        rank = some_candidate(now, rules, walk.scratch, user, False)
        if rank == NONE or now.loads[rules.aps[user, rank]] > 0:
            return VOID
        on = rules.aps[user, rank]
    # A link is wanted if it has this fraction of the strength of its user's best.
    fraction = 0.0 if rules.wants_all_links else 0.02 ** draw(walk.scratch)
    may_wake = draw(walk.scratch)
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
                strongest = max(strongest, walk.coupling.strength[each, rank])
        walk.scratch.counters[WORK] += 2 * rules.counts[each]
        least = (fraction if now.sizes[each] > 0 else 2 * may_wake) * strongest
        if not has_lost and walk.coupling.strength[each, offered] < least and each != user:
            continue
        for rank in range(rules.counts[each]):
            ap = rules.aps[each, rank]
            is_awake = ap != off and (ap == on or now.loads[ap] > 0)
            is_wanted = is_awake and walk.coupling.strength[each, rank] >= fraction * strongest
            has_room = now.loads[ap] < rules.max_load[ap] and rules.usable[each, rank]
            if is_wanted and has_room and not now.links[each, rank]:
                _add(walk, each, rank)
        for rank in range(rules.counts[each] - 1, -1, -1):
            is_weak = walk.coupling.strength[each, rank] < fraction * strongest
            is_over = now.sizes[each] > rules.max_cluster + int(has_lost and rank > lost)
            if now.links[each, rank] and (rank == lost or is_weak or is_over):
                _drop(walk, each, rank)
    return ALL_USERS


@loop
def _mend(walk: Walk, kept: State, toggled: int) -> bool:
    """Give the users who need them their strongest free links. Tell whether all limits hold.

    The user `toggled` is to send if it was silent.
    """
    now = walk.now
    rules = walk.rules
    awake = awake_count(now)
    for user in range(len(now.powers)):
        if not walk.scratch.is_stale[user]:
            continue
        is_back = user == toggled and kept.sizes[user] == 0
        if now.sizes[user] == 0 and rules.may_be_silent[user] and not is_back:
            if not walk.coupling.is_downlink:
                set_power(walk, user, 0.0)
            continue
        size = rules.max_cluster if is_back and rules.wants_all_links else rules.min_cluster[user]
        may_wake = awake < rules.max_awake and (rules.is_nested or draw(walk.scratch) < 0.5)
        for rank in range(rules.counts[user] if now.sizes[user] < size else 0):
            ap = rules.aps[user, rank]
            is_new = rules.usable[user, rank] and not (
                now.links[user, rank] or kept.links[user, rank]
            )
            is_on = now.loads[ap] > 0 or (may_wake and kept.loads[ap] == 0)
            if is_new and is_on and now.sizes[user] < size and now.loads[ap] < rules.max_load[ap]:
                awake += int(now.loads[ap] == 0)
                _add(walk, user, rank)
        if not rules.min_cluster[user] <= now.sizes[user] <= rules.max_cluster:
            return False
        for rank in range(now.sizes[user] if rules.is_nested else 0):
            if not now.links[user, rank]:
                return False
    return 0 < awake <= rules.max_awake


@loop
def _add(walk: Walk, user: int, rank: int) -> None:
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
def _drop(walk: Walk, user: int, rank: int) -> None:
    now = walk.now
    now.weights[user, rank] = 0.0
    now.links[user, rank] = False
    now.sizes[user] -= 1
    now.loads[walk.rules.aps[user, rank]] -= 1
    mark_stale(walk.scratch, user)


@loop
def _some_steps(scratch: Scratch) -> int:
    """Draw whose powers follow a change of one or two clusters: all, those users', or none."""
    chance = draw(scratch)
    return ALL_USERS if chance < 0.1 else 1 if chance < 0.75 else 0
