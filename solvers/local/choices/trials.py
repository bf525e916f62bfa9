"""Solve the problem at a node, judge its answer as one to the whole problem, and keep the best."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.certificates.trees.choices import Choices, Node, Ruled
from cfbench.core.arrays import Bools, Floats
from cfbench.objectives.objective import Kind
from cfbench.problems.base import (
    FLOOR_ROUNDING,
    constraint_of,
    floors_of,
    has_user_powers,
    objective_of,
    value_of,
)
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.completion.senders import solved_among
from cfbench.problems.constraints.power_rule import powers_by_rule
from cfbench.problems.decisions.links import BARRED, KEPT
from cfbench.problems.declarations.variant import LINK_COSTS
from cfbench.problems.default_solvers import by_default
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended
from cfbench.problems.types.catalogue import tolerance_of

from ...floors import infeasible_solution
from ...progress import best_in_words
from ..powers.restarts import powers_near
from ..search import End, Meter

DIRECT = (Kind.LOWEST_SINR, Kind.LEAST_POWER, Kind.CONSUMPTION)  # one solve proves their optimum


class Standing(IntEnum):
    NO_ANSWER = 0  # it breaks a limit, or leaves pilots undecided
    OUTAGE = 1
    FEASIBLE = 2


class Trial(NamedTuple):
    node: Node
    posed: EitherLink  # the problem that was solved
    inner: Solution  # the answer to that
    answer: Solution  # the same, as an answer to the whole problem
    links: Any  # (user, rank): those that it uses, if the links are a decision
    standing: Standing
    meets_floors: bool
    score: float  # to be maximised: its value, or else its margin
    user_sinr: Floats | None = None  # under a power_rule

    @property
    def merit(self) -> tuple[int, float]:
        return self.standing, self.score

    @property
    def end(self) -> End["Trial"]:
        """The same order, with the logarithms that the loop of restarts compares."""
        log = math.copysign(1, self.score) * math.log(abs(self.score) + 1e-300)
        return End(self, log, self.standing)


class Trials:
    """It tries choices for the search and for the tree, and keeps the best."""

    def __init__(self, problem: EitherLink) -> None:
        self.problem = problem
        self.choices = Choices(problem)
        self.objective = objective_of(problem)
        self.floors = floors_of(problem)
        self.count = 0
        self.best: Any = None
        tolerance = tolerance_of(problem)
        self.slack = tolerance * (0.95 if tolerance >= 1e-3 else 0.25)
        self.meter = Meter(self._state_in_words)
        self._solve_work = solve_work(problem)

    @property
    def has_answer(self) -> bool:
        return self.best is not None and self.best.standing == Standing.FEASIBLE

    def closes(self, bound: float) -> bool:
        """Tell whether a node with this bound holds nothing worth finding."""
        if bound == self.choices.empty:
            return True
        return self.has_answer and self.objective.loss(self.best.answer.value, bound) <= self.slack

    def at(self, node: Node, quickly: bool = True, expects_outage: bool = False) -> Trial | None:
        """Return None if no relaxed problem is known for the node.

        With `expects_outage`, the floors are tested before the objective is optimised.
        """
        if self.choices.is_ruled:
            ruled = self.choices.ruled(node)
            return ruled and self.by_rule(node, ruled)
        posed = self.choices.relaxed(node)
        if posed is None:
            return None
        if expects_outage and (fair := max_min_answer(posed)) and fair.sinr < 1:
            return self._judged(node, posed, infeasible_solution(posed, fair))
        return self._judged(node, posed, by_default(posed, quickly=quickly))

    def near(
        self, node: Node, start: Solution, is_precise: bool = False, expects_outage: bool = False
    ) -> Trial:
        """Try a full choice. Where its powers have no proof, they are climbed from `start`."""
        if self.choices.is_ruled or self.objective.kind in DIRECT:
            trial = self.at(node, expects_outage=expects_outage)
            assert trial
            return trial
        posed = self.choices.relaxed(node)
        links = self.choices.links
        served = links.served(node["clusters"]) if links else np.ones(posed.users, bool)
        served = served | (self.floors > 0)
        start = amended(start, powers_mw=start.powers_mw[..., served])
        inner = solved_among(posed, served, lambda among: powers_near(among, start, is_precise))
        return self._judged(node, posed, inner)

    def _judged(self, node: Node, posed: EitherLink, inner: Solution) -> Trial:
        answer = amended(inner, pilots=node.get("pilots"), upper=None, proof=None)
        value: Any = inner.value
        links = None
        if decision := self.choices.links:
            served = decision.served(node["clusters"])
            powers = inner.powers_mw * served
            links = self._used_links(node, inner, served & (np.atleast_2d(powers) > 0).any(axis=0))
            answer = amended(answer, powers_mw=powers, clusters=decision.form.to_clusters(links))
            is_restated = posed.objective != self.problem.objective or not served.all()
            has_costs = not self.choices.variant.traits.isdisjoint(LINK_COSTS)
            if (is_restated or has_costs) and not math.isnan(value):
                given = (
                    (powers, inner.clusters) if isinstance(posed, UserPowerProblem) else (powers,)
                )
                is_on_floors = self.objective.is_minimised and inner.status == "optimal"
                sinr = self.floors if is_on_floors else posed.user_sinr(*given)
                value = value_of(self.problem, sinr, powers, answer.clusters)
                lowest = float((sinr / self.problem.weights).min())
                answer = amended(answer, value=value, sinr=lowest)
            if not np.array_equal(answer.clusters, inner.clusters) and has_user_powers(posed):
                answer = amended(answer, combining_weights=None)
        is_met = not math.isnan(value)
        return self._kept(node, posed, inner, answer, links, is_met, inner.sinr)

    def _used_links(self, node: Node, inner: Solution, sends: Bools) -> Bools:
        """Return the links that carry power, and any more that `min_cluster` needs."""
        decision = self.choices.links
        links: Bools = decision.to_links(inner.clusters) & sends[:, None]
        marks = decision.link_marks(node["clusters"])
        least = self.problem.min_cluster or 0
        is_short = links.sum(axis=1, keepdims=True) < least
        if has_user_powers(self.problem):
            is_short &= ~sends[:, None]  # a further link would change a sender's SINR
        for further in (marks == KEPT, marks != BARRED) if is_short.any() else ():
            spare = further & ~links
            lacking = least - links.sum(axis=1, keepdims=True)
            links = links | (is_short & spare & (spare.cumsum(axis=1) <= lacking))
        return links

    def by_rule(self, node: Node, ruled: Ruled) -> Trial:
        """Give each user its best links at the node, and the rule's powers."""
        posed, sinr, links = ruled
        decision = self.choices.links
        clusters = decision.form.to_clusters(links)
        if isinstance(posed, UserPowerProblem):
            powers = constraint_of(self.problem, "power_rule")
            if decision.form.is_searched:  # `sinr` is only a bound
                sinr = posed.user_sinr(powers, clusters)
        else:
            powers = powers_by_rule(self.problem, clusters)
            if not decision.is_made(node["clusters"]):
                sinr = posed.user_sinr(powers)
        asks = self.floors > 0
        margin = float((sinr[asks] / self.floors[asks]).min(initial=np.inf))
        is_met = margin >= 1 - FLOOR_ROUNDING
        value = value_of(self.problem, sinr, powers, clusters) if is_met else math.nan
        lowest = float((sinr / self.problem.weights).min()) if is_met else margin
        answer = Solution(
            lowest, powers, clusters, "feasible", value=value, pilots=node.get("pilots")
        )
        return self._kept(node, posed, answer, answer, links, is_met, margin, sinr)

    def _kept(
        self,
        node: Node,
        posed: EitherLink,
        inner: Solution,
        answer: Solution,
        links: Any,
        is_met: bool,
        margin: float,
        user_sinr: Floats | None = None,
    ) -> Trial:
        decisions = self.choices.decisions
        is_answer = "pilots" not in node or decisions["pilots"].is_made(node["pilots"])
        is_answer = is_answer and (links is None or self.choices.links.is_kept_by(links))
        standing = Standing(is_answer * (1 + is_met))
        value = answer.value or 0.0
        score = (-value if self.objective.is_minimised else value) if is_met else margin
        trial = Trial(node, posed, inner, answer, links, standing, is_met, score, user_sinr)
        if self.best is None or trial.merit > self.best.merit:
            self.best = trial
        self.count += 1
        self.meter.spend(self._solve_work)
        return trial

    def _state_in_words(self) -> str:
        return best_in_words(self.problem, self.best.answer.value if self.has_answer else None)


def solve_work(problem: EitherLink) -> float:
    """Estimate the microseconds that one choice takes to build, solve and rank."""
    model = model_of(problem)
    ranks = model.terms.aps.shape[1]
    work = 350 + problem.users**2 * (min(ranks, 20) + problem.users / 40) / 25
    if model.covariances is not None and problem.choose_pilots:
        assert problem.antennas
        work += 100 * problem.aps + problem.aps * problem.users * problem.antennas**3 / 30
    if shape := getattr(getattr(model.terms, "source", None), "shape", None):  # realisations
        work += shape[0] * problem.users * (ranks * shape[2]) ** 2 * problem.users / 2000
    if problem.power_rule:
        return float(work if problem.choose_pilots else work / 3)
    if not isinstance(problem, UserPowerProblem):
        work = 4 * work + (problem.users + min(problem.aps, problem.users * ranks)) ** 3 / 3000
    return float(work if objective_of(problem).kind in DIRECT else work + 15_000)
