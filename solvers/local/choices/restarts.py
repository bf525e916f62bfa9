"""The first climbs and the restarts of a search over the links and the pilots."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from cfbench.certificates.trees.choices import Node
from cfbench.objectives.objective import Kind
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.decisions.links import LinkState
from cfbench.problems.decisions.pilots import with_pilots
from cfbench.problems.solution import bare

from ..annealing.cooling import Annealing
from ..annealing.rules import rules_of
from ..annealing.schedules import schedules_for
from ..pilots.moves import PilotMoves, in_order
from ..search import Effort, End, search
from ..spots import Spot, point_of, powers_at
from .exchanges import Exchanges
from .link_guide import LinkGuide
from .link_starts import link_start
from .trials import DIRECT, Trial, Trials, solve_work
from .worth import uplink_view

_PILOTS_WORK = 7e5  # about microseconds
_FIRST_CLIMB = 15  # times that, which the first climb of a large network's pilots may take
_EXCHANGES_PER_AP = 12
_MOST_EXCHANGES_WORK = 3e7
_GAIN = 1e-7


class ChoiceSearch:
    """It finds its starts at once. The best answer so far is always that of the `trials`."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.problem = problem = trials.problem
        self.meter = trials.meter
        self.pilots = PilotMoves(problem) if problem.choose_pilots else None
        self.links = LinkGuide(trials) if trials.choices.links else None
        self._first, self._changes_links = self._first_trial()
        self._has_exact_powers = trials.objective.kind in DIRECT and not trials.choices.is_ruled
        self._exchanges = None
        self._climbs_work = max(_PILOTS_WORK, 4 * solve_work(problem)) if self.pilots else 0.0
        if self.links and self.links.chooses_aps and self._changes_links and self._has_exact_powers:
            self._exchanges = Exchanges(self.links)
            aps = np.count_nonzero(self.links.limits.loads(self.links.limits.usable))
            self._climbs_work += min(
                _EXCHANGES_PER_AP * aps * solve_work(problem), _MOST_EXCHANGES_WORK
            )
        self._merits: dict[bytes, tuple[int, float]] = {}  # of the choices that climbs have tried
        self._schedules = schedules_for(problem, has_exchanges=self._exchanges is not None)
        self._next_schedule = cycle(self._schedules)

    def climb(self, further: int = 0) -> None:
        """Climb by changes of the pilots and exchanges of APs, and restart from shaken answers."""
        if self.pilots or self._exchanges:
            times = _FIRST_CLIMB if self.problem.users > 40 and self.pilots else 2
            first = self._climbed(self._first, times * self._climbs_work)
            effort = Effort(self._climbs_work, 2 * self.problem.users)
            search([first.end], self._shaken, self.meter, effort, further=further)
        self._finish(is_thorough=not self._changes_links)

    def anneal(self, further: int = 0) -> None:
        """Restart from annealings of the links and the powers."""
        if self._changes_links:
            count = len(self._schedules) + further
            search([self.trials.best.end], self._annealed, self.meter, Effort(0.0, 0), count)
            self._finish(is_thorough=False)

    def _finish(self, is_thorough: bool) -> None:
        """Improve powers that have no proof. So far, each choice got only one rough climb."""
        trials = self.trials
        if trials.objective.kind in DIRECT or trials.choices.is_ruled or not trials.has_answer:
            return
        best = trials.best
        trials.near(best.node, best.answer, is_precise=True)
        if is_thorough:
            trials.at(best.node, quickly=False)
        if is_thorough and self._first is not best:
            trials.at(self._first.node, quickly=False)

    def _first_trial(self) -> tuple[Trial, bool]:
        """Return the best start, and whether a change of its links could help."""
        nodes = list(self._first_pilots())
        if self.links:
            trial, is_settled = link_start(self.trials, self.links, nodes[0])
            return trial, not is_settled
        return max(filter(None, map(self.trials.at, nodes)), key=lambda trial: trial.merit), False

    def _first_pilots(self) -> Iterator[Node]:
        problem = self.problem
        if not self.pilots:
            yield {}
            return
        assert problem.pilots is not None
        yield {"pilots": in_order(problem.pilots)}
        if self.trials.objective.kind != Kind.LOWEST_SINR and not self.links:
            fair = Trials(max_min_over_floors(problem))  # its pilots are a good start too
            ChoiceSearch(fair).climb()
            yield {"pilots": in_order(fair.best.node["pilots"])}

    def _shaken(self, best: Trial, rng: np.random.Generator, _count: int) -> list[End[Trial]]:
        node = best.node
        if self._exchanges and not (self.pilots and self.meter.restarts % 2):
            if (links := self._exchanges.shaken(best, rng)) is None:
                return []
            node = node | {"clusters": self._exchanges.guide.state(links)}
        elif self.pilots:
            node = node | {"pilots": self.pilots.shaken(node["pilots"], rng)}
        return [self._climbed(self.trials.near(node, best.answer), self._climbs_work / 2).end]

    def _annealed(self, best: Trial, rng: np.random.Generator, _count: int) -> list[End[Trial]]:
        trials = self.trials
        problem = self.problem
        assert self.links
        decision = self.links.decision
        rules = rules_of(problem, decision, decision.least > 0, not trials.choices.is_ruled)
        if rules is None:
            return []
        posed = with_pilots(problem, best.node.get("pilots"))
        start = Spot(best.links, point_of(problem, best.answer.powers_mw))
        annealing = Annealing(posed, rules, start, uplink_view(best), self.meter, rng)
        spots = {
            spot.links.tobytes(): spot
            for spot in annealing.for_objective(next(self._next_schedule))
        }
        tried = [
            trials.near(
                best.node | {"clusters": self.links.state(links)},
                bare(powers_mw=powers_at(problem, point)),
            )
            for links, point in spots.values()
        ]
        better = max(tried, key=lambda trial: trial.merit)
        return [self._climbed(better, self._climbs_work / 10).end]

    def _climbed(self, now: Trial, work: float) -> Trial:
        """Take the first of the ranked changes that gains, until none does or `work` is spent."""
        last_work = self.meter.work + work
        while better := next(self._gains(now, last_work), None):
            now = better
        return now

    def _gains(self, now: Trial, last_work: float) -> Iterator[Trial]:
        standing, score = now.merit
        goal = standing, score + _GAIN * abs(score)
        for node in self._ranked(now):
            if self.meter.work >= last_work:
                return
            key = b"".join(bytes(s.marks if isinstance(s, LinkState) else s) for s in node.values())
            if self._merits.get(key, (math.inf, 0)) > goal:
                trial = self.trials.near(node, now.answer, expects_outage=not now.meets_floors)
                self._merits[key] = trial.merit
                if trial.merit > goal:
                    yield trial

    def _ranked(self, now: Trial) -> Iterator[Node]:
        if self.pilots:
            changes = self.pilots.ranked(uplink_view(now), now.inner.clusters, now.node["pilots"])
            yield from (now.node | {"pilots": pilots} for pilots in changes)
        if self._exchanges:
            for links in self._exchanges.ranked(now, self.trials.has_answer):
                yield now.node | {"clusters": self._exchanges.guide.state(links)}
