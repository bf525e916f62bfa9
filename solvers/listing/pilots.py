"""The best pilots by trying them all."""

from collections import deque

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.certificates.feasibility import witness_of
from cfbench.core.arrays import whole
from cfbench.problems.decisions.pilots import UNDECIDED, Pilots, assignment_count, with_pilots
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.default_solvers import by_default
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.proofs import Branch, Tree
from cfbench.problems.solution import amended

from ..claims import is_proven
from ..declaring import solves
from ..max_min.menus import large_count


@solves(Cases(("uplink", "downlink"), needs=("choose_pilots",)), exact=1)
def pilot_listing(problem: EitherLink, *, max_assignments: int = 5000) -> Solution:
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
        waiting += Pilots(problem).children(waiting.popleft(), users[-1])
    answers = [amended(by_default(with_pilots(problem, each)), pilots=each) for each in waiting]
    best = max(answers, key=lambda each: each.sinr)
    upper = max(each.upper or np.inf for each in answers)
    branches = [Branch(node, "pilots", user) for node, user in enumerate(users)]
    proof = Tree(branches, dict(enumerate(map(witness_of, answers), len(branches))))
    claim = "optimal" if is_proven(problem, best.sinr, upper) else "limit"
    return amended(best, status=claim, upper=upper, iterations=count, proof=proof)
