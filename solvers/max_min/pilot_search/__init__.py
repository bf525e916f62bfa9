"""The default solver where the pilots are part of the answer."""

import numpy as np

from cfbench import Downlink, Problem, Solution
from cfbench.core.arrays import Ints, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.bounds.catalogue import prior_bound
from cfbench.problems.certificates.claims import status
from cfbench.problems.certificates.feasibility import fairest, without_answer
from cfbench.problems.certificates.proofs import PilotTree
from cfbench.problems.decisions.pilots import (
    UNDECIDED,
    assignment_count,
    point_of,
    relaxed_pilots,
    with_pilots,
)
from cfbench.problems.declarations.variant import by_default, solves
from cfbench.problems.solution import PILOT_TOLERANCE, amended

_MOST_LISTED = 5000  # assignments, where no subtree can be left out
_NODES = {12: 30_000, 16: 3000}  # by the most users that they are for; with more, no tree helps


@solves(
    "uplink",
    "downlink",
    kinds=tuple(Kind),
    limits=("choose_pilots", "floors"),
    needs=("choose_pilots",),
    default=True,
    quickly=(("budget", 0),),
)
def pilot_search(
    problem: Problem | Downlink, *, budget: int | None = None, starts: int = 0
) -> Solution:
    """Choice of pilots: moves and swaps, and for max-min then branch and bound.

    The search starts from the given pilots, and is seeded. The other objectives also start from the
    best pilots for max-min, and have no proof.

    budget: the most nodes of the proof; by default what a proof needs, where one is within reach
    starts: further climbs, from random pilots
    """
    from .climbing import Climber, in_order
    from .tree import can_prune, prove

    budget = None if budget is None else whole(budget, "budget", least=0)
    starts = whole(starts, "starts", least=0)
    assert problem.pilots is not None
    assert problem.pilot_length
    climber = Climber(problem)
    if objective_of(problem).kind != Kind.LOWEST_SINR:
        has_floors = floors_of(problem).any()
        fair = pilot_search(fairest(problem), budget=0)
        if has_floors and fair.sinr < 1 <= (fair.upper or np.inf):
            fair = pilot_search(fairest(problem), budget=budget)
        if has_floors and fair.sinr < 1:
            return without_answer(fair)
        assert fair.pilots is not None
        found = climber.best([problem.pilots, fair.pilots], starts).pilots
        return _best_of(problem, [found, in_order(problem.pilots)], climber.solves)
    best = climber.best([problem.pilots], starts)
    if budget is None and can_prune(problem):
        budget = next((nodes for most, nodes in _NODES.items() if problem.users <= most), 0)
    elif budget is None:
        is_listed = assignment_count(problem.users, problem.pilot_length) <= _MOST_LISTED
        budget = _MOST_LISTED * problem.users if is_listed else 0
    answer, upper, nodes, proof = prove(
        problem, climber.ranking, amended(best.answer, pilots=best.pilots), budget
    )
    claim = status(True, answer.sinr, upper, 0.999 * PILOT_TOLERANCE)
    if claim != "optimal":
        claim = "limit" if budget else "feasible"
        upper = min(upper, prior_bound(problem))
    upper = max(upper, answer.sinr) if claim == "optimal" else upper
    return amended(
        answer, status=claim, upper=upper, iterations=climber.solves + nodes, proof=proof
    )


def _best_of(problem: Problem | Downlink, choices: list[Ints], steps: int) -> Solution:
    """Each choice gets the default solver's full search."""
    objective = objective_of(problem)
    distinct = {pilots.tobytes(): pilots for pilots in choices}.values()
    answers = [amended(by_default(with_pilots(problem, each)), pilots=each) for each in distinct]
    answers = [each for each in answers if not np.isnan(each.value or 0.0)]
    value = objective.best(each.value or 0.0 for each in answers)
    best = next(each for each in answers if (each.value or 0.0) == value)
    found = amended(best, status="feasible", upper=None, iterations=steps, proof=None)
    if not objective.is_minimised:
        return amended(found, upper=prior_bound(problem))
    relaxed = relaxed_pilots(problem, np.full(problem.users, UNDECIDED))
    if relaxed is None or not value:
        return amended(found, bound=objective.no_bound)
    least = by_default(relaxed)
    return amended(found, bound=least.bound, proof=PilotTree([], [], point_of(least)[None]))
