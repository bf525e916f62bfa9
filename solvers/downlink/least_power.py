"""What the downlink's solvers of the least power share: the answer, from beams and multipliers."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats
from cfbench.problems.base import floors_of
from cfbench.problems.solution import Multipliers, amended

from ..claims import is_proven
from ..floors import infeasible_solution


def scale_user_powers(problem: Downlink, solution: Solution, levels: Floats) -> Solution:
    """Multiply each user's power by its level. A user without a floor gets none."""
    levels = levels * (floors_of(problem) > 0)
    powers = solution.powers_mw * levels
    precoders = None if solution.precoders is None else solution.precoders * np.sqrt(levels)
    sinr = problem.user_sinr(powers if precoders is None else precoders)
    lowest = float((sinr / problem.weights).min())
    value = float(powers.sum())
    return Solution(lowest, powers, powers > 0, "limit", value=value, precoders=precoders)


def attach_bound(
    problem: Downlink, answer: Solution, bound: float, multipliers: Multipliers, steps: int
) -> Solution:
    value = float(answer.powers_mw.sum())
    is_optimal = is_proven(problem, value, bound)
    return amended(
        answer,
        status="optimal" if is_optimal else "limit",
        bound=min(bound, value) if is_optimal else bound,
        multipliers=multipliers,
        iterations=steps,
    )


def answer_from_max_min(problem: Downlink, proof: Solution, steps: int) -> Solution:
    """Settle the floors by the max-min `proof`, where a solver has not reached the least power."""
    if proof.sinr < 1 and floors_of(problem).any():
        return infeasible_solution(problem, proof)
    solution = scale_user_powers(problem, proof, np.full(problem.users, 1.0))
    claim = "optimal" if is_proven(problem, float(solution.powers_mw.sum()), 0.0) else "limit"
    return amended(solution, iterations=steps, status=claim, bound=0.0)
