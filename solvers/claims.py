"""The rule for saying `optimal`: an answer meets a bound, and does not beat it.

A solver that has listed every choice needs no rule, since its best value is its bound.
"""

import math

from cfbench.objectives.objective import ROUNDING
from cfbench.problems.base import BaseProblem, objective_of
from cfbench.problems.solution import SINR_TOLERANCE, Solution, amended, with_bound
from cfbench.problems.types.catalogue import tolerance_of

_SPARE = 0.999  # of a tolerance, so that the certificate's own rounding cannot undo a claim


def is_proven(problem: BaseProblem, value: float, bound: float) -> bool:
    """Tell whether `bound` proves `value` optimal, within the problem's tolerance.

    A value that is maximised must be positive, as those of the built-in objectives are.
    """
    tolerance = _SPARE * tolerance_of(problem)
    if objective_of(problem).is_minimised:
        return value == 0 or _is_closed(bound, value, tolerance)  # nothing costs less than 0
    return _is_closed(value, bound, tolerance)


def with_claim(problem: BaseProblem, solution: Solution, bound: float) -> Solution:
    """Give a search's answer its `bound`, and call it optimal if that proves it."""
    objective = objective_of(problem)
    value = solution.value or 0.0
    if is_proven(problem, value, bound):
        solution = amended(solution, status="optimal")
    return with_bound(solution, objective, objective.best([bound, value]))


def max_min_status(
    finished: bool, achieved: float, upper: float, tolerance: float = SINR_TOLERANCE / 2
) -> str:
    """Return "optimal" if a max-min method has finished and its bound agrees, else "limit".

    Such a method sees arrays and no problem, so it has a tolerance of its own. The default is half
    the uplink's, so that any two optimal answers agree within the whole.
    """
    return "optimal" if finished and _is_closed(achieved, upper, tolerance) else "limit"


def _is_closed(low: float, high: float, tolerance: float) -> bool:
    """Tell whether two ends that hold the optimum are within `tolerance`, and have not crossed."""
    return 0 < high * (1 - tolerance) <= low <= high * (1 + ROUNDING) < math.inf
