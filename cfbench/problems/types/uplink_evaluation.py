"""What any uplink answer achieves, from all that it holds, in plain NumPy."""

import numpy as np

from ...core.arrays import Bools, Complexes, Floats, mask
from ...core.errors import InputError
from ..base import variant_of
from ..evaluated import Evaluated
from ..forms.choice import interference_of, on_clusters
from ..forms.policy import best_choice
from ..network_problem import uplink_form
from ..posing.user_powers import UserPowerProblem, checked_powers
from ..solution import Solution, amended, refuse_precoders


def evaluate(problem: UserPowerProblem, solution: Solution, budget: int) -> Evaluated:
    """Work out an answer's SINRs. Each user gets the best cluster and weights that it lacks."""
    refuse_precoders(solution)
    if solution.multipliers is not None:
        raise InputError("multipliers belong to the downlink; the uplink's bound needs none")
    form = uplink_form(problem)
    powers = checked_powers(solution.powers_mw, problem.users)
    clusters, ranks, weights = _stated(problem, solution, powers)
    best = None
    if weights is not None:
        interference = interference_of(form, powers, weights)
    else:
        if ranks is None or not form.is_searched:
            best = best_choice(form, powers, ranks, budget)
        if best is not None and (ranks is None or (ranks == best.ranks).all()):
            interference = best.interference
            clusters = form.to_clusters(best.ranks) if clusters is None else clusters
        else:
            assert ranks is not None
            interference = on_clusters(form, powers, ranks).interference
    whole = amended(solution, powers_mw=powers, clusters=clusters)
    return Evaluated(whole, powers / interference * problem.weights, budget, best)


def _stated(
    problem: UserPowerProblem, solution: Solution, powers: Floats
) -> tuple[Bools | None, Bools | None, Complexes | None]:
    """Check and return what an answer states, with None for what it leaves out.

    That is its clusters as (AP, user) and as (user, rank), and its free weights (user, row).
    """
    form = uplink_form(problem)
    clusters = solution.clusters
    weights = weighted = None
    if solution.combining_weights is not None:
        weights, weighted = form.from_weights(solution.combining_weights)
    if clusters is None and weighted is not None:
        # Without a choice, a weight of 0 does not take an AP out of the cluster.
        has_choice = form.has_choice or "links" in variant_of(problem).traits
        clusters = weighted if has_choice else form.to_clusters(form.largest())
    if clusters is None:
        return None, None, None
    clusters = mask(clusters, "clusters", (problem.aps, problem.users))
    ranks = form.to_ranks(clusters, powers == 0)
    if weights is None or weighted is None:
        return clusters, ranks, None
    if (weighted > clusters).any():
        ap, user = np.argwhere(weighted > clusters)[0]
        raise InputError(
            f"AP {ap} has a combining weight for user {user}, but is not in its cluster"
        )
    if form.has_free_weights:
        return clusters, ranks, weights
    first = weights[np.arange(problem.users), ranks.argmax(axis=1), None]
    sends = powers > 0
    if not (first[sends].all() and np.allclose(weights[sends], (first * ranks)[sends])):
        raise InputError("its combining weights differ, but the problem has equal combining")
    return clusters, ranks, None
