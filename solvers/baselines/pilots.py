"""Baselines for the choice of pilots. Each gets the best powers for its pilots."""

import numpy as np

from cfbench.core.arrays import Bools, Ints, whole
from cfbench.models.pilots import assign_pilots
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.decisions.pilots import UNDECIDED
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_LIMITS
from cfbench.problems.posing.downlink import EitherLink

from ..declaring import UNHEEDED, solves

_HALVINGS = 12
_chooses_pilots = solves(
    Cases(
        ("uplink", "downlink"),
        ANY_KIND,
        limits=(*UNHEEDED, *LINK_LIMITS, "power_rule"),
        needs=("choose_pilots",),
    )
)


@_chooses_pilots
def random_pilots(problem: EitherLink, *, seed: int = 0) -> dict[str, Ints]:
    """Pilot heuristic: each user draws its pilot at random.

    seed: of the draw
    """
    rng = np.random.default_rng(whole(seed, "seed", least=0))
    return {"pilots": rng.integers(_length(problem), size=problem.users)}


@_chooses_pilots
def greedy_pilots(problem: EitherLink) -> dict[str, Ints]:
    """Pilot heuristic: the textbook's rule, the quietest pilot at each user's strongest AP."""
    return {"pilots": assign_pilots(problem.gains, _length(problem))}


@_chooses_pilots
def graph_colouring(problem: EitherLink) -> dict[str, Ints]:
    """Pilot heuristic: colour the graph of the users who share a strong AP.

    A user's strong APs are the fewest that hold some fraction of its gain. Bisection finds the
    largest fraction at which the pilots are enough to give all neighbours different ones.
    """
    order = np.argsort(-problem.gains, axis=0, kind="stable")
    ranked = np.take_along_axis(problem.gains, order, axis=0)
    before = np.empty(ranked.shape)  # the fraction of a user's gain that its stronger APs hold
    np.put_along_axis(before, order, (ranked.cumsum(axis=0) - ranked) / ranked.sum(axis=0), axis=0)
    best, _ = _coloured(before <= 0, _length(problem))
    low = 0.0
    high = 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        pilots, is_proper = _coloured(before <= middle, _length(problem))
        if is_proper:
            best = pilots
            low = middle
        else:
            high = middle
    return {"pilots": best}


def _coloured(is_strong: Bools, length: int) -> tuple[Ints, bool]:
    """Colour the users with pilots, and tell whether all neighbours have different ones.

    The user with the most neighbours comes first. Each takes the least used pilot that its
    neighbours lack.
    """
    neighbours = is_strong.T.astype(float) @ is_strong > 0
    pilots = np.full(len(neighbours), UNDECIDED)
    is_proper = True
    for user in np.argsort(-neighbours.sum(axis=1), kind="stable"):
        is_decided = pilots != UNDECIDED
        clashes = np.bincount(pilots[is_decided & neighbours[user]], minlength=length)
        pilots[user] = np.lexsort([np.bincount(pilots[is_decided], minlength=length), clashes])[0]
        is_proper &= not clashes[pilots[user]]
    return pilots, is_proper


def _length(problem: EitherLink) -> int:
    assert problem.pilot_length
    return problem.pilot_length
