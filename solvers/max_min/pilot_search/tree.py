"""A proof for max-min: best first, give one more user each of the pilots."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats, Ints
from cfbench.models.model import INDEPENDENT_MR
from cfbench.problems.base import model_of
from cfbench.problems.certificates.proofs import PilotTree
from cfbench.problems.decisions.pilots import UNDECIDED, pilot_children, point_of, relaxed_pilots
from cfbench.problems.declarations.variant import by_default
from cfbench.problems.solution import PILOT_TOLERANCE, amended

from .ranking import Ranking

_CLOSED = 1 - 0.95 * PILOT_TOLERANCE


class Proven(NamedTuple):
    best: Solution
    upper: float
    nodes: int
    proof: PilotTree | None


def can_prune(problem: Any) -> bool:
    """Whether a partial assignment has a bound that comes near what its completions reach."""
    is_free = problem.link == "downlink" or problem.combining != "equal"
    is_single = model_of(problem).terms.aps.shape[1] == 1
    return model_of(problem).structure == INDEPENDENT_MR and (is_free or is_single)


def prove(problem: Any, ranking: Ranking, best: Solution, budget: int) -> Proven:
    is_pruned = can_prune(problem)
    points: dict[int, Floats] = {}
    branches: list[tuple[int, int]] = []
    heap: list[tuple[float, int, int, Ints]] = []
    closed = 0.0
    count = 0
    nodes = [np.full(problem.users, UNDECIDED)]
    above = np.inf
    point = point_of(best)
    while True:
        for pilots in nodes:
            undecided = np.flatnonzero(pilots == UNDECIDED)
            is_solved = is_pruned or not len(undecided) or not count
            posed = relaxed_pilots(problem, pilots) if is_solved else None
            bound = above
            points[count] = point
            if posed is not None:
                found = by_default(posed)
                if (found.upper or np.inf) < above:
                    bound = found.upper or np.inf
                    points[count] = point_of(found)
                if not len(undecided) and found.sinr > best.sinr:
                    best = amended(found, pilots=pilots)
            if len(undecided) and bound * _CLOSED > best.sinr:
                user = (
                    _dearest(ranking, posed, found, pilots)
                    if is_pruned and budget
                    else undecided[0]
                )
                heapq.heappush(heap, (-bound, -count, user, pilots))  # among equals, the deepest
            else:
                closed = max(closed, bound)
            count += 1
        if not heap or -heap[0][0] * _CLOSED <= best.sinr or count >= budget:
            break
        negated_bound, negated_number, user, parent = heapq.heappop(heap)
        branches.append((-negated_number, int(user)))
        nodes = pilot_children(parent, user, problem.pilot_length)
        point = points.pop(-negated_number)
        above = -negated_bound
    upper = max(closed, -heap[0][0] if heap else 0.0)
    numbers = [node for node, _ in branches]
    proof = PilotTree(numbers, [user for _, user in branches], np.array(list(points.values())))
    return Proven(best, upper, count, proof)


def _dearest(ranking: Ranking, posed: Any, answer: Solution, pilots: Ints) -> int:
    """The undecided user whose pilots all cost much."""
    costs = ranking.costs(posed, answer, posed.pilots)
    used = pilots.max() + 1
    least = costs.moves[:, :used].min(axis=1) if used else costs.importance
    return int(np.where(pilots == UNDECIDED, np.nan_to_num(least), -np.inf).argmax())
