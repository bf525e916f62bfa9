"""The two links, as the search of a user's own problem sees them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.problems.base import constraint_of
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.forms.choice import on_clusters
from cfbench.problems.forms.policy import Chooser
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..charts import Chart, Gradient, downlink_chart, uplink_chart
from ..powers.uplink import rows_work
from ..search import Meter
from ..spots import point_of

STEP = 1e-6  # of a difference
_FAINTEST = 1e-18  # of a user's limit
_SEARCH_BUDGET = 2_000  # a search starts from the last clusters, and has nothing to prove


class State(NamedTuple):
    posed: EitherLink  # the problem with the answer's pilots
    links: Bools  # (user, rank)
    point: Floats  # the powers (user,) on the uplink, and the amplitudes (user, rank) on the other
    sinr: Floats  # (user,), not weighted


class StateChart(NamedTuple):
    """A `Chart` whose unknowns give a whole state."""

    start: Floats
    low: Floats | float
    high: Floats
    evaluate: Callable[[Floats], tuple[State, Gradient]]


def _of_states(chart: Chart, now: State, links: Callable[[], Bools]) -> StateChart:
    """`links` gives those of the last point that the chart has evaluated."""

    def evaluate(unknowns: Floats) -> tuple[State, Gradient]:
        point, sinr, gradient = chart.evaluate(unknowns)
        return State(now.posed, links(), point, sinr), gradient

    return StateChart(chart.start, chart.low, chart.high, evaluate)


class SearchSpace(ABC):
    """It evaluates the states of one link. `given_powers` take the place of a rule."""

    sinr_work: float

    def __init__(self, problem: EitherLink, meter: Meter, given_powers: Floats | None) -> None:
        self.problem = problem
        self.decision = LinkDecision(problem)
        self.form = self.decision.form
        self.usable = self.decision.limits.usable
        self.rule = constraint_of(problem, "power_rule") if given_powers is None else given_powers
        self.meter = meter
        self.has_limits = any(getattr(problem, name) is not None for name in LINK_LIMITS)
        self.must_serve: Bools = self.decision.least > 0
        if self.rule is not None:
            self.must_serve |= not isinstance(problem, UserPowerProblem) or self.rule > 0

    def allows(self, links: Bools) -> bool:
        is_served = links.any(axis=1)
        if not is_served.any() or (self.must_serve > is_served).any():
            return False
        return not self.has_limits or self.decision.is_kept_by(links)

    @abstractmethod
    def state(self, posed: EitherLink, links: Bools, point: Floats) -> State:
        """Evaluate a point, once it has been brought within the `links` and the limits."""

    def point_of(self, solution: Solution) -> Floats:
        return point_of(self.problem, solution.powers_mw)

    @abstractmethod
    def even_point(self, point: Floats) -> Floats:
        """Return a point of about that size, which suits any links."""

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
    def chart(self, now: State, links_follow: bool) -> StateChart:
        """Return the chart of the powers. If `links_follow`, they do the most for the SINRs."""


class UplinkSpace(SearchSpace):
    def __init__(
        self, problem: UserPowerProblem, meter: Meter, given_powers: Floats | None
    ) -> None:
        super().__init__(problem, meter, given_powers)
        self.limits = limits_of(problem)
        form = self.form
        self.sinr_work = 40 + (
            3 * rows_work(form) if form.has_free_weights else problem.users**2 / 40
        )

    def state(self, posed: EitherLink, links: Bools, point: Floats) -> State:
        powers = self.rule
        if powers is None:
            powers = np.minimum(point, self.limits.pmax) * links.any(axis=1)
            powers /= max(1.0, self.limits.loads(powers).max())
        return State(posed, links, powers, self._sinr(posed, links, powers))

    def _sinr(self, posed: EitherLink, links: Bools, powers: Floats) -> Floats:
        self.meter.spend(self.sinr_work)
        choice = on_clusters(uplink_form(posed), powers, self._with_stand_ins(links))
        return np.asarray(powers / choice.interference * posed.weights)

    def _with_stand_ins(self, links: Bools) -> Bools:
        """Give each silent user some cluster, so that its interference is defined."""
        return np.where(links.any(axis=1, keepdims=True), links, self.usable)

    def even_point(self, point: Floats) -> Floats:
        return np.asarray(self.limits.pmax * (point / self.limits.pmax).max())

    def entries(self, point: Floats) -> Floats:
        return point

    def powers_mw(self, entries: Floats) -> Floats:
        return entries

    def groupings(self) -> list[Ints]:
        users = np.arange(self.problem.users)
        return [0 * users, users]

    def chart(self, now: State, links_follow: bool) -> StateChart:
        sends: Any = now.links.any(axis=1)
        form = uplink_form(now.posed)
        links = self._with_stand_ins(now.links)
        chooser = (
            Chooser(form, _SEARCH_BUDGET, links)
            if links_follow and form.scheme != "fixed"
            else None
        )
        is_affine = not (chooser or form.has_free_weights)
        fixed = on_clusters(form, now.point, links).affine(form) if is_affine else None

        def rows_at(powers: Floats) -> tuple[Floats, Floats]:
            if fixed:
                return fixed
            self.meter.spend(self.sinr_work + (rows_work(form) if chooser else 0))
            return (chooser(powers) if chooser else on_clusters(form, powers, links)).affine(form)

        pmax = self.limits.pmax
        chart = uplink_chart(now.point, _FAINTEST * pmax, pmax, sends, now.posed.weights, rows_at)
        return _of_states(
            chart, now, lambda: chooser.ranks & sends[:, None] if chooser else now.links
        )


class DownlinkSpace(SearchSpace):
    def __init__(self, problem: Downlink, meter: Meter, given_powers: Floats | None) -> None:
        super().__init__(problem, meter, given_powers)
        self.terms = terms = link_form(problem)
        self.sinr_work = 50 + (terms.coherent_gains.size + terms.noncoherent.size) / 500
        self.claims = None if self.rule is None else terms.to_ranks(self.rule)

    def state(self, posed: EitherLink, links: Bools, point: Floats) -> State:
        self.meter.spend(self.sinr_work)
        assert isinstance(posed, Downlink)
        terms = link_form(posed)
        powers = links * (point**2 if self.claims is None else self.claims)
        loads = terms.loads(powers, posed.aps) / posed.ap_pmax_mw
        loads = np.maximum(loads, 1.0 if self.claims is None else 1e-300)
        amplitudes = np.sqrt(powers / loads[terms.aps])
        return State(posed, links, amplitudes, terms.sinr(amplitudes) * posed.weights)

    def even_point(self, point: Floats) -> Floats:
        return np.full(point.shape, point.max())

    def entries(self, point: Floats) -> Floats:
        return point**2

    def powers_mw(self, entries: Floats) -> Floats:
        return self.terms.to_powers(entries, self.problem.aps)

    def groupings(self) -> list[Ints]:
        links = np.arange(self.usable.size).reshape(self.usable.shape)
        return [0 * links, self.terms.aps, links // len(links[0]), links]

    def chart(self, now: State, links_follow: bool) -> StateChart:
        assert isinstance(now.posed, Downlink)
        links = self.usable if links_follow else now.links  # a further link may have no power
        return _of_states(downlink_chart(now.posed, links, now.point), now, lambda: links)
