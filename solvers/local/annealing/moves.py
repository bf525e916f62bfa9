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
from .bookkeeping import mark_stale, set_power
from .drawing import awake_count, draw, some_candidate, some_link, some_user
from .linking import add_link, drop_link
from .switching import switch_ap

VOID = -1  # a move that changes nothing, or breaks a limit
ALL_USERS = 3  # the steps in which all powers follow a move that changes many clusters

# The chances within a move. The results depend little on them.
_AT_AN_AWAKE_AP = 0.5  # a new link is sought among the APs that are awake
_IN_EXCHANGE = 0.3  # its user gives up another link, although there is room
_PUSHING_OUT = 0.2  # its AP gives up another user, although there is room
_ALL_FOLLOW = 0.1  # all the powers follow a change of one or two clusters
_ANY_FOLLOW = 0.75  # at least those of the users concerned do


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
        steps = ALL_USERS if switch_ap(walk, user) else VOID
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
    rank = some_candidate(now, rules, walk.scratch, user, draw(walk.scratch) < _AT_AN_AWAKE_AP)
    if rank == NONE:
        return VOID
    ap = rules.aps[user, rank]
    given_up = NONE
    if now.sizes[user] >= rules.max_cluster or (
        now.sizes[user] > 0 and draw(walk.scratch) < _IN_EXCHANGE
    ):
        given_up = some_link(now, walk.scratch, user)
    rival = NONE
    if now.loads[ap] >= rules.max_load[ap] or (
        now.loads[ap] > 0 and draw(walk.scratch) < _PUSHING_OUT
    ):
        rival = some_user(now, rules, walk.scratch, ap)
        if rival == NONE:
            return VOID
    add_link(walk, user, rank)
    if given_up != NONE:
        drop_link(walk, user, given_up)
    if rival != NONE:
        if given_up != NONE:  # the two exchange their APs
            offered = rules.ranks[rules.aps[user, given_up], rival]
            if offered != NONE and not now.links[rival, offered]:
                add_link(walk, rival, offered)
        drop_link(walk, rival, rules.ranks[ap, rival])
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
            drop_link(walk, user, rank)
    return _some_steps(walk.scratch)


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
                add_link(walk, user, rank)
        if not rules.min_cluster[user] <= now.sizes[user] <= rules.max_cluster:
            return False
        for rank in range(now.sizes[user] if rules.is_nested else 0):
            if not now.links[user, rank]:
                return False
    return 0 < awake <= rules.max_awake


@loop
def _some_steps(scratch: Scratch) -> int:
    """Draw whose powers follow a change of one or two clusters: all, those users', or none."""
    chance = draw(scratch)
    return ALL_USERS if chance < _ALL_FOLLOW else 1 if chance < _ANY_FOLLOW else 0
