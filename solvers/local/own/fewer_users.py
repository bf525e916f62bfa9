"""Starts for a count of users or a percentile: max-min among ever fewer users."""

from collections.abc import Callable, Iterator

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Bools, Floats
from cfbench.models.model import FUNCTIONS
from cfbench.problems.completion.senders import solved_among
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import bare

from ...max_min.importance import importance

_MOST_STARTS = 40
_FAINT = 0.1  # of its last power


def with_fewer_users(
    problem: EitherLink,
    fair: Solution,
    may_leave: Bools,
    solve: Callable[[EitherLink], Solution],
    most: int = _MOST_STARTS,
) -> Iterator[Solution]:
    """Give up the user with the largest multiplier, solve for the others, and repeat.

    `fair` is the max-min answer of the `problem`, which has no decisions. To make do with the
    `most` solves, a large network gives up several users at a time.
    """
    senders = np.ones(problem.users, bool)
    count = -(-problem.users // most)
    solution = fair
    while senders.sum() > count and (senders & may_leave).any():
        costs = np.where(senders & may_leave, _costs(problem, solution, senders), -np.inf)
        leaving = np.argsort(-costs, kind="stable")[:count]
        senders[leaving[may_leave[leaving]]] = False
        before = solution
        solution = solved_among(problem, senders, solve)
        yield solution
        # A percentile may lie between two users, so the last to leave can still be worth a little.
        powers = solution.powers_mw.copy()
        powers[..., leaving] = _FAINT * before.powers_mw[..., leaving]
        yield bare(powers_mw=powers, clusters=np.where(senders, solution.clusters, before.clusters))


def _costs(problem: EitherLink, solution: Solution, senders: Bools) -> Floats:
    """Return how much each sender holds the others back."""
    powers = solution.powers_mw
    if not isinstance(problem, UserPowerProblem):
        links = link_form(problem)
        assert solution.multipliers
        return solution.multipliers.users * links.interference(np.sqrt(links.to_ranks(powers)))
    costs = powers / problem.pmax_mw  # all that an SINR function shows
    if model_of(problem).structure not in FUNCTIONS:
        z, sigma = problem.affine(solution.clusters, powers)
        among = np.ix_(senders, senders)
        costs[senders] = importance(
            z[among], sigma[senders], powers[senders], problem.pmax_mw[senders]
        )
    return costs
