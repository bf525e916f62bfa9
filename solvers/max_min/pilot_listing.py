"""The best pilots by trying them all."""

from collections import deque

import numpy as np

from cfbench import Downlink, Problem, Solution, Unsupported
from cfbench.core.arrays import whole
from cfbench.problems.certificates.claims import status
from cfbench.problems.certificates.proofs import PilotTree
from cfbench.problems.decisions.pilots import (
    UNDECIDED,
    assignment_count,
    pilot_children,
    point_of,
    with_pilots,
)
from cfbench.problems.declarations.variant import by_default, solves
from cfbench.problems.solution import PILOT_TOLERANCE, amended

from .menus import large_count


@solves("uplink", "downlink", limits=("choose_pilots",), needs=("choose_pilots",), exact=1)
def pilot_listing(problem: Problem | Downlink, *, max_assignments: int = 5000) -> Solution:
    """Choice of pilots: the max-min optimum under every assignment in turn.

    Assignments that differ only in the pilots' numbers count as one.

    max_assignments: skip a problem that has more
    """
    assert problem.pilot_length
    count = assignment_count(problem.users, problem.pilot_length)
    if count > whole(max_assignments, "max_assignments"):
        raise Unsupported(f"{large_count(count)} assignments (max_assignments={max_assignments})")
    waiting = deque([np.full(problem.users, UNDECIDED)])
    users = []
    while waiting[0][-1] == UNDECIDED:  # level by level, so branch j is on node j
        users.append(int(waiting[0].argmin()))
        waiting += pilot_children(waiting.popleft(), users[-1], problem.pilot_length)
    answers = [amended(by_default(with_pilots(problem, each)), pilots=each) for each in waiting]
    best = max(answers, key=lambda each: each.sinr)
    upper = max(each.upper or np.inf for each in answers)
    proof = PilotTree(range(len(users)), users, np.array(list(map(point_of, answers))))
    claim = status(True, best.sinr, upper, 0.999 * PILOT_TOLERANCE)
    return amended(best, status=claim, upper=upper, iterations=count, proof=proof)
