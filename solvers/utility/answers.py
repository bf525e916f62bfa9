"""The answer to a problem in which only the powers are left to choose."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.objectives.objective import ROUNDING
from cfbench.problems.base import value_of
from cfbench.problems.forms.affine import Affine
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.proofs import Proof

from ..claims import is_proven


def bounded_answer(
    problem: UserPowerProblem,
    model: Affine,
    powers: Floats,
    upper: float,
    steps: int,
    proof: Proof | None = None,
) -> Solution:
    """Return the solution at `powers`, which is `optimal` if the bound `upper` confirms it."""
    form = uplink_form(problem)
    sinr = model.sinr(powers)
    value = value_of(problem, sinr, powers)
    weights = form.to_weights(np.ones((form.users, 1), complex)) if form.has_free_weights else None
    return Solution(
        float((sinr / model.weights).min()),
        powers,
        form.to_clusters(form.all_ranks()),
        "optimal" if is_proven(problem, value, upper) else "limit",
        steps,
        value if value * (1 - ROUNDING) <= upper < value else upper,
        weights,
        value=value,
        proof=proof,
    )
