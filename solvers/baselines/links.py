"""The field's baselines for who serves whom, and who sleeps. Each gets the best powers."""

from collections.abc import Callable

import numpy as np

from cfbench import Unsupported
from cfbench.answers.examination import filled_in
from cfbench.core.arrays import Bools, Floats, whole
from cfbench.core.terms import NO_CAP
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.base import objective_of, variant_of
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.forms.association import LinkLimits, best_links, fewest_links
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import Solution, bare

from ..declaring import UNHEEDED, solves
from ..numerics.greedy_links import strongest_links

_LIMITS = (*UNHEEDED, *LINK_LIMITS, "power_rule")
_chooses_links = solves(
    *(Cases(("uplink", "downlink"), ANY_KIND, _LIMITS, (trait,)) for trait in ("links", "own"))
)


def _decision(problem: EitherLink) -> LinkDecision:
    if isinstance(problem, UserPowerProblem) and problem.scheme != "exhaustive":
        raise Unsupported(f"it chooses any links, which the {problem.scheme} scheme does not allow")
    return LinkDecision(problem)


@_chooses_links
def strongest_users(problem: EitherLink) -> dict[str, Bools]:
    """Link heuristic: each AP keeps its strongest users.

    First every user gets the fewest APs that it needs, its strongest that have room. Then the other
    links are taken in the order of their gains, while the limits leave room.
    """
    decision = _decision(problem)
    links = strongest_links(decision.limits, decision.link_gains())
    return {"clusters": decision.form.to_clusters(links)}


@_chooses_links
def strongest_aps(problem: EitherLink, *, size: int | None = None) -> dict[str, Bools]:
    """Link heuristic: each user takes its strongest APs.

    The users take turns, and each passes over the APs that are full.

    size: the APs that a user takes; by default as many as the limits allow
    """
    decision = _decision(problem)
    limits = decision.limits
    if size is not None:
        max_size = max(whole(size, "size"), limits.min_cluster)
        limits = limits._replace(max_cluster=min(limits.max_cluster, max_size))
    links = strongest_links(limits, -1.0 * limits.usable.cumsum(axis=1))
    return {"clusters": decision.form.to_clusters(links)}


@_chooses_links
def random_links(problem: EitherLink, *, seed: int = 0) -> dict[str, Bools]:
    """Link heuristic: links at random, for as long as the limits leave room.

    seed: of the draw
    """
    decision = _decision(problem)
    limits = decision.limits
    priorities = np.random.default_rng(whole(seed, "seed", least=0)).random(limits.aps.shape)
    start = best_links(limits._replace(max_cluster=limits.min_cluster), priorities)
    return {"clusters": decision.form.to_clusters(strongest_links(limits, priorities, start))}


@_chooses_links
def switch_off(problem: EitherLink) -> Solution:
    """Sleep heuristic: switch APs off in the order of their radiated power.

    After each, it finds the best powers anew. It goes on while that helps, or while too many are
    awake. On the uplink, an AP's turn follows the power that it receives from its own users.
    """

    def radiated(answer: Solution) -> Floats:
        if not isinstance(problem, UserPowerProblem):
            return np.asarray(answer.powers_mw.sum(axis=1))
        return np.asarray((problem.gains * answer.clusters) @ answer.powers_mw)

    return _switched_off(problem, radiated)


@_chooses_links
def random_sleep(problem: EitherLink, *, seed: int = 0) -> Solution:
    """Sleep heuristic: switch APs off in a random order.

    It goes on while that helps, or while too many are awake.

    seed: of the draw
    """
    order = np.random.default_rng(whole(seed, "seed", least=0)).random(problem.aps)
    return _switched_off(problem, lambda _: order)


def _switched_off(problem: EitherLink, turns: Callable[[Solution], Floats]) -> Solution:
    """Switch APs off one by one, while that helps or too many are awake.

    `turns` gives a number for each AP, of which the lowest is switched off next.
    """
    decision = _decision(problem)
    limits = decision.limits
    has_sleep = "ap_sleep" in variant_of(problem).traits
    # Its steps may have more APs awake than an answer may.
    relaxed = problem.replace(max_awake=None) if problem.max_awake else problem

    def answer_on(awake: Bools) -> Solution | None:
        their_limits = limits.on(awake)._replace(max_awake=NO_CAP)
        start = _fewest_if_any(their_limits)
        if start is None:
            return None
        links = strongest_links(their_limits, decision.link_gains(), start)
        return filled_in(relaxed, bare(clusters=decision.form.to_clusters(links)))

    awake = limits.loads(limits.usable) > 0
    now = answer_on(awake)
    assert now
    while has_sleep or awake.sum() > limits.max_awake:
        order = [ap for ap in np.argsort(turns(now), kind="stable") if awake[ap]]
        fewer = (awake & (np.arange(len(awake)) != ap) for ap in order)
        left, solution = next(((e, a) for e in fewer if (a := answer_on(e))), (awake, None))
        is_needed = awake.sum() > limits.max_awake
        if solution is None and is_needed:  # no AP can be spared, so start anew from some that do
            return answer_on(limits.loads(fewest_links(limits)) > 0) or now
        if solution is None or not (is_needed or _is_no_worse(problem, solution, now)):
            break
        awake = left
        now = solution
    return now


def _fewest_if_any(limits: LinkLimits) -> Bools | None:
    links = limits.strongest(limits.min_cluster)
    if links.sum(axis=1).min() == limits.min_cluster and limits.fit(links):
        return links
    worth = -np.sqrt(limits.usable.cumsum(axis=1))
    return best_links(limits._replace(max_cluster=limits.min_cluster), worth)


def _is_no_worse(problem: EitherLink, new: Solution, old: Solution) -> bool:
    beats = objective_of(problem).beats
    return new.status != "outage" and not beats(old.value or 0.0, new.value or 0.0)
