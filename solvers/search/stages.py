"""A search from start to end: good choices first, and then the tree that bounds all others."""

import math

import numpy as np

from cfbench import Solution
from cfbench.certificates.certification import bounds_of
from cfbench.certificates.trees.choices import Node
from cfbench.certificates.trees.listed_loads import short_menu
from cfbench.core.arrays import Bools
from cfbench.models.model import ESTIMATES
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.decisions.links import KEPT
from cfbench.problems.decisions.pilots import assignment_count
from cfbench.problems.declarations.variant import LINK_COSTS, LINK_LIMITS
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended, with_bound

from ..claims import is_proven
from . import pilots
from .links import LinkGuide
from .loads import Listed, assign_clusters, solved_budget
from .local import Guide, LocalSearch
from .pilots import PilotGuide, in_order
from .screening import Screening, can_screen
from .tree import Proven, Solving, Visitor, prove
from .trials import DIRECT, Standing, Trial, Trials, solve_work

_FIRST_CLIMB = (
    15  # times a search's usual trials, which the first climb of a large network may take
)
_TREE_WORK = 3e7  # about microseconds
_SCREENED = 4  # times as many nodes, where most are only screened
_MOST_BITS = {"links": 40, "aps": 25, "searched": 9}  # of a choice, for a tree to be of any use


def search(problem: EitherLink, budget: int | None, starts: int = 0) -> Solution:
    trials = Trials(problem)
    choices = trials.choices
    pilot_guide = PilotGuide(problem) if problem.choose_pilots else None
    link_guide = LinkGuide(trials) if choices.links else None
    guides: list[Guide] = [guide for guide in (pilot_guide, link_guide) if guide]
    local = LocalSearch(trials, guides)
    if _has_only_loads(trials):
        assert link_guide
        return _with_loads(trials, local, link_guide, budget)
    _find(trials, local, pilot_guide, link_guide, starts)
    wants_optimum = budget is not None or _can_prove(trials)
    if budget is None:
        is_wanted = wants_optimum or not trials.has_answer
        budget = _default_budget(trials, link_guide) if is_wanted else 0
        budget *= _SCREENED if can_screen(trials) else 1
    solving = Solving(trials, guides, is_branched=budget > 0)
    visit: Visitor = Screening(trials, solving) if budget and can_screen(trials) else solving
    proven = prove(trials, visit, budget, wants_optimum)
    return _answer(trials, proven, bool(budget) and wants_optimum, solving.margin)


def _find(
    trials: Trials,
    local: LocalSearch,
    pilot_guide: PilotGuide | None,
    link_guide: LinkGuide | None,
    starts: int,
) -> None:
    """Run the local search. The best answer is then that of the `trials`."""
    problem = trials.problem
    kind = trials.choices.variant.kind
    firsts: list[Node] = [{}]
    if pilot_guide:
        assert problem.pilots is not None
        firsts = [{"pilots": in_order(problem.pilots)}]
        if kind != Kind.LOWEST_SINR and not link_guide:  # max-min's pilots are a good start too
            fair = search(max_min_over_floors(problem), budget=0)
            assert fair.pilots is not None
            firsts.append({"pilots": in_order(fair.pilots)})
    first_trials = [link_guide.start(local, n) if link_guide else local.tried(n) for n in firsts]
    usual = sum(guide.most_trials for guide in local.guides)
    times = (_FIRST_CLIMB if problem.users > 40 else 2) if pilot_guide else 1
    if pilot_guide or not (link_guide and link_guide.is_settled):
        local.improved(max(first_trials, key=lambda trial: trial.merit), times * usual)
    for _ in range(starts):
        node = trials.best.node
        if pilot_guide:
            node = node | {"pilots": pilot_guide.random(local.rng)}
        elif link_guide and (state := link_guide.shaken(trials.best, local.rng)):
            node = node | {"clusters": state}
        local.climbed(local.tried(node), math.inf)
    if kind not in DIRECT and not trials.choices.is_ruled and trials.has_answer:
        # So far, each choice got only a quick search of its powers.
        best = trials.best
        for node in (
            best.node,
            *([first_trials[0].node] if pilot_guide and first_trials[0] is not best else []),
        ):
            trials.at(node, quickly=False)


def _has_only_loads(trials: Trials) -> bool:
    variant = trials.choices.variant
    others = {*LINK_LIMITS, *LINK_COSTS, "choose_pilots", "power_rule", ESTIMATES} - {"max_load"}
    is_max_min = variant.problem == "uplink" and variant.kind == Kind.LOWEST_SINR
    return is_max_min and variant.traits.isdisjoint(others)


def _with_loads(
    trials: Trials, local: LocalSearch, guide: LinkGuide, budget: int | None
) -> Solution:
    """Solve the uplink's max-min under `max_load` alone, by a good start and then the tree.

    Here the tree is strong enough to find the best answer itself.
    """
    decision = guide.decision

    def tried(links: Bools) -> Trial:
        return local.tried({"clusters": decision.within(links, KEPT)})

    free = local.tried({"clusters": decision.within(guide.limits.usable)})
    if free.standing == Standing.FEASIBLE:
        return amended(free.inner, proof=None)
    guide.learn(free)
    assign_clusters(trials, free, tried)
    if not trials.has_answer:
        tried(guide.strongest_users())
    menu = short_menu(trials.choices)
    visit: Visitor = Solving(trials, [guide], True) if menu is None else Listed(trials, menu, free)
    if budget is None:
        budget = visit.budget if isinstance(visit, Listed) else solved_budget(trials)
    return _answer(trials, prove(trials, visit, budget), True, 0.0)


def _can_prove(trials: Trials) -> bool:
    """Tell whether the default search is to look for a proof of the optimum."""
    choices = trials.choices
    kind = choices.variant.kind
    if choices.is_ruled or kind == Kind.LOWEST_SINR:
        return True
    problem = trials.problem
    # Equal weights make the interference affine, once the links are fixed.
    is_affine = isinstance(problem, UserPowerProblem) and problem.combining == "equal"
    return bool(choices.links) and (kind in DIRECT or (kind in UTILITIES and is_affine))


def _default_budget(trials: Trials, link_guide: LinkGuide | None) -> int:
    """Return the nodes of some seconds' work, or 0 where the choices are far too many."""
    problem = trials.problem
    if link_guide is None or not (link_guide.chooses_links or link_guide.chooses_aps):
        is_free = trials.choices.is_ruled or trials.choices.variant.kind in DIRECT
        if is_free or not trials.has_answer:
            return pilots.tree_budget(problem) if problem.choose_pilots else 0
    assert link_guide
    usable = link_guide.limits.usable
    is_searched = trials.has_answer and not (
        trials.choices.is_ruled or trials.choices.variant.kind in DIRECT
    )
    unit = "searched" if is_searched else "links" if link_guide.chooses_links else "aps"
    bits = float(np.count_nonzero(link_guide.limits.loads(usable) if unit == "aps" else usable))
    if problem.choose_pilots:
        bits += math.log2(assignment_count(problem.users, problem.pilot_length or 1))
    return int(_TREE_WORK / solve_work(problem)) if bits <= _MOST_BITS[unit] else 0


def _answer(trials: Trials, proven: Proven, has_tried_proof: bool, margin: float) -> Solution:
    problem = trials.problem
    objective = trials.objective
    solution = amended(
        trials.best.answer, iterations=trials.count + proven.nodes, proof=proven.tree
    )
    if not trials.has_answer:
        is_refuted = proven.bound == trials.choices.empty
        upper = max(margin, solution.sinr) if is_refuted and margin else None
        status = "infeasible" if is_refuted else "limit"
        return amended(solution, status=status, value=math.nan, upper=upper)
    value = solution.value or 0.0
    bound = objective.best([value, proven.bound])
    if not is_proven(problem, value, bound):
        others = (other for other in bounds_of(trials.choices.variant) if not other.uses_answer)
        bound = objective.tightest([bound, *(other.of(problem, None) for other in others)])
    is_optimal = is_proven(problem, value, bound)
    status = "optimal" if is_optimal else "limit" if has_tried_proof else "feasible"
    return with_bound(amended(solution, status=status), objective, bound)
