"""The limit on each AP's users: whether it can be kept at all, and whether clusters keep it."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bools, Ints, counted, frozen, per_user, require
from ...core.errors import InputError
from ...objectives import OBJECTIVES
from ...objectives.objective import Kind
from ..uplink.form import UplinkForm
from .constraint import Constraint

if TYPE_CHECKING:
    from ..declarations.problem_type import Evaluated

_MOST_NAMED = 12
OVERLOADED = "within max_load, not every user can be given an AP"


def checked_max_load(max_load: ArrayLike, form: UplinkForm, objective: str) -> Ints:
    if form.scheme != "exhaustive":
        raise InputError(f"max_load needs the exhaustive scheme, not {form.scheme}")
    if OBJECTIVES[objective].kind != Kind.LOWEST_SINR:
        raise InputError(f"max_load is built for max-min only, not {objective}")
    max_load = per_user(max_load, "max_load", form.ap_count, "APs")
    shown, least = (max_load, 0) if np.size(max_load) > 1 else (max_load[0, ...], 1)
    require((shown >= least) & (shown % 1 == 0), shown, "max_load", "it is a count of users")
    return frozen(np.minimum(max_load, 2**31).astype(np.int64))


def loads_of(form: UplinkForm, ranks: Bools) -> Ints:
    """(AP,) for the clusters `ranks` (user, rank)."""
    return np.bincount(form.aps[ranks], minlength=form.ap_count)


def _check(problem: Any, answer: "Evaluated") -> None:
    loads = answer.solution.clusters.sum(axis=1)
    if (loads > problem.max_load).any():
        ap = (loads > problem.max_load).argmax()
        raise InputError(
            f"AP {ap} serves {counted(loads[ap], 'user')}, which is over its max_load of "
            f"{problem.max_load[ap]}"
        )


MAX_LOAD = Constraint("max_load", lambda each: "max_load" in each.traits, _check)


def why_overloaded(form: UplinkForm, max_load: Ints) -> str:
    """Empty if every user can be given an AP."""
    found = one_ap_each(form, max_load)
    return found if isinstance(found, str) else ""


def one_ap_each(form: UplinkForm, max_load: Ints) -> Bools | str:
    """(user, rank): an AP that hears it for every user, or else why there is none.

    Each user takes its strongest AP with room. If all are full, others move along a shortest path.
    """
    heard = form.heard_ranks()
    first = np.arange(heard.shape[1]) == heard.argmax(axis=1)[:, None]
    if (loads_of(form, first) <= max_load).all():
        return np.asarray(first)
    options = [aps[own].tolist() for aps, own in zip(form.aps, heard, strict=True)]
    home = [-1] * form.users
    served = [set[int]() for _ in max_load]
    free_places = max_load.tolist()
    for user in range(form.users):
        reached = dict[int, int]()  # each AP, and who could move there
        queue = [user]
        free = -1
        for mover in queue:
            for ap in options[mover]:
                if free < 0 and ap not in reached:
                    reached[ap] = mover
                    free = ap if len(served[ap]) < free_places[ap] else -1
                    queue += sorted(served[ap])
        if free < 0:
            total = sum(free_places[ap] for ap in reached)
            return (
                f"{OVERLOADED}: {_named('user', queue)} can "
                f"be served only by {_named('AP', [*reached])}, with room for {total}"
            )
        while free >= 0:
            mover = reached[free]
            left = home[reached[free]]
            served[free].add(mover)
            served[left].discard(mover) if left >= 0 else None
            home[mover] = free
            free = left
    return np.asarray((form.aps == np.array(home)[:, None]) & heard)


def _named(noun: str, numbers: list[int]) -> str:
    shown = ", ".join(map(str, sorted(numbers)[:_MOST_NAMED]))
    more = len(numbers) - _MOST_NAMED
    return (
        f"{noun}{'s' if len(numbers) > 1 else ''} {shown}{f' and {more} more' if more > 0 else ''}"
    )
