"""Best first: always split the box with the highest bound."""

import heapq
from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.kernels.modes import Mode, using
from cfbench.problems.forms.affine import Affine
from cfbench.problems.proofs import Boxes

from ...progress import Progress
from ..climbing import climb, polished, sum_se
from .relaxation import relax

_CLIMB_EVERY = 50  # splits
_MOST_PLAIN = 2000  # splits, after which a tree has shown itself to be worth compiling


class Proven(NamedTuple):
    powers: Floats
    upper: float
    nodes: int
    proof: Boxes


def prove(model: Affine, best: Floats, tol: float, budget: int) -> Proven:
    users = len(best)
    record = sum_se(model, best)
    # A box is its lower and its upper ends. A plane is the powers, α and μ, end to end.
    box = np.array([np.zeros(users), model.alone()])
    rates = model.weights * np.log1p(box[1]) / np.log(2)
    first = int(rates.argmax())
    heap = [(-float(rates.sum()), 0, first, float(np.expm1(0.3 * np.log1p(box[1, first]))), box)]
    planes = {0: np.zeros(2 * users + len(model.shares))}
    splits = list[tuple[int, int, float]]()
    closed = 0.0
    in_vain = 0.0  # a value that missed the floors, and that led to nothing better within them
    progress = Progress()
    if model.floors.any():  # they are the lower ends of the first box
        box[0] = model.floors
        bound, planes[0], first, cut, *_ = relax(model, box, record / (1 - 0.99 * tol))
        heap = [(-max(bound, record), 0, first, cut, box)]
    while (
        heap and -heap[0][0] > (ceiling := record / (1 - 0.99 * tol)) and 2 * len(splits) < budget
    ):
        if progress.is_due:
            gap = 1 + record / heap[0][0]
            progress.say(f"The proof has reached split {len(splits):,}, and the gap is {gap:.2%}.")
        negated, node, user, cut, box = heapq.heappop(heap)
        inherited = planes.pop(node)
        splits.append((node, user, cut))
        for side in (1, 0):  # the end that the cut replaces
            child = 2 * len(splits) - side
            half = box.copy()
            half[side, user] = cut
            with using(Mode.COMPILED if len(splits) > _MOST_PLAIN else None):
                bound, plane, *split, powers, value = relax(model, half, ceiling)
            planes[child], bound = (plane, bound) if bound < -negated else (inherited, -negated)
            if bound > ceiling:
                heapq.heappush(heap, (-bound, child, *split, half))  # type: ignore[misc]
            else:
                closed = max(closed, bound)
            if 0 < value <= record and len(splits) % _CLIMB_EVERY == 0 and not model.floors.any():
                powers, value, _ = climb(model, powers, False, 1e-4, 200)
            if value > max(record * (1 + 1e-9), in_vain):
                optimum = polished(model, powers)
                if optimum is not None and sum_se(model, optimum) > record:
                    best = optimum
                    record = sum_se(model, best)
                elif model.floors.any() and len(splits) > _CLIMB_EVERY:
                    in_vain = value * (1 + tol / 10)
    leaves = np.array([planes[node] for node in sorted(planes)])
    parents, cut_users, cuts = np.array(splits).reshape(-1, 3).T
    proof = Boxes(
        parents.astype(int), cut_users.astype(int), cuts, *np.split(leaves, [users, 2 * users], 1)
    )
    return Proven(best, max(closed, -heap[0][0] if heap else 0.0), 2 * len(splits), proof)
