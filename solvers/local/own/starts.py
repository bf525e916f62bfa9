"""The answers for the built-in objectives, from which a user's own problem is searched."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Bools, Floats
from cfbench.objectives import OBJECTIVES
from cfbench.objectives.objective import CONSUMING, Kind
from cfbench.problems.base import floors_of, objective_of, variant_of, without_functions
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.decisions.pilots import with_pilots
from cfbench.problems.default_solvers import by_default
from cfbench.problems.forms.association import fewest_links
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended, bare

from ..choices.restarts import ChoiceSearch
from ..choices.trials import DIRECT, Trials
from ..powers.restarts import best_powers
from .fewer_users import with_fewer_users
from .judge import Judge, Measured

_MOST_UNSEARCHED = 4  # users, for whom the problem's own climbs find all that a search would
_LEVELS = (0.7, 0.2, 0.02)  # of the max-min SINR, for which the least power is a start
_NO_FLOORS = {"min_se": None, "min_sinr_db": None}


class Starts:
    """It makes the starts, and measures them. `given` has the arrays that are to be kept."""

    def __init__(self, judge: Judge, given: Mapping[str, Any]) -> None:
        self.judge = judge
        self.space = judge.space
        self.problem = judge.problem
        self.given = given

    def measured(self, solution: Solution) -> Measured:
        space = self.space
        posed = self.problem
        if posed.choose_pilots:
            posed = with_pilots(posed, posed.pilots if solution.pilots is None else solution.pilots)
        links = space.decision.to_links(self.given.get("clusters", solution.clusters))
        if "clusters" not in self.given:
            links = self._allowed(links, solution.powers_mw)
        return self.judge.measure(space.state(posed, links, space.point_of(solution)))

    def _allowed(self, links: Bools, powers_mw: Floats) -> Bools:
        """Take the links from the silent users, if that is allowed."""
        sends = powers_mw.reshape(-1, len(links)).sum(axis=0) > 0
        for each in (links & sends[:, None], links):
            if self.space.allows(each):
                return each
        return fewest_links(self.space.decision.limits)  # it was the last try at missed floors

    def all(self, is_quick: bool) -> list[Measured]:
        problem = self.problem
        solutions: Iterable[Solution]
        if (powers := self.given.get("powers_mw")) is not None:
            assert isinstance(problem, UserPowerProblem)
            solutions = [bare(powers_mw=powers, clusters=problem.best_clusters(powers))]
        elif "clusters" in self.given:
            plain = without_functions(problem).replace(objective="max-min", **_NO_FLOORS)
            solutions = [by_default(_on_clusters(plain, self.given["clusters"]))]
        else:
            solutions = self._of_builtins(is_quick)
        return list(map(self.measured, solutions))

    def _of_builtins(self, is_quick: bool) -> Iterator[Solution]:
        """Yield a quick answer for each built-in objective, and a good one for the best of them."""
        ranked = []
        for restated in _with_builtin_objectives(self.problem):
            solution = _searched(restated, budget=0)
            yield solution
            if solution.status not in ("optimal", "infeasible"):
                ranked.append((self.measured(solution).rank, restated))
            if objective_of(restated).kind == Kind.LOWEST_SINR and self.space.rule is None:
                yield from _least_power_starts(self.problem, solution)
                yield from () if is_quick else self._with_fewer_users(restated, solution)
            if is_quick:
                return
        if ranked and self.problem.users > _MOST_UNSEARCHED:
            yield _searched(max(ranked, key=lambda pair: pair[0])[1], budget=None)

    def _with_fewer_users(self, max_min: EitherLink, fair: Solution) -> Iterator[Solution]:
        if self.space.must_serve.all():
            return
        posed = with_pilots(max_min, fair.pilots)
        if variant_of(posed).has_decisions:
            posed = _on_clusters(posed, fair.clusters)
        if variant_of(max_min).has_decisions:
            fair = amended(by_default(posed), pilots=fair.pilots)
        for solution in with_fewer_users(posed, fair, ~self.space.must_serve, by_default):
            yield amended(solution, pilots=fair.pilots)


def _searched(restated: EitherLink, budget: int | None) -> Solution:
    """Solve a built-in problem, without spending anything on a tree."""
    if variant_of(restated).has_decisions:
        trials = Trials(restated)
        local = ChoiceSearch(trials)
        if budget != 0:
            local.climb()
            local.anneal()
        return amended(trials.best.answer, status="feasible")
    if objective_of(restated).kind in DIRECT or budget == 0:
        return by_default(restated, quickly=True)
    return best_powers(restated, budget)


def _with_builtin_objectives(problem: EitherLink) -> Iterator[EitherLink]:
    """Yield the problem under each built-in objective that it can have, without the constraints."""
    free = without_functions(problem)
    for name, objective in OBJECTIVES.items():
        if objective.is_minimised and not floors_of(problem).any():
            continue
        if objective.kind in CONSUMING and problem.power_model is None:
            continue
        if objective.kind == Kind.CONSUMPTION and not (problem.ap_sleep or problem.link_w):
            continue  # its answer is that of the least power
        with contextlib.suppress(ValueError):
            is_fair = objective.kind == Kind.LOWEST_SINR
            yield (
                max_min_over_floors(free)
                if is_fair and floors_of(free).any()
                else free.replace(objective=name, **_NO_FLOORS if is_fair else {})
            )


def _least_power_starts(problem: EitherLink, fair: Solution) -> Iterator[Solution]:
    """Yield the least powers for some SINRs below those of the max-min answer `fair`."""
    if variant_of(problem).has_decisions or not fair.sinr > 0:
        return
    weights = max_min_over_floors(problem).weights if floors_of(problem).any() else problem.weights
    for level in _LEVELS:
        floors = np.maximum(level * fair.sinr * weights, floors_of(problem)).clip(1e-19, 1e19)
        settings = _NO_FLOORS | {"objective": "least-power", "min_sinr_db": 10 * np.log10(floors)}
        yield by_default(problem.replace(constraints=None, **settings))


def on_links(posed: EitherLink, clusters: Bools) -> Solution | None:
    """Return the best powers for these clusters without the user's functions, or else None."""
    solution = by_default(_on_clusters(without_functions(posed), clusters), quickly=True)
    return None if math.isnan(solution.value or 0.0) else solution


def _on_clusters(problem: EitherLink, clusters: Bools) -> EitherLink:
    """Return the problem with these clusters. A user who has none counts for nothing."""
    decision = LinkDecision(problem)
    return problem.replace(**decision.settings(decision.state_of(clusters)))
