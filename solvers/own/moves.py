"""Changes of the links and the pilots, each judged at about the present powers."""

from collections.abc import Iterable, Iterator

import numpy as np

from cfbench.core.arrays import Bools
from cfbench.problems.decisions.pilots import with_pilots

from .judge import Measured
from .merit import Merit
from .spaces import SearchSpace, State

_GAIN = 1e-7
_GROUPS = (1, 2, 3, 4, 6, 8, 12)  # of APs that are switched off together, to cross a cost's steps
_PILOTS_WORK = 500.0


def swept(merit: Merit, now: Measured, has_links: bool, has_pilots: bool) -> Measured:
    """Make every change that gains, in one pass over the APs and the users."""
    space = merit.space
    users = range(space.problem.users)

    def best_of(states: Iterable[State]) -> Measured:
        best = max(map(merit.judge.measure, states), key=merit, default=now)
        return best if merit(best) > merit(now) + _GAIN else now

    if has_links and chooses_aps(space):
        order = by_harm(merit, now)
        fewer = (without_aps(space, now.state.links, order[:count]) for count in _GROUPS)
        now = best_of(space.relinked(now.state, links) for links in fewer if space.allows(links))
    for user in users if has_links else ():
        now = best_of(space.user_moves(now.state, user))
    for user in users if has_pilots else ():
        now = best_of(_pilot_moves(space, now.state, user))
    return now


def chooses_aps(space: SearchSpace) -> bool:
    return space.form.ap_count > 1 and space.form.scheme == "exhaustive"


def by_harm(merit: Merit, now: Measured) -> list[int]:
    """List the APs that can be switched off, the most harmless first."""
    space = merit.space
    merits = {}
    for ap in np.unique(space.form.aps[now.state.links]).tolist():
        links = without_aps(space, now.state.links, [ap])
        if space.allows(links):
            merits[ap] = merit(merit.judge.measure(space.relinked(now.state, links)))
    return sorted(merits, key=merits.__getitem__, reverse=True)


def without_aps(space: SearchSpace, links: Bools, aps: list[int]) -> Bools:
    """Drop the links of these `aps`. A user left with none gets its strongest AP that is awake."""
    left = links & ~np.isin(space.form.aps, aps)
    spare = space.usable & (space.decision.limits.loads(left) > 0)[space.form.aps]
    has_lost = links.any(axis=1, keepdims=True) & ~left.any(axis=1, keepdims=True)
    return np.asarray(left | (has_lost & spare & (spare.cumsum(axis=1) == 1)))


def _pilot_moves(space: SearchSpace, now: State, user: int) -> Iterator[State]:
    pilots = now.posed.pilots
    assert pilots is not None
    for pilot in range(min(pilots.max() + 2, space.problem.pilot_length or 1)):
        if pilot != pilots[user]:
            space.work += _PILOTS_WORK
            moved = np.where(np.arange(len(pilots)) == user, pilot, pilots)
            yield space.state(with_pilots(space.problem, moved), now.links, now.point)


def shaken(merit: Merit, best: Measured, has_links: bool, rng: np.random.Generator) -> State:
    """Return a larger change, from which a climb may end elsewhere."""
    space = merit.space
    state = best.state
    users = len(state.sinr)
    is_changed = rng.random(users) < 1.5 * users ** -rng.random()
    is_changed[rng.integers(users)] = True
    links = state.links
    turn = rng.random() if space.rule is None else 0.6 * rng.random()
    if has_links and chooses_aps(space) and turn < 0.35:
        order = by_harm(merit, best)
        off = [order[int(len(order) * u**3)] for u in rng.random(rng.integers(1, 4)) if order]
        woken = space.usable & (space.form.aps == rng.choice(space.form.aps[space.usable]))
        links = without_aps(space, links | (woken & (rng.random() < 0.5)), off)
    elif has_links and chooses_aps(space) and turn < 0.6:
        drawn = space.usable & (rng.random(links.shape) < rng.uniform(0.2, 0.9))
        links = np.where((is_changed & drawn.any(axis=1))[:, None], drawn, links)
    elif has_links:  # those who were silent may send again
        is_back = is_changed & ~links.any(axis=1)
        links = np.where(is_back[:, None], space.form.largest(), links)
    if (links != state.links).any() and space.allows(links):
        state = space.relinked(state, links)
        if turn < 0.6:
            return state
    along = (users, *[1] * (state.point.ndim - 1))
    levels = 10 ** (rng.uniform(-4, 1.5, along) / state.point.ndim)
    fresh = state.point.max() * levels * rng.uniform(0.3, 1, state.point.shape)
    point = np.where(is_changed.reshape(along), fresh, state.point)
    return space.state(state.posed, state.links, point)
