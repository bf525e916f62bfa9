"""A search from start to end: good choices first, and then the tree that bounds all others."""

import math

from cfbench import Solution
from cfbench.certificates.certification import bounds_of
from cfbench.certificates.feasibility import witness_of
from cfbench.certificates.trees.free_powers import FREE_POWERS, free_powers_bound
from cfbench.certificates.trees.listed_loads import short_menu
from cfbench.core.arrays import Bools
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.models.model import ESTIMATES
from cfbench.objectives.objective import Kind
from cfbench.problems.decisions.links import KEPT, OPEN
from cfbench.problems.declarations.variant import LINK_COSTS, LINK_LIMITS
from cfbench.problems.default_solvers import by_default
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.solution import amended, with_bound

from ..claims import is_proven
from ..local.choices.link_guide import LinkGuide
from ..local.choices.restarts import ChoiceSearch
from ..local.choices.trials import Standing, Trial, Trials
from ..numerics.greedy_links import strongest_links
from .branching import Proven, Solving, Visitor, prove
from .budgets import can_prove, default_nodes, is_certain_to_end, is_proof_near
from .loads import Listed, assign_clusters, solved_budget
from .screening import Screening, can_screen
from .splits import Splitter


def solved(problem: EitherLink, budget: int | None, starts: int = 0) -> Solution:
    trials = Trials(problem)
    if _has_only_loads(trials):
        return _with_loads(trials, budget, starts)
    local = ChoiceSearch(trials)
    local.climb(starts)
    # A small tree finds the optimum by itself, and so needs nothing to be compiled.
    is_proof_first = budget != 0 and is_proof_near(trials, local.links)
    if not is_proof_first:
        local.anneal(starts)
    wants_optimum = budget is not None or can_prove(trials)
    nodes = default_nodes(trials, local.links) if budget is None else budget
    solving = Solving(trials, Splitter(trials, local.pilots, local.links) if nodes else None)
    visit: Visitor = Screening(trials, solving) if nodes and can_screen(trials) else solving
    may_give_up = budget is None and nodes > 0 and not is_certain_to_end(trials, local.links, nodes)
    proven = prove(trials, visit, nodes, wants_optimum, may_give_up)
    if is_proof_first and not trials.closes(proven.bound):
        local.anneal(starts)
    if budget != 0 and FREE_POWERS.holds(trials.choices.variant):
        proven = _with_free_powers(trials, proven)
    return _answer(trials, proven, bool(nodes) and wants_optimum, solving.margin)


def _with_free_powers(trials: Trials, proven: Proven) -> Proven:
    """Bound a tree under a power_rule by the optimum without the rule, if its gap is open."""
    if trials.closes(proven.bound):
        return proven
    choices = trials.choices
    root = choices.root()
    relaxed = root and choices.relaxed(root)
    if not relaxed:
        return proven
    witness = witness_of(by_default(relaxed))
    bound = min(proven.bound, free_powers_bound(choices, witness, SEARCH_BUDGET))
    return Proven(bound, proven.nodes, proven.tree._replace(witnesses={0: witness}))


def _has_only_loads(trials: Trials) -> bool:
    variant = trials.choices.variant
    others = {*LINK_LIMITS, *LINK_COSTS, "choose_pilots", "power_rule", ESTIMATES} - {"max_load"}
    is_max_min = variant.problem == "uplink" and variant.kind == Kind.LOWEST_SINR
    return is_max_min and variant.traits.isdisjoint(others)


def _with_loads(trials: Trials, budget: int | None, starts: int) -> Solution:
    """Solve the uplink's max-min under `max_load` alone, by a good start and then the tree.

    Here the tree is mostly strong enough to find the best answer itself.
    """
    guide = LinkGuide(trials)
    decision = guide.decision

    def tried(links: Bools, mark: int = KEPT) -> Trial:
        trial = trials.at({"clusters": decision.within(links, mark)})
        assert trial
        return trial

    free = tried(guide.limits.usable, OPEN)
    if free.standing == Standing.FEASIBLE:
        return amended(free.inner, proof=None)
    guide.learn(free)
    assign_clusters(trials, free, tried)
    if not trials.has_answer:
        tried(strongest_links(guide.limits, decision.link_gains()))
    menu = short_menu(trials.choices)
    visit: Visitor = (
        Solving(trials, Splitter(trials, None, guide))
        if menu is None
        else Listed(trials, menu, free)
    )
    nodes = visit.budget if isinstance(visit, Listed) else solved_budget(trials)
    proven = prove(trials, visit, nodes if budget is None else budget, may_give_up=budget is None)
    if (budget != 0 or starts) and not trials.closes(proven.bound):
        ChoiceSearch(trials).anneal(starts)
    return _answer(trials, proven, True, 0.0)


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
