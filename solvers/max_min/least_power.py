"""What the uplink's solvers of the least power share: the answer at their last powers."""

import math
from collections.abc import Callable

import numpy as np

from cfbench import Solution
from cfbench.certificates.bounds.least_power import uplink_power_bound
from cfbench.core.arrays import Floats
from cfbench.problems.base import floors_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.forms.policy import Chooser
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended

from ..best_clusters import answer_with
from ..claims import is_proven
from ..floors import infeasible_solution


def targets_of(problem: UserPowerProblem) -> Floats:
    """Return the floors γ, for a T that has the users' weights in it."""
    return floors_of(problem) / problem.weights


def least_power_answer(
    problem: UserPowerProblem, powers: Floats, steps: int, budget: int
) -> Solution:
    """Return the solution at `powers` that meet the floors, `optimal` if T's bound confirms it."""
    best_at = Chooser(uplink_form(problem), budget)
    targets = targets_of(problem)
    choice = best_at(powers)
    solution = answer_with(problem, powers, choice, steps)
    bound = uplink_power_bound(powers, targets * choice.bound, targets * best_at(0 * powers).bound)
    claim = "optimal" if is_proven(problem, float(powers.sum()), bound) else "limit"
    return amended(solution, status=claim, bound=bound)


def scale_to_floors(z: Floats, sigma: Floats, powers: Floats, targets: Floats) -> float:
    """Return the least factor on all `powers` that meets the floors, or inf if there is none."""
    asks = targets > 0
    spare = (powers - targets * (z @ powers))[asks]
    return (
        float(((targets * sigma)[asks] / spare).max(initial=0)) if (spare > 0).all() else math.inf
    )


def from_max_min(
    problem: UserPowerProblem,
    max_min: Callable[[UserPowerProblem], Solution],
    steps: int,
    budget: int,
) -> Solution:
    """Settle the floors by a solver's own `max_min`, where it has not reached the least power."""
    fair = max_min_answer(problem, max_min)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    powers = fair.powers_mw if fair else np.zeros(problem.users)
    return least_power_answer(problem, powers, steps, budget)
