"""The best links by trying them all. It shares no code with the search, but for the solves."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.answers.examination import filled_in
from cfbench.core.arrays import Bools, whole
from cfbench.objectives.objective import ANY_KIND, Kind
from cfbench.problems.base import floors_of, objective_of, variant_of
from cfbench.problems.decisions.pilots import assignment_count, assignments
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_COSTS, LINK_LIMITS
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended, bare

from ..declaring import solves
from ..max_min.menus import large_count

_BOTH = ("uplink", "downlink")
_LIMITS = ("shares", "floors", "choose_pilots", *LINK_LIMITS, *LINK_COSTS)
_DIRECT = (Kind.LOWEST_SINR, Kind.LEAST_POWER, Kind.CONSUMPTION)


@solves(
    Cases(_BOTH, _DIRECT, _LIMITS, needs=("links",)),
    Cases(_BOTH, ANY_KIND, (*_LIMITS, "constraints"), needs=("power_rule",)),
    exact=5,
)
def link_listing(problem: EitherLink, *, max_choices: int = 5000) -> Solution:
    """Who serves whom: the optimum under every choice of links and pilots in turn.

    Where a further link can only help, it lists the sets of APs that are awake.

    max_choices: skip a problem that has more
    """
    max_choices = whole(max_choices, "max_choices")
    count, clusters = (
        _sets_of_aps(problem) if _takes_all_links(problem) else _sets_of_links(problem)
    )
    if problem.choose_pilots:
        count *= assignment_count(problem.users, problem.pilot_length or 1)
    if count > max_choices:
        raise Unsupported(f"{large_count(count)} choices (max_choices={max_choices})")
    objective = objective_of(problem)
    answers = [
        filled_in(problem, bare(clusters=each, pilots=pilots))
        for each in clusters
        if _keeps_limits(problem, each)
        for pilots in assignments(problem)
    ]
    met = [each for each in answers if each.status != "outage"]
    if not met:
        claim = "limit" if problem.constraints else "infeasible"
        return amended(answers[-1], status=claim, value=math.nan)
    best = (min if objective.is_minimised else max)(met, key=lambda each: each.value or 0.0)
    return amended(best, status="optimal", iterations=len(answers), multipliers=None)


def _takes_all_links(problem: EitherLink) -> bool:
    """Tell whether a user loses nothing by being served by every candidate that is awake."""
    traits = variant_of(problem).traits
    if problem.max_cluster or not traits.isdisjoint(("max_load", "link_w", "own")):
        return False
    if not isinstance(problem, UserPowerProblem):
        return not problem.power_rule
    return problem.combining != "equal" and not (
        problem.power_rule and objective_of(problem).is_minimised
    )


def _sets_of_aps(problem: EitherLink) -> tuple[int, Iterator[Bools]]:
    aps = np.flatnonzero(problem.candidates.any(axis=1))
    sizes: Sequence[int] = range(1, min(problem.max_awake or len(aps), len(aps)) + 1)
    if variant_of(problem).traits.isdisjoint(("ap_sleep", "max_awake")):
        sizes = [len(aps)]
    sets = (each for size in sizes for each in itertools.combinations(aps, size))
    masks = (problem.candidates & np.isin(np.arange(problem.aps), each)[:, None] for each in sets)
    return sum(math.comb(len(aps), size) for size in sizes), masks


def _sets_of_links(problem: EitherLink) -> tuple[int, Iterator[Bools]]:
    candidates = problem.candidates
    least = np.maximum(_needs_link(problem), problem.min_cluster or 0)
    sizes = [
        range(fewest, min(problem.max_cluster or offered, offered) + 1)
        for fewest, offered in zip(least.tolist(), candidates.sum(axis=0).tolist(), strict=True)
    ]
    counts = [
        sum(math.comb(int(c), k) for k in user_sizes)
        for c, user_sizes in zip(candidates.sum(axis=0), sizes, strict=True)
    ]
    if isinstance(problem, UserPowerProblem) and problem.scheme != "exhaustive":
        counts = list(map(problem.menu_size, range(problem.users)))

    def menu(user: int) -> list[Bools]:
        if isinstance(problem, UserPowerProblem) and problem.scheme != "exhaustive":
            return list(problem.menu(user))
        aps = np.flatnonzero(candidates[:, user])
        sets = (cluster for size in sizes[user] for cluster in itertools.combinations(aps, size))
        return [np.isin(np.arange(problem.aps), cluster) for cluster in sets]

    def masks() -> Iterator[Bools]:
        for picked in itertools.product(*map(menu, range(problem.users))):
            yield np.array(picked).T

    return math.prod(counts), masks()


def _needs_link(problem: EitherLink) -> Bools:
    sends = problem.power_rule is not None
    return (floors_of(problem) > 0) | sends | (objective_of(problem).kind == Kind.LOWEST_SINR)


def _keeps_limits(problem: EitherLink, clusters: Bools) -> bool:
    loads = clusters.sum(axis=1)
    least = np.maximum(_needs_link(problem), problem.min_cluster or 0)
    is_over = problem.max_load is not None and (loads > problem.max_load).any()
    is_over = is_over or np.count_nonzero(loads) > (problem.max_awake or problem.aps)
    return not is_over and bool((clusters.sum(axis=0) >= least).all())
