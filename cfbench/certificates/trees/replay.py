"""Replay a tree over the decisions, and bound each leaf anew, in plain NumPy."""

import math
from collections.abc import Iterator, Mapping

from ...objectives.objective import KINDS
from ...problems.base import floors_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import LINK_COSTS, LINK_LIMITS
from ...problems.evaluated import Evaluated
from ...problems.posing.downlink import EitherLink
from ...problems.proofs import Tree, Witness
from ..bounds.any_pilots import ANY_CORRELATED_PILOTS
from ..bounds.bound import ORDINARY, Bound
from ..bounds.catalogue import prior_bound, witnessed_bound
from ..feasibility import is_out_of_reach, witness_of
from .choices import Choices, Node
from .listed_loads import listed_bounds, short_menu

_MALFORMED = (TypeError, ValueError, LookupError, AttributeError)
DECIDED = (*ORDINARY, "choose_pilots", *LINK_LIMITS, *LINK_COSTS, "power_rule")


def replayed(choices: Choices, tree: Tree, budget: int) -> float:
    """Return the loosest bound of any leaf. A malformed tree gives no bound."""
    objective = choices.objective
    try:
        bounds = list(_leaf_bounds(choices, tree, budget))
    except _MALFORMED:
        return objective.no_bound
    if any(map(math.isnan, bounds)):  # no comparison would notice that leaf
        return objective.no_bound
    return objective.best([choices.empty, *bounds])


def _leaf_bounds(choices: Choices, tree: Tree, budget: int) -> Iterator[float]:
    root = choices.root()
    if root is None:
        return
    nodes = {0: root}
    sources: dict[int, int] = {0: 0}  # of each leaf, the node whose witness bounds it
    for parent, name, split in tree.branches:
        source = sources.pop(parent)
        for child in choices.children(nodes[parent], name, split):
            sources[len(nodes)] = len(nodes) if len(nodes) in tree.witnesses else source
            nodes[len(nodes)] = child
    if choices.is_ruled:
        yield from (choices.ruled_bound(nodes[k], choices.ruled(nodes[k])) for k in sources)
        return
    needed = {number: nodes[number] for number in sources.values()}
    inner = _inner_bounds(choices, needed, tree.witnesses, budget)
    yield from (choices.bound(nodes[leaf], inner[source]) for leaf, source in sources.items())


def _inner_bounds(
    choices: Choices, nodes: dict[int, Node], witnesses: Mapping[int, Witness], budget: int
) -> dict[int, float]:
    """Bound the relaxed problem of each of these nodes."""
    menu = short_menu(choices)
    if menu is not None and nodes and nodes.keys() <= witnesses.keys():
        powers = [witnesses[number].powers_mw for number in nodes]
        bounds = listed_bounds(choices, menu, list(nodes.values()), powers)
        return dict(zip(nodes, bounds.tolist(), strict=True))
    return {k: _inner_bound(choices, node, witnesses.get(k), budget) for k, node in nodes.items()}


def _inner_bound(choices: Choices, node: Node, witness: Witness | None, budget: int) -> float:
    objective = choices.objective
    if (
        choices.links
        and not choices.links.served(node["clusters"])[floors_of(choices.problem) > 0].all()
    ):
        return choices.empty
    relaxed = choices.relaxed(node)
    if relaxed is None:
        return objective.no_bound
    if witness is not None and witness.is_refutation:
        return choices.empty if is_out_of_reach(relaxed, witness, budget) else objective.no_bound
    bound = objective.no_bound if witness is None else witnessed_bound(relaxed, witness, budget)
    return prior_bound(relaxed) if bound == objective.no_bound else bound


def _of_answer(problem: EitherLink, answer: Evaluated) -> float:
    """Replay an answer's tree. Without one, the answer is itself the witness of the root."""
    choices = Choices(problem)
    objective = choices.objective
    proof = answer.solution.proof
    bound = objective.no_bound
    if isinstance(proof, Tree):
        bound = replayed(choices, proof, answer.budget)
    if bound == objective.no_bound:
        witness = witness_of(answer.solution)._replace(proof=None, is_refutation=False)
        bound = replayed(choices, Tree([], {0: witness}), answer.budget)
    return objective.worst if bound == choices.empty else bound


def _of_root(problem: EitherLink, _answer: object) -> float:
    choices = Choices(problem)
    bound = replayed(choices, Tree([], {}), 0)
    if choices.is_ruled and (root := choices.root()):  # no rule beats the best powers either
        free = choices.bound(root, _inner_bound(choices, root, None, 0))
        bound = choices.objective.tightest([bound, free])
    return choices.objective.worst if bound == choices.empty else bound


_CASES = Cases(("uplink", "downlink"), KINDS, DECIDED, needs=("decisions",))
TREE = Bound("the bound of the tree over the decisions", _of_answer, _CASES)
ROOT = Bound("the bound without the decisions", _of_root, _CASES, uses_answer=False)
DECISION_BOUNDS = (TREE, ROOT, ANY_CORRELATED_PILOTS)
