"""The answer of a solver for any objective but max-min."""

from typing import Any

import numpy as np

from cfbench import Problem, Solution
from cfbench.core.arrays import Floats
from cfbench.core.terms import Factored
from cfbench.kernels.modes import is_plain
from cfbench.objectives import OBJECTIVES
from cfbench.problems.catalogue import tolerance_of
from cfbench.problems.uplink.affine import Affine
from cfbench.problems.uplink.problem import affine_of, limits_of, uplink_form

CONCAVE = ("product-sinr", "proportional-fair")
UTILITIES = (*CONCAVE, "sum-se")


def value_of(problem: Any, weighted_sinr: Floats) -> float:
    """The objective's value, from each user's SINR over its weight."""
    weights = problem.weights
    return float(OBJECTIVES[problem.objective].value(weighted_sinr * weights, weights, np))


def quick_affine(problem: Problem) -> Affine:
    """As `affine_of`, by a kernel where there is one."""
    model = uplink_form(problem).model
    if is_plain() or not isinstance(model, Factored):
        return affine_of(problem)
    from .factored import rows_of

    rows = rows_of(*model[1:], np.ones(model.signal.shape))
    return Affine.of(*rows, limits_of(problem), problem.weights)


def bounded_answer(
    problem: Problem, model: Affine, powers: Floats, upper: float, steps: int, proof: Any = None
) -> Solution:
    """For an affine problem. It is `optimal` if the bound `upper` says so."""
    form, sinr = uplink_form(problem), model.sinr(powers) / model.weights
    value = value_of(problem, sinr)
    claim = "optimal" if 0 < upper * (1 - 0.999 * tolerance_of(problem)) <= value else "limit"
    weights = form.to_weights(np.ones((form.users, 1), complex)) if form.has_free_weights else None
    arrays = powers, form.to_clusters(form.all_ranks())
    lowest, upper = float(sinr.min()), max(upper, value)
    return Solution(lowest, *arrays, claim, steps, upper, weights, value=value, proof=proof)
