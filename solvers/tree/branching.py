"""The one tree over the decisions. Best first: always branch the node with the loosest bound."""

import heapq
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cfbench.certificates.feasibility import witness_of
from cfbench.certificates.trees.choices import Node
from cfbench.objectives.objective import UTILITIES
from cfbench.problems.base import has_user_powers
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.decisions.links import BARRED
from cfbench.problems.proofs import Branch, Tree, Witness

from ..floors import infeasible_solution
from ..local.choices.trials import DIRECT, Trial, Trials
from ..progress import Progress
from .outlook import Outlook
from .splits import Splitter, can_prune


class Visit(NamedTuple):
    """What is known of a node."""

    node: Node
    inner: float  # the bound of its relaxed problem, or of an ancestor's
    bound: float
    witness: Witness | None = None  # if `inner` is its own
    split: tuple[str, Any] | None = None  # the decision to branch on, and how
    start: Any = None  # what its children may start from


class Proven(NamedTuple):
    bound: float
    nodes: int
    tree: Tree


Visitor = Callable[[Node, Visit], Visit]  # from a node and its parent's visit


def prove(
    trials: Trials,
    visit: Visitor,
    budget: int,
    wants_optimum: bool = True,
    may_give_up: bool = False,
) -> Proven:
    """Branch until the gap is closed or `budget` nodes are visited, and return the bound.

    Unless it `wants_optimum`, it stops at the first answer that meets the floors. If it
    `may_give_up`, it stops once the gap shows that the budget will not do.
    """
    choices = trials.choices
    objective = trials.objective
    sign = 1 if objective.is_minimised else -1
    branches: list[Branch] = []
    witnesses: dict[int, Witness] = {}
    heap: list[tuple[float, int, Visit]] = []
    closed = choices.empty
    count = 0
    outlook = Outlook(budget)
    progress = Progress()
    root = choices.root()
    nodes = [] if root is None else [root]
    parent = Visit({}, objective.no_bound, objective.no_bound)
    while True:
        for node in nodes:
            visited = visit(node, parent)
            if visited.witness:
                witnesses[count] = visited.witness
            if visited.split:  # among equals, the deepest comes first
                heapq.heappush(heap, (sign * visited.bound, -count, visited))
            else:
                closed = objective.best([closed, visited.bound])
            count += 1
        is_enough = count >= budget or (trials.has_answer and not wants_optimum)
        if not heap or is_enough or trials.closes(heap[0][2].bound):
            break
        if may_give_up and trials.has_answer:
            gap = objective.loss(trials.best.answer.value, heap[0][2].bound)
            if outlook.is_hopeless(count, gap - trials.slack):
                break
        _, negated_number, parent = heapq.heappop(heap)
        assert parent.split
        branches.append(Branch(-negated_number, *parent.split))
        nodes = choices.children(parent.node, *parent.split)
        if progress.is_due:
            progress.say(f"The proof has visited {count:,} of at most {budget:,} nodes.")
    bound = objective.best([closed, *(each[2].bound for each in heap[:1])])
    return Proven(bound, count, Tree(branches, witnesses))


class Solving:
    """Visit a node by giving its relaxed problem to the default solver."""

    def __init__(self, trials: Trials, splitter: Splitter | None) -> None:
        self.trials = trials
        self.choices = trials.choices
        self.splitter = splitter  # without one, the root is the only node
        self.margin = 0.0  # the highest bound on the floors' margin at any node that misses them

    def __call__(self, node: Node, parent: Visit) -> Visit:
        choices = self.choices
        tightest = self.trials.objective.tightest
        inner = parent.inner
        witness = trial = None
        if choices.is_ruled:
            ruled = choices.ruled(node)
            bound = choices.ruled_bound(node, ruled)
            if ruled and not self.trials.closes(bound):
                trial = self.trials.by_rule(node, ruled)
        else:
            if parent.start and self._is_same(node, parent.start.node):
                trial = parent.start
            elif not self.trials.closes(choices.bound(node, inner)):
                trial, relaxed, offered = self._solved(node, is_root=not parent.node)
                if relaxed != inner and tightest([relaxed, inner]) == relaxed:
                    inner = relaxed
                    witness = offered
            bound = choices.bound(node, inner)
        is_open = self.splitter and not self.trials.closes(bound)
        split = self.splitter(node, trial, bound) if self.splitter and is_open else None
        return Visit(node, inner, bound, witness, split, trial)

    def _is_same(self, node: Node, other: Node) -> bool:
        """Tell whether keeping more links has left the relaxed problem as it was."""
        links = self.choices.links
        if links is None or node.get("pilots") is not other.get("pilots"):
            return False
        is_fixed_now = links.is_made(node["clusters"]) and has_user_powers(self.trials.problem)
        barred = (each["clusters"].marks.count(BARRED, 0, links.first_ap) for each in (node, other))
        return len({*barred}) == 1 and not is_fixed_now

    def _solved(self, node: Node, is_root: bool) -> tuple[Trial | None, float, Witness | None]:
        """Return its trial if it gets one, and its relaxed problem's bound with the witness."""
        choices = self.choices
        nothing = None, self.trials.objective.no_bound, None
        pilots = choices.decisions.get("pilots")
        is_pilotless = pilots and not pilots.is_made(node["pilots"])
        if is_pilotless and not (is_root or can_prune(choices.problem)):
            return nothing
        if (
            choices.links
            and not choices.links.served(node["clusters"])[self.trials.floors > 0].all()
        ):
            return None, choices.empty, Witness()
        kind = choices.variant.kind
        is_provable = kind in UTILITIES and choices.is_made(node) and self.trials.has_answer
        if not (kind in DIRECT or is_provable or self.trials.floors.any()):
            return nothing
        if kind in DIRECT or is_provable or not self.trials.has_answer:
            is_tight = bool(self.trials.floors.any()) and not is_root
            trial = self.trials.at(node, quickly=not is_provable, expects_outage=is_tight)
            solution = trial and trial.inner
        else:  # a search could bound nothing here, but the floors may be out of reach
            trial = None
            posed = choices.relaxed(node)
            fair = posed and max_min_answer(posed)
            solution = infeasible_solution(posed, fair) if fair and fair.sinr < 1 else None
        if solution is None:
            return nothing
        if solution.status == "infeasible":
            self.margin = max(self.margin, solution.bound or 0.0)
            return trial, choices.empty, witness_of(solution)
        if (
            solution.bound is None
            or math.isnan(solution.value or 0.0)
            or not (kind in DIRECT or is_provable)
        ):
            return trial, self.trials.objective.no_bound, None
        return trial, solution.bound, witness_of(solution)
