"""Judge any uplink answer without trusting its solver, in plain NumPy.

For powers p that touch a limit, and T_n(p) the least I_n on user n's menu,

    min_n p_n / T_n(p)  ≤  optimal SINR  ≤  max_n p_n / T_n(p).

The bounds for the other objectives are in `planes.py` and `boxes.py`, and the one under a limit on
each AP's users is in `branches.py`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bools, Complexes, Floats
from ...core.errors import InputError
from ...objectives import OBJECTIVES
from ..certificate import POWER_SLACK, Certificate, certificate_of
from ..solution import Solution, refuse_precoders
from ..variant import variant_of
from . import branches
from .assembly import checked_powers
from .boxes import replayed_bound
from .choice import best_choice, interference_of, on_clusters
from .form import UplinkForm
from .loads import check_loads
from .planes import concave_bound
from .problem import Problem, affine_of, limits_of, uplink_form
from .relaxed_cap import relaxed_bound


def certify(problem: Problem, solution: Solution, budget: int) -> Certificate:
    form, powers = uplink_form(problem), feasible_powers(problem, solution.powers_mw)
    refuse_precoders(solution)
    if solution.multipliers is not None:
        raise InputError("multipliers belong to the downlink; the uplink's bound needs none")
    (ranks, weights), proof = stated_choice(problem, solution), solution.proof

    if (most := problem.max_load) is not None:
        ranks = form.to_ranks(problem.best_clusters(powers)) if ranks is None else ranks
        check_loads(form, ranks, most)

    if problem.objective != "max-min":
        interference = stated_interference(form, powers, ranks, weights, budget)
        return _certificate(problem, powers, interference, utility_bound(problem, powers, proof))

    full = limits_of(problem).touching(powers if powers.any() else problem.pmax_mw)
    best = best_choice(form, full, ranks, budget)
    upper = float((full / best.bound).max())  # the right side above
    if most is not None and proof is not None:
        upper = min(upper, branches.replayed_bound(form, limits_of(problem), most, proof, budget))
    elif form.has_free_weights and proof is not None:
        upper = min(upper, relaxed_bound(form, limits_of(problem), proof))
    is_best = weights is None and (ranks is None or (ranks == best.ranks).all())
    if is_best and (powers == full).all():
        return _certificate(problem, powers, best.interference, upper)
    interference = stated_interference(form, powers, ranks, weights, budget)
    return _certificate(problem, powers, interference, upper)


def stated_interference(
    form: UplinkForm, powers: Floats, ranks: Bools | None, weights: Complexes | None, budget: int
) -> Floats:
    """The answer's I_n (user,), with the best of whatever it leaves out."""
    if weights is not None:
        return interference_of(form, powers, weights)
    if ranks is not None:
        return on_clusters(form, powers, ranks).interference
    return best_choice(form, powers, None, budget).interference


def _certificate(
    problem: Problem, powers: Floats, interference: Floats, upper: float
) -> Certificate:
    weights = problem.weights
    user_sinr = powers / interference * weights
    achieved = float(OBJECTIVES[problem.objective].value(user_sinr, weights, np))
    return certificate_of(achieved, upper, user_sinr)


def utility_bound(problem: Problem, powers: Floats, proof: Any = None) -> float:
    """For any objective but max-min."""
    objective, f = OBJECTIVES[problem.objective], OBJECTIVES[problem.objective].utility
    if f is None or "affine" not in variant_of(problem).traits:
        # No user does better than alone, with the best weights: Σ a² / v, by Cauchy-Schwarz.
        model = uplink_form(problem).model
        gain = (model.signal**2 / np.where(model.noise > 0, model.noise, np.inf)).sum(axis=1)
        return float(objective.value(problem.pmax_mw * gain * problem.weights, problem.weights, np))
    affine = affine_of(problem)
    if f.is_concave:
        return concave_bound(affine, f, powers)
    alone = float(objective.value(affine.alone(), problem.weights, np))
    return min(alone, replayed_bound(affine, f, proof))


def feasible_powers(problem: Problem, powers_mw: ArrayLike) -> Floats:
    powers = checked_powers(powers_mw, problem.users)
    loads = limits_of(problem).loads(powers)
    if loads.max() > 1 + POWER_SLACK:
        worst = int(loads.argmax())
        if limits_of(problem).shares is not None:
            limit = problem.ap_pmax_mw[worst]
            raise InputError(
                f"the shares of limit {worst} add up to {loads[worst] * limit:.10g} mW, which is "
                f"over its {limit:.10g} mW"
            )
        raise InputError(
            f"user {worst}'s power of {powers[worst]:.10g} mW is over its limit of "
            f"{problem.pmax_mw[worst]:.10g} mW"
        )
    return powers


def stated_choice(problem: Problem, solution: Solution) -> tuple[Bools | None, Complexes | None]:
    """The answer's clusters (user, rank) and its free weights (user, row), where it has them."""
    form, clusters = uplink_form(problem), solution.clusters
    if solution.combining_weights is None:
        return None if clusters is None else form.to_ranks(clusters), None
    weights, weighted = form.from_weights(solution.combining_weights)
    if clusters is None:  # without a choice, a weight of 0 does not take an AP out of the cluster
        clusters = weighted if form.has_choice else form.to_clusters(form.largest())
    ranks = form.to_ranks(clusters)
    for ap, user in np.argwhere(weighted > np.asarray(clusters, bool)):
        raise InputError(
            f"AP {ap} has a combining weight for user {user}, but is not in its cluster"
        )
    if form.has_free_weights:
        return ranks, weights
    first = weights[np.arange(problem.users), ranks.argmax(axis=1), None]
    if not (first.all() and np.allclose(weights, first * ranks)):
        raise InputError("its combining weights differ, but the problem has equal combining")
    return ranks, None
