"""Fill in an answer: the best powers for a choice of links or pilots, or the other way round."""

from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, mask, nearly_whole, require
from ...core.errors import InputError
from ..base import has_user_powers, variant_of
from ..constraints.power_rule import follows_rule, powers_by_rule
from ..decisions.links import LinkDecision
from ..default_solvers import by_default
from ..network_problem import uplink_form
from ..posing.downlink import NO_CANDIDATE, EitherLink
from ..posing.user_powers import UserPowerProblem
from ..solution import Solution, amended


def with_powers(problem: EitherLink, solution: Solution) -> Solution:
    """Give an answer the powers that it lacks. `problem` has the answer's pilots already."""
    if problem.power_rule:
        return _by_rule(problem, solution)
    if solution.powers_mw is not None or solution.precoders is not None:
        return solution
    is_choice = solution.clusters is not None or solution.pilots is not None
    if solution.combining_weights is not None or not is_choice:
        raise InputError("an answer without powers must be clusters or pilots alone")
    if solution.clusters is None:
        return _arrays_of(by_default(problem), solution)
    clusters = _checked_clusters(problem, solution.clusters)
    if "own" in variant_of(problem).traits:
        return _arrays_of(_keeping(problem, clusters=clusters), solution)
    links = LinkDecision(problem)
    state = links.state_of(clusters)
    best = _arrays_of(by_default(problem.replace(**links.settings(state))), solution)
    arrays = {name: getattr(best, name) for name in ("powers_mw", "precoders")}
    served = links.served(state)
    return amended(
        best, clusters=clusters, **{k: v * served for k, v in arrays.items() if v is not None}
    )


def needs_clusters(problem: UserPowerProblem, solution: Solution) -> bool:
    """Tell whether an answer is powers alone, and only a solver can choose its clusters.

    That is so where the users compete for the APs, or where a function judges the clusters.
    """
    is_alone = solution.clusters is None and solution.combining_weights is None
    traits = variant_of(problem).traits
    return is_alone and ("links" in traits or ("own" in traits and problem.scheme != "fixed"))


def clusters_for(problem: UserPowerProblem, powers_mw: Floats) -> Bools:
    """Return the best clusters that a solver finds for these powers."""
    if "own" in variant_of(problem).traits:
        return _keeping(problem, powers_mw=powers_mw).clusters
    return problem.best_clusters(powers_mw)


def _keeping(problem: EitherLink, **arrays: Any) -> Solution:
    """Have the search of a user's own problem find the rest of an answer."""
    return by_default(problem, quickly=True, given=arrays)


def _checked_clusters(problem: EitherLink, given: Any) -> Bools:
    clusters = mask(given, "clusters", problem.gains.shape)
    if has_user_powers(problem):  # it refuses what is not on the menu
        may_be_silent = not variant_of(problem).traits.isdisjoint(("links", "own"))
        uplink_form(problem).to_ranks(clusters, np.full(problem.users, may_be_silent))
    else:
        require(problem.candidates | ~clusters, clusters, "clusters", NO_CANDIDATE)
    return clusters


def _arrays_of(found: Solution, solution: Solution) -> Solution:
    """Give `solution` the arrays that a solver has `found`.

    The best weights follow from these, and the solver's proof is for its narrower problem.
    """
    kept = ("powers_mw", "clusters", "precoders", "multipliers")
    return amended(solution, **{name: getattr(found, name) for name in kept})


def _by_rule(problem: EitherLink, solution: Solution) -> Solution:
    """Give an answer the rule's exact powers. Any others that it holds stay, to be refused."""
    powers: Any = solution.powers_mw
    clusters: Any = solution.clusters
    if clusters is None and np.shape(powers) == problem.gains.shape:
        clusters = np.not_equal(powers, 0)
        if np.isin(nearly_whole(np.asarray(powers)), (0, 1)).all():  # a bare mask is the clusters
            clusters = powers
            powers = None
    if clusters is None:
        clusters = by_default(problem).clusters
    clusters = _checked_clusters(problem, clusters)
    wanted = powers_by_rule(problem, clusters)
    powers = wanted if powers is None or follows_rule(powers, wanted) else powers
    return amended(solution, powers_mw=powers, clusters=clusters, combining_weights=None)
