"""The links as a decision: who serves whom, and so which APs are awake.

A state says of every link and of every AP whether it is barred, open or kept. An AP is kept if it
serves someone. The links come first, as (user, rank) in a row, and then the APs.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import AnyArray, Bools, Floats
from ...core.terms import NO_CAP
from ...models.network import has_aps
from ...objectives.least_power import LEAST_POWER
from ...objectives.objective import WEIGHTED, Kind
from ..base import constraint_of, floors_of, has_user_powers, network_of, variant_of
from ..declarations.variant import LINK_COSTS, LINK_LIMITS
from ..forms.association import LinkLimits
from ..network_problem import NetworkProblem, consumers_in, uplink_form
from ..power_model import Usage
from .decision import index_below

BARRED, OPEN, KEPT = range(3)
_LEFT_OUT = 1e-9  # the weight of a user whom no link serves, beside its own
_FREED = dict.fromkeys(("max_load", "min_cluster", "max_awake", "power_rule"))
_FREED |= {"ap_sleep": False, "link_w": 0.0}


class LinkState(NamedTuple):
    marks: bytearray
    fewest_awake: int
    most_awake: int


class AwakeAtMost(NamedTuple):
    """A split in two: at most this many APs are awake, or more."""

    aps: int


class LinkDecision:
    """Branch on which AP serves which user, and on which APs are awake.

    A split is an `AwakeAtMost`, or a list of places in the marks. Child j bars the j-th of them
    and keeps those before it, and a last child keeps them all. A child in which the limits cannot
    be kept is left out.
    """

    def __init__(self, problem: NetworkProblem) -> None:
        self.problem = problem
        self.variant = variant_of(problem)
        self.form = form = uplink_form(problem)
        values = {name: constraint_of(problem, name) for name in LINK_LIMITS}
        self.limits = LinkLimits.of(form, {k: v for k, v in values.items() if v is not None})
        self.heard = form.heard_ranks()
        self.width = form.aps.shape[1]
        self.first_ap = form.aps.size
        # A user may go without any link, unless that leaves no answer or only a worthless one.
        needs_link = (floors_of(problem) > 0) | (self.variant.kind == Kind.LOWEST_SINR)
        if problem.power_rule:
            needs_link |= not has_user_powers(problem) or constraint_of(problem, "power_rule") > 0
        self.least = np.maximum(needs_link, problem.min_cluster or 0)

    @cached_property
    def links_of_ap(self) -> list[list[int]]:
        places: list[list[int]] = [[] for _ in range(self.form.ap_count)]
        for place in np.flatnonzero(self.form.all_ranks()).tolist():
            places[self._aps[place]].append(place)
        return places

    @cached_property
    def _aps(self) -> list[int]:
        return list(self.form.aps.ravel().tolist())

    def link_between(self, ap: int, user: int) -> int:
        return self._aps.index(ap, user * self.width)

    def root(self) -> LinkState | None:
        links = np.where(self.form.all_ranks(), OPEN, BARRED).astype(np.uint8)
        marks = bytearray(links.tobytes() + bytes([OPEN]) * self.form.ap_count)
        state = LinkState(marks, 0, self.limits.max_awake)
        places = np.minimum(self.limits.max_load, self.limits.loads(self.form.all_ranks()))
        idle = (self.first_ap + np.flatnonzero(places == 0)).tolist()
        return state if all(self._bar(state, ap) for ap in idle) and self._count(state) else None

    def with_awake_at_least(self, state: LinkState, aps: int) -> LinkState | None:
        """Return the state in which so many APs must be awake, or None if they cannot be."""
        state = _copied(state)._replace(fewest_awake=max(state.fewest_awake, aps))
        return state if self._count(state) else None

    def children(self, state: LinkState, split: Sequence[int]) -> list[LinkState]:
        if isinstance(split, AwakeAtMost):
            aps = index_below(self.form.ap_count + 1, split.aps)  # so no count lies between the two
            few = state._replace(most_awake=min(state.most_awake, aps))
            many = state._replace(fewest_awake=max(state.fewest_awake, aps + 1))
            return [child for child in map(_copied, (few, many)) if self._count(child)]
        places = [index_below(len(state.marks), place) for place in split]
        children = []
        rest = _copied(state)
        for place in places:
            child = _copied(rest)
            if self._bar(child, place):
                children.append(child)
            if not self._keep(rest, place):
                return children
        return [*children, rest]

    def _bar(self, state: LinkState, place: int) -> bool:
        """Mark a place, and all that follows from it. Return whether the limits can still hold."""
        marks = state.marks
        if marks[place] != OPEN:
            return marks[place] == BARRED
        marks[place] = BARRED
        if place >= self.first_ap:
            links = self.links_of_ap[place - self.first_ap]
            return all(self._bar(state, link) for link in links) and self._count(state)
        user = place // self.width
        start = user * self.width
        left = self.width - marks.count(BARRED, start, start + self.width)
        if left > self.least[user]:
            return True
        others = [link for link in range(start, start + self.width) if marks[link] == OPEN]
        return left == self.least[user] and all(self._keep(state, link) for link in others)

    def _keep(self, state: LinkState, place: int) -> bool:
        marks = state.marks
        if marks[place] != OPEN:
            return marks[place] == KEPT
        marks[place] = KEPT
        if place >= self.first_ap:
            return self._count(state)
        ap = self._aps[place]
        start = place - place % self.width
        return (
            self._keep(state, self.first_ap + ap)
            and self._limit(state, self.links_of_ap[ap], self.limits.max_load[ap])
            and self._limit(state, range(start, start + self.width), self.limits.max_cluster)
        )

    def _limit(self, state: LinkState, places: Sequence[int], most: int) -> bool:
        """Bar the other places once `most` are kept. Return whether the limits can still hold."""
        if most >= len(places):
            return True
        marks = state.marks
        kept = [marks[place] for place in places].count(KEPT)
        if kept != most:
            return kept < most
        return all(self._bar(state, place) for place in [p for p in places if marks[p] == OPEN])

    def _count(self, state: LinkState) -> bool:
        aps = range(self.first_ap, len(state.marks))
        left = len(aps) - state.marks.count(BARRED, self.first_ap)
        is_possible = state.fewest_awake <= min(left, state.most_awake)
        return is_possible and self._limit(state, aps, state.most_awake)

    def state_of(self, array: Bools) -> LinkState:
        return self.within(self.to_links(array), KEPT)

    def within(self, links: Bools, mark: int = OPEN) -> LinkState:
        """Return the state in which all but these `links` (user, rank) are barred."""
        awake = self.limits.loads(links) > 0
        marks = np.append(links * mark, awake * KEPT).astype(np.uint8)
        return LinkState(bytearray(marks.tobytes()), 0, NO_CAP)

    def to_links(self, clusters: Bools) -> Bools:
        return np.asarray(
            clusters[self.form.aps, np.arange(self.form.users)[:, None]] & self.form.all_ranks()
        )

    def link_gains(self) -> Floats:
        """Return the large-scale gains as (user, rank)."""
        return np.take_along_axis(self.problem.gains.T, self.form.aps, 1)

    def link_marks(self, state: LinkState) -> AnyArray:
        """Return the links' marks as (user, rank)."""
        return np.frombuffer(state.marks, np.uint8, self.first_ap).reshape(-1, self.width)

    def is_made(self, state: LinkState) -> bool:
        return state.marks.find(OPEN, 0, self.first_ap) < 0

    def is_kept_by(self, links: Bools) -> bool:
        """Tell whether these `links` keep every limit."""
        return self.limits.fit(links) and links.sum(axis=1).min() >= (self.problem.min_cluster or 0)

    def usage(self, state: LinkState) -> Usage:
        """Return the least that any choice in `state` takes."""
        kept = (self.link_marks(state) == KEPT).sum(axis=1)
        awake = max(state.fewest_awake, state.marks.count(KEPT, self.first_ap), 1)
        return Usage(awake, max(int(np.maximum(kept, self.least).sum()), awake))

    def served(self, state: LinkState) -> Bools:
        """Return the users who can still have a link that carries any signal."""
        return np.asarray(((self.link_marks(state) != BARRED) & self.heard).any(axis=1))

    def settings(self, state: LinkState) -> dict[str, Any]:
        """Return the keywords of `replace` that relax the problem at this state.

        The open links count as given, and the least power stands in for the consumption.
        """
        problem = self.problem
        network = network_of(problem)
        settings = {name: free for name, free in _FREED.items() if _is_set(getattr(network, name))}
        served = self.served(state)
        # A user without a link gets nothing, so the others need not heed it.
        links = np.where(served[:, None], self.link_marks(state) != BARRED, self.heard)
        if not served.all() and self.variant.kind in WEIGHTED:
            settings["weights"] = problem.weights * np.where(served, 1, _LEFT_OUT)
        is_made = self.is_made(state) and has_aps(network)
        if is_made or not np.array_equal(links, self.form.all_ranks()):
            settings["candidates"] = self.form.to_clusters(links)
        if is_made:
            settings["scheme"] = "fixed"
        if is_made or "max_cluster" in self.variant.traits:
            settings["max_cluster"] = None
        if self.variant.kind == Kind.CONSUMPTION:
            settings["objective"] = LEAST_POWER.name
        elif not self.variant.traits.isdisjoint(LINK_COSTS):
            settings |= self._as_if_all_on(self.usage(state))
        return settings

    def _as_if_all_on(self, usage: Usage) -> dict[str, Any]:
        """Restate what this usage consumes as a power model in which every AP is on."""
        consumers = consumers_in(self.problem)
        assert consumers
        model = consumers.model(usage)
        aps = self.form.ap_count
        traffic_w = 1000 * model.w_per_mbit_s / aps
        return {
            "ap_w": model.fixed_w / aps,
            "antenna_w": 0.0,
            "user_w": 0.0,
            "traffic_w": traffic_w,
        }


def _copied(state: LinkState) -> LinkState:
    return LinkState(state.marks.copy(), state.fewest_awake, state.most_awake)


def _is_set(value: Any) -> bool:
    return value is not None and (not np.isscalar(value) or bool(value))
