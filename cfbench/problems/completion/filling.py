"""Complete an answer: the best powers for a choice of links or pilots, or the other way round."""

from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, mask, require
from ...core.errors import InputError, warn
from ...models.model import ESTIMATES
from ...objectives.max_min import MAX_MIN
from ..base import has_user_powers, without_functions
from ..constraints.power_rule import GivenPowers, follows_rule, powers_by_rule
from ..decisions.links import Links
from ..declarations.variant import LINK_COSTS, LINK_LIMITS, refuse_unanswerable, variant_of
from ..default_solvers import by_default
from ..forms.policy import Chooser
from ..posing.assembly import checked_powers
from ..posing.downlink import NO_CANDIDATE
from ..posing.uplink import uplink_form
from ..solution import Solution, amended, lacks_powers


def completed(problem: Any, solution: Solution) -> Solution:
    """Give an answer the powers that it lacks. `problem` has the answer's pilots already."""
    if problem.power_rule:
        return _by_rule(problem, solution)
    is_own = "own" in variant_of(problem).traits
    if is_own and _leaves_clusters_open(problem, solution):
        powers = checked_powers(solution.powers_mw, problem.users)
        return amended(solution, clusters=_keeping(problem, powers_mw=powers).clusters)
    if not lacks_powers(solution):
        return solution
    is_choice = solution.clusters is not None or solution.pilots is not None
    if solution.combining_weights is not None or not is_choice:
        raise InputError("an answer without powers must be clusters or pilots alone")
    if solution.clusters is None:
        return _arrays_of(by_default(problem), solution)
    clusters = _checked_clusters(problem, solution.clusters)
    if is_own:
        return _arrays_of(_keeping(problem, clusters=clusters), solution)
    links = Links(problem)
    state = links.state_of(clusters)
    found = _arrays_of(by_default(problem.replace(**links.settings(state))), solution)
    arrays = {name: getattr(found, name) for name in ("powers_mw", "precoders")}
    served = links.served(state)
    return amended(
        found, clusters=clusters, **{k: v * served for k, v in arrays.items() if v is not None}
    )


def _leaves_clusters_open(problem: Any, solution: Solution) -> bool:
    """Whether it is an uplink's powers alone, and the scheme offers a choice of clusters."""
    if not has_user_powers(problem) or problem.scheme == "fixed" or lacks_powers(solution):
        return False
    is_alone = solution.clusters is None and solution.combining_weights is None
    return is_alone and np.shape(solution.powers_mw) == (problem.users,)


def _keeping(problem: Any, **arrays: Any) -> Solution:
    """Have the search of a user's own problem find the rest of an answer."""
    return by_default(problem, quickly=True, given=arrays)


def _checked_clusters(problem: Any, given: Any) -> Bools:
    clusters = mask(given, "clusters", problem.gains.shape)
    if has_user_powers(problem):  # it refuses what is not on the menu
        may_be_silent = not variant_of(problem).traits.isdisjoint(("links", "own"))
        uplink_form(problem).to_ranks(clusters, np.full(problem.users, may_be_silent))
    else:
        require(problem.candidates | ~clusters, clusters, "clusters", NO_CANDIDATE)
    return clusters


def _arrays_of(found: Solution, solution: Solution) -> Solution:
    """The best weights follow from these, and the solver's proof is for its narrower problem."""
    kept = ("powers_mw", "clusters", "precoders", "multipliers")
    return amended(solution, **{name: getattr(found, name) for name in kept})


def _by_rule(problem: Any, solution: Solution) -> Solution:
    """Give an answer the rule's exact powers. Any others that it holds stay, to be refused."""
    powers: Any = solution.powers_mw
    clusters: Any = solution.clusters
    if clusters is None and np.shape(powers) == problem.gains.shape:
        clusters = np.not_equal(powers, 0)
        if np.isin(powers, (0, 1)).all():  # a bare mask is the clusters
            powers = None
    if clusters is None:
        clusters = by_default(problem).clusters
    clusters = _checked_clusters(problem, clusters)
    wanted = powers_by_rule(problem, clusters)
    powers = wanted if powers is None or follows_rule(powers, wanted) else powers
    return amended(solution, powers_mw=powers, clusters=clusters, combining_weights=None)


def links_for_powers(problem: Any, powers: Floats) -> Bools:
    """Return an uplink's best clusters at these powers, within its limits on the links."""
    refuse_unanswerable(problem)
    problem = without_functions(problem) if "own" in variant_of(problem).traits else problem
    form = uplink_form(problem)
    variant = variant_of(problem)
    links = Links(problem)
    ranks = Chooser(form)(powers).ranks if form.has_choice else form.largest()
    traits = variant.traits & {*LINK_LIMITS, *LINK_COSTS}
    if links.is_kept_by(ranks) and traits.isdisjoint(LINK_COSTS):
        return form.to_clusters(ranks)
    if (
        traits == {"max_load"}
        and variant.objective == MAX_MIN.name
        and ESTIMATES not in variant.traits
    ):
        from ..forms.assignment import fairest_clusters

        return form.to_clusters(fairest_clusters(form, powers, problem.max_load))
    found = by_default(problem.replace(power_rule=GivenPowers(powers), choose_pilots=False))
    if found.status not in ("optimal", "infeasible"):
        warn(
            "the clusters for the given powers are the best that a search has found, so better "
            "ones may exist. An answer that holds its own clusters is judged on those."
        )
    return found.clusters
