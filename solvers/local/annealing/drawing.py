"""Draw a link, a user or an AP."""

from cfbench.kernels.loops import loop

from .arrays import NONE, Rules, Scratch, State
from .bookkeeping import DRAWS


@loop
def draw(scratch: Scratch) -> float:
    """Return the next number from 0 up to 1. NumPy has drawn them, so that Python gets the same."""
    scratch.counters[DRAWS] += 1
    number: float = scratch.draws[scratch.counters[DRAWS] & (len(scratch.draws) - 1)]
    return number


@loop
def some_link(now: State, scratch: Scratch, user: int) -> int:
    """Return the rank of a link of a user who has any."""
    left = int(draw(scratch) * now.sizes[user])
    rank = -1
    while left >= 0:
        rank += 1
        left -= int(now.links[user, rank])
    return rank


@loop
def some_candidate(now: State, rules: Rules, scratch: Scratch, user: int, is_awake: bool) -> int:
    """Return the rank of a link that a user does not have, most likely a strong one, or NONE."""
    count = rules.counts[user]
    for rank in range(int((count + 1) ** draw(scratch)) - 1, count):
        is_free = rules.usable[user, rank] and not now.links[user, rank]
        if is_free and (now.loads[rules.aps[user, rank]] > 0 or not is_awake):
            return rank
    return NONE


@loop
def some_user(now: State, rules: Rules, scratch: Scratch, ap: int) -> int:
    """Return a user of an AP, or NONE."""
    left = int(draw(scratch) * now.loads[ap])
    for user in range(len(now.powers)):
        rank = rules.ranks[ap, user]
        left -= int(rank != NONE and now.links[user, rank])
        if left < 0:
            return user
    return NONE


@loop
def some_awake_ap(now: State, scratch: Scratch) -> int:
    left = int(draw(scratch) * awake_count(now))
    for ap in range(len(now.loads)):
        left -= int(now.loads[ap] > 0)
        if left < 0:
            return ap
    return NONE


@loop
def awake_count(now: State) -> int:
    count = 0
    for ap in range(len(now.loads)):
        count += int(now.loads[ap] > 0)
    return count
