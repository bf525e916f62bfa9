"""Settle whether the floors can be met, in a problem without decisions."""

import math
from collections.abc import Callable
from typing import TypeVar

from cfbench.certificates.feasibility import OUT_OF_REACH, highest_margin, witness_of
from cfbench.core.terms import SEARCH_BUDGET
from cfbench.problems.base import floors_of
from cfbench.problems.completion.senders import solved_among
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.solution import Solution, amended

P = TypeVar("P", bound=EitherLink)


def least_power_by(solve: Callable[[P], Solution], problem: P) -> Solution:
    """Find the least power by a method that needs a floor for every user, or for none."""
    asks = floors_of(problem) > 0
    solution = solved_among(problem, asks, solve)
    if solution.status == "infeasible" and not asks.all():  # so far only for the smaller problem
        return infeasible_solution(problem, solution)
    return solution


def infeasible_solution(problem: EitherLink, fair: Solution) -> Solution:
    """Return `infeasible` if the `max_min_answer` proves the floors out of reach, else `limit`."""
    margin = highest_margin(problem, witness_of(fair), SEARCH_BUDGET)
    if margin < OUT_OF_REACH:
        return amended(fair, status="infeasible", value=math.nan, upper=margin)
    return amended(fair, status="limit", value=math.nan)
