"""No power_rule on the downlink does better than the best powers on all the candidate links."""

import math
from collections.abc import Mapping

from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.posing.downlink import Downlink
from ...problems.proofs import Tree, Witness
from ..bounds.bound import Bound
from ..bounds.catalogue import witnessed_bound
from .choices import Choices
from .replay import DECIDED


def free_powers_bound(choices: Choices, witness: Witness, budget: int) -> float:
    """Bound the lowest SINR from a witness of the root's relaxed problem, which has no rule."""
    root = choices.root()
    relaxed = root and choices.relaxed(root)
    if not (root and relaxed):
        return math.inf
    return choices.bound(root, witnessed_bound(relaxed, witness, budget))


def _bound(problem: Downlink, answer: Evaluated) -> float:
    tree = answer.solution.proof
    if not (isinstance(tree, Tree) and isinstance(tree.witnesses, Mapping)):
        return math.inf
    witness = tree.witnesses.get(0)
    if not isinstance(witness, Witness):
        return math.inf
    return free_powers_bound(Choices(problem), witness, answer.budget)


FREE_POWERS = Bound(
    "the optimum with free powers",
    _bound,
    Cases(("downlink",), limits=DECIDED, needs=("power_rule",)),
)
