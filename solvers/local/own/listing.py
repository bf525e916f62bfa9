"""List every choice of links and pilots.

Under a power_rule, the certificate lists them too. The two share the problem and what it means to
keep a constraint, but not the listing, so a choice that one skips shows as a gap.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from cfbench.core.arrays import Bools, Ints
from cfbench.problems.decisions.pilots import with_pilots
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem

from .spaces import SearchSpace, State


def every_state(space: SearchSpace) -> Iterator[State]:
    """Yield each choice that keeps the limits on the links, with the rule's powers."""
    menus = [_menu(space, user) for user in range(space.problem.users)]
    for posed in _with_any_pilots(space.problem):
        choices = _within_limits(space, menus, np.zeros(posed.aps, int))
        if isinstance(posed, UserPowerProblem):
            yield from _on_uplink(space, posed, menus, choices)
        else:
            yield from (space.state(posed, _links(menus, each), space.rule) for each in choices)


def every_choice(space: SearchSpace) -> Iterator[tuple[EitherLink, Bools]]:
    """Yield the problem with each choice of pilots, and the links. Users may be without any."""
    menus = [_menu(space, user) for user in range(space.problem.users)]
    menus = [np.vstack([menu, np.zeros_like(menu[0])]) for menu in menus]
    for posed in _with_any_pilots(space.problem):
        for places in _within_limits(space, menus, np.zeros(posed.aps, int)):
            if space.allows(links := _links(menus, places)):
                yield posed, links


def _with_any_pilots(problem: EitherLink) -> Iterator[EitherLink]:
    length = problem.pilot_length or 1
    sharings = _sharings(problem.users, length) if problem.choose_pilots else [None]
    return (with_pilots(problem, pilots) for pilots in sharings)


def _sharings(users: int, length: int) -> list[Ints]:
    """List the assignments of pilots in which each new pilot takes the next number."""
    sharings = [[0]]
    for _ in range(users - 1):
        sharings = [[*s, pilot] for s in sharings for pilot in range(min(max(s) + 2, length))]
    return list(np.array(sharings))


def _menu(space: SearchSpace, user: int) -> Bools:
    """Return a user's clusters as (cluster, rank), without the empty one."""
    problem = space.problem
    ranks = range(space.form.counts[user])
    sizes = range(problem.min_cluster or 1, min(problem.max_cluster or len(ranks), len(ranks)) + 1)
    if space.form.scheme == "exhaustive":
        clusters = [each for size in sizes for each in itertools.combinations(ranks, size)]
    else:
        sizes = sizes if space.form.scheme == "add-ap" else sizes[-1:]
        clusters = [tuple(ranks[:size]) for size in sizes]
    return np.array([np.isin(np.arange(space.usable.shape[1]), each) for each in clusters])


def _within_limits(
    space: SearchSpace, menus: list[Bools], loads: Ints
) -> Iterator[tuple[int, ...]]:
    """Yield a place in each of the last users' `menus`, for APs that have these `loads` already."""
    if not menus:
        yield ()
        return
    problem = space.problem
    aps = space.form.aps[-len(menus)]
    for place, cluster in enumerate(menus[0]):
        raised = loads.copy()
        raised[aps[cluster]] += 1
        if problem.max_load is not None and (raised > problem.max_load).any():
            continue
        if np.count_nonzero(raised) <= (problem.max_awake or problem.aps):
            yield from ((place, *rest) for rest in _within_limits(space, menus[1:], raised))


def _links(menus: list[Bools], places: tuple[int, ...]) -> Bools:
    return np.array([menu[place] for menu, place in zip(menus, places, strict=True)])


def _on_uplink(
    space: SearchSpace, posed: EitherLink, menus: list[Bools], choices: Iterator[tuple[int, ...]]
) -> Iterator[State]:
    """Yield the state of each choice on the uplink.

    A user's SINR depends on its own cluster alone, so each is worked out only once.
    """
    users = np.arange(len(menus))
    table = np.full((len(menus), max(map(len, menus))), np.nan)
    for places in choices:
        links = _links(menus, places)
        if np.isnan(table[users, places]).any():
            table[users, places] = space.state(posed, links, space.rule).sinr
        yield State(posed, links, space.rule, table[users, places])
