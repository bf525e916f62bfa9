"""What the downlink's solvers of the least power share: the answer, from beams and multipliers."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats
from cfbench.objectives.objective import ROUNDING
from cfbench.problems.base import floors_of
from cfbench.problems.solution import Multipliers, amended
from cfbench.problems.types.catalogue import tolerance_of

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
    is_proven = value * (1 - 0.999 * tolerance_of(problem)) <= bound <= value * (1 + ROUNDING)
    return amended(
        answer,
        status="optimal" if is_proven else "limit",
        bound=min(bound, value) if is_proven else bound,
        multipliers=multipliers,
        iterations=steps,
    )


def answer_from_fairest(problem: Downlink, proof: Solution, steps: int) -> Solution:
    """Settle the floors by the max-min `proof`, where a solver has not reached the least power."""
    if proof.sinr < 1 and floors_of(problem).any():
        return infeasible_solution(problem, proof)
    found = scale_user_powers(problem, proof, np.full(problem.users, 1.0))
    return amended(found, iterations=steps, status="limit" if found.value else "optimal", bound=0.0)
