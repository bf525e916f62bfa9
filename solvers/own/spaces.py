"""The two links, as the search of a user's own problem sees them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.models.function import SinrFunction
from cfbench.problems.base import constraint_of, floors_of
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.forms.choice import on_clusters
from cfbench.problems.forms.uplink import menu_ranks
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..utility.multi_start.downlink import downlink_chart
from ..utility.multi_start.landscape import Chart, Gradient
from ..utility.multi_start.uplink import rows_work

STEP = 1e-6  # of a difference
_FAINTEST = 1e-18  # of a user's limit
_LISTED_RANKS = 5  # with more, a user's cluster changes by one link at a time
_CALLS = 2000  # of an SINR function, and 100 more for each user, make up the usual work


class State(NamedTuple):
    posed: EitherLink  # the problem with the answer's pilots
    links: Bools  # (user, rank)
    point: Floats  # the powers (user,) on the uplink, and the amplitudes (user, rank) on the other
    sinr: Floats  # (user,), not weighted


class SearchSpace(ABC):
    """`work` counts what has been spent, in units of about a microsecond."""

    sinr_work: float

    def __init__(self, problem: EitherLink, usual_work: float, given_powers: Floats | None) -> None:
        self.problem = problem
        self.decision = LinkDecision(problem)
        self.form = self.decision.form
        self.usable = self.decision.limits.usable
        self.rule = constraint_of(problem, "power_rule") if given_powers is None else given_powers
        self.work = 0.0
        self.has_limits = any(getattr(problem, name) is not None for name in LINK_LIMITS)
        self._must_serve = floors_of(problem) > 0
        if self.rule is not None:
            self._must_serve = self._must_serve | (
                not isinstance(problem, UserPowerProblem) or self.rule > 0
            )

    def allows(self, links: Bools) -> bool:
        is_served = links.any(axis=1)
        if not is_served.any() or (self._must_serve > is_served).any():
            return False
        return not self.has_limits or self.decision.is_kept_by(links)

    @abstractmethod
    def state(self, posed: EitherLink, links: Bools, point: Floats) -> State:
        """Evaluate a point, once it has been brought within the `links` and the limits."""

    @abstractmethod
    def point_of(self, solution: Solution) -> Floats: ...

    @abstractmethod
    def entries(self, point: Floats) -> Floats:
        """Return the power of each entry of a point."""

    @abstractmethod
    def powers_mw(self, entries: Floats) -> Floats:
        """Return those as an answer holds them."""

    @abstractmethod
    def groupings(self) -> list[Ints]:
        """List the ways in which a function may add up a point's entries, the coarsest first."""

    @abstractmethod
    def chart(self, now: State) -> Chart: ...

    @abstractmethod
    def relinked(self, now: State, links: Bools) -> State:
        """Change the links, with a guess at the powers that suit them."""

    def user_moves(self, now: State, user: int) -> Iterator[State]:
        for links in self._one_link_changed(now.links, user):
            if self.allows(links):
                yield self.relinked(now, links)

    def _one_link_changed(self, old: Bools, user: int) -> Iterator[Bools]:
        """Drop or add each link. Where a limit leaves no room, another link gives way."""
        limits = self.decision.limits
        for rank in np.flatnonzero(self.usable[user]).tolist():
            links = old.copy()
            links[user, rank] ^= True
            yield links
            if old[user, rank] or not self.has_limits or limits.fit(links):
                continue
            rivals = old & (limits.aps == limits.aps[user, rank])
            rivals[user] = old[user]
            for place in np.flatnonzero(rivals).tolist():
                exchanged = links.copy()
                exchanged.flat[place] = False
                yield exchanged


class UplinkSpace(SearchSpace):
    def __init__(
        self, problem: UserPowerProblem, usual_work: float, given_powers: Floats | None
    ) -> None:
        super().__init__(problem, usual_work, given_powers)
        self.limits = limits_of(problem)
        form = self.form
        self.is_function = isinstance(form.model, SinrFunction)
        self.sinr_work = (
            usual_work / (_CALLS + 100 * problem.users)
            if self.is_function
            else 60 + (5 * rows_work(form) if form.has_free_weights else problem.users**2 / 20)
        )
        self._table: tuple[Any, Any, Any] = None, None, None

    def state(self, posed: EitherLink, links: Bools, point: Floats) -> State:
        powers = self.rule
        if powers is None:
            powers = np.minimum(point, self.limits.pmax) * links.any(axis=1)
            powers /= max(1.0, self.limits.loads(powers).max())
        return State(posed, links, powers, self._sinr(posed, links, powers))

    def _sinr(self, posed: EitherLink, links: Bools, powers: Floats) -> Floats:
        self.work += self.sinr_work
        choice = on_clusters(uplink_form(posed), powers, self._with_stand_ins(links))
        return np.asarray(powers / choice.interference * posed.weights)

    def _with_stand_ins(self, links: Bools) -> Bools:
        """Give each silent user some cluster, so that its interference is defined."""
        return np.where(links.any(axis=1, keepdims=True), links, self.usable)

    def point_of(self, solution: Solution) -> Floats:
        return solution.powers_mw

    def entries(self, point: Floats) -> Floats:
        return point

    def powers_mw(self, entries: Floats) -> Floats:
        return entries

    def groupings(self) -> list[Ints]:
        users = np.arange(self.problem.users)
        return [0 * users, users]

    def chart(self, now: State) -> Chart:
        """Return the chart whose unknowns are the logarithms of the powers."""
        pmax = self.limits.pmax
        sends = now.links.any(axis=1)
        form = uplink_form(now.posed)
        links = self._with_stand_ins(now.links)
        is_affine = not (form.has_free_weights or self.is_function)
        rows = on_clusters(form, now.point, links).affine(form) if is_affine else None

        def evaluate(logs: Floats) -> tuple[Floats, Floats, Gradient]:
            powers = np.minimum(np.exp(logs), pmax) * sends
            if self.is_function:
                return self._by_differences(now, powers)
            self.work += 0 if rows else self.sinr_work
            z, sigma = rows or on_clusters(form, powers, links).affine(form)
            interference = z @ powers + sigma

            def gradient(slopes: Floats, prices: Any) -> Floats:
                costs = powers * ((slopes / interference) @ z + prices)
                return np.asarray((slopes - costs) * sends)

            return powers, powers / interference * now.posed.weights, gradient

        low = np.log(_FAINTEST * pmax)
        return Chart(np.log(np.maximum(now.point, _FAINTEST * pmax)), low, np.log(pmax), evaluate)

    def _by_differences(self, now: State, powers: Floats) -> tuple[Floats, Floats, Gradient]:
        sinr = self._sinr(now.posed, now.links, powers)

        def gradient(slopes: Floats, prices: Any) -> Floats:
            of_logs = -powers * prices
            for user in np.flatnonzero(powers).tolist():
                lower = powers.copy()
                lower[user] *= np.exp(-STEP)
                ratios = (sinr + 1e-300) / (self._sinr(now.posed, now.links, lower) + 1e-300)
                of_logs[user] += slopes @ np.log(ratios) / STEP
            return np.asarray(of_logs)

        return powers, sinr, gradient

    def relinked(self, now: State, links: Bools) -> State:
        is_new = links.any(axis=1) & (now.point == 0)
        usual = np.median(now.point[now.point > 0]) if now.point.any() else 0.0
        return self.state(now.posed, links, np.where(is_new, usual, now.point))

    def user_moves(self, now: State, user: int) -> Iterator[State]:
        """Yield the states in which `user` has another cluster, or none.

        A user's cluster changes only its own SINR, so one table serves all the users.
        """
        if not now.point[user]:  # it may send again
            links = now.links.copy()
            links[user] = self.form.largest()[user] * (self.rule is None)
            yield from [self.relinked(now, links)] if self.allows(links) else ()
            return
        if self._table[0] is not now.point:
            self._table = now.point, *self._alternatives(now)
        _, patterns, table = self._table
        for pattern, sinr in zip(patterns[:, user], table[:, user], strict=True):
            links = now.links.copy()
            links[user] = pattern
            if sinr > 0 and (not self.has_limits or self.allows(links)):
                user_sinr = now.sinr.copy()
                user_sinr[user] = sinr
                yield State(now.posed, links, now.point, user_sinr)
        silent = now.links.copy()
        silent[user] = False
        if self.rule is None and self.allows(silent):
            yield self.relinked(now, silent)
        if self.has_limits:
            for links in self._one_link_changed(now.links, user):
                if (links != now.links).sum() == 2 and self._is_on_menu(links):
                    yield self.relinked(now, links)

    def _is_on_menu(self, links: Bools) -> bool:
        return self.form.scheme == "exhaustive" and self.allows(links)

    def _alternatives(self, now: State) -> tuple[Bools, Floats]:
        """Return clusters (pattern, user, rank), and the SINR of each. It is 0 off the menu."""
        form = self.form
        width = self.usable.shape[1]
        if form.scheme == "fixed":
            return np.zeros((0, *self.usable.shape), bool), np.zeros((0, form.users))
        if form.scheme == "add-ap" or (width <= _LISTED_RANKS and self.sinr_work < 3000):
            patterns = menu_ranks(form.scheme, width, form.size_limit)[:, None] & form.all_ranks()
        else:
            patterns = (now.links ^ np.eye(width, dtype=bool)[:, None]) & form.all_ranks()
        table = [self._sinr(now.posed, each, now.point) * each.any(axis=1) for each in patterns]
        return patterns, np.array(table)


class DownlinkSpace(SearchSpace):
    def __init__(self, problem: Downlink, usual_work: float, given_powers: Floats | None) -> None:
        super().__init__(problem, usual_work, given_powers)
        self.terms = terms = link_form(problem)
        self.sinr_work = 70 + (terms.coherent_gains.size + terms.noncoherent.size) / 500
        self.claims = None if self.rule is None else terms.to_ranks(self.rule)

    def state(self, posed: EitherLink, links: Bools, point: Floats) -> State:
        self.work += self.sinr_work
        assert isinstance(posed, Downlink)
        terms = link_form(posed)
        powers = links * (point**2 if self.claims is None else self.claims)
        loads = terms.loads(powers, posed.aps) / posed.ap_pmax_mw
        loads = np.maximum(loads, 1.0 if self.claims is None else 1e-300)
        amplitudes = np.sqrt(powers / loads[terms.aps])
        return State(posed, links, amplitudes, terms.sinr(amplitudes) * posed.weights)

    def point_of(self, solution: Solution) -> Floats:
        return np.sqrt(self.terms.to_ranks(solution.powers_mw))

    def entries(self, point: Floats) -> Floats:
        return point**2

    def powers_mw(self, entries: Floats) -> Floats:
        return self.terms.to_powers(entries, self.problem.aps)

    def groupings(self) -> list[Ints]:
        links = np.arange(self.usable.size).reshape(self.usable.shape)
        return [0 * links, self.terms.aps, links // len(links[0]), links]

    def chart(self, now: State) -> Chart:
        assert isinstance(now.posed, Downlink)
        return downlink_chart(now.posed, now.links, now.point)

    def relinked(self, now: State, links: Bools) -> State:
        """Change the links so that each user keeps its signal, of which a new link gives a part."""
        signal = self.terms.signal
        wanted = (signal * now.point).sum(axis=1, keepdims=True)
        wanted[wanted == 0] = np.median(wanted)
        strength = (signal**2 * (links | now.links)).sum(axis=1, keepdims=True) + 1e-300
        point = links * np.where(now.links, now.point, signal * wanted / strength)
        reached = (signal * point).sum(axis=1, keepdims=True)
        return self.state(now.posed, links, point * np.minimum(wanted / (reached + 1e-300), 1e6))
