"""All of a problem's decisions together: their nodes, and the problem and the bound of each.

A *node* has a state for each decision. The search and the certificate both work from this.
"""

import math
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...objectives.objective import Kind
from ...problems.base import constraint_of, floors_of, has_user_powers, objective_of, variant_of
from ...problems.constraints.floors import meets_floors
from ...problems.decisions.decision import Decision
from ...problems.decisions.links import BARRED, KEPT, LinkDecision
from ...problems.decisions.pilots import Pilots
from ...problems.network_problem import consumers_in
from ...problems.posing.downlink import EitherLink
from ...problems.posing.user_powers import UserPowerProblem
from ..bounds.awake import aps_needed, fewest_awake
from ..bounds.ruled import highest_on_downlink, highest_on_uplink

Node = dict[str, Any]
# By its array in the answer, the trait that asks for each decision.
DECISIONS: dict[str, tuple[str, Any]] = {
    "pilots": ("choose_pilots", Pilots),
    "clusters": ("links", LinkDecision),
}


class Ruled(NamedTuple):
    """What the users can get at a node, under a power_rule."""

    posed: EitherLink  # the problem with the node's pilots
    user_sinr: Floats  # no choice in the node gives a user more
    links: Bools  # (user, rank): each user's best


class Choices:
    def __init__(self, problem: EitherLink) -> None:
        self.problem = problem
        self.objective = objective_of(problem)
        self.variant = variant_of(problem)
        self.decisions: dict[str, Decision] = {
            name: declared(problem)
            for name, (trait, declared) in DECISIONS.items()
            if trait in self.variant.traits
        }
        self.links: Any = self.decisions.get("clusters")
        self.is_ruled = problem.power_rule is not None
        # The bound of a node that holds no answer at all.
        self.empty = math.inf if self.objective.is_minimised else -math.inf
        self._last_posed: tuple[bytes, Any] = b"", problem

    def root(self) -> Node | None:
        root = {name: decision.root() for name, decision in self.decisions.items()}
        if root.get("clusters") is not None:
            fewest = fewest_awake(self.problem, self.links.limits, self.links.least)
            root["clusters"] = self.links.with_awake_at_least(root["clusters"], fewest)
        return None if any(state is None for state in root.values()) else root

    def children(self, node: Node, name: str, split: Any) -> list[Node]:
        return [node | {name: state} for state in self.decisions[name].children(node[name], split)]

    def is_made(self, node: Node) -> bool:
        return all(decision.is_made(node[name]) for name, decision in self.decisions.items())

    def relaxed(self, node: Node) -> Any:
        """Return the ordinary problem that bounds a node, or None if none is known."""
        settings: dict[str, Any] = {}
        for name, decision in self.decisions.items():
            own = decision.settings(node[name])
            if own is None:
                return None
            settings |= own
        return self.problem.replace(**settings)

    def bound(self, node: Node, inner: float) -> float:
        """Bound a node, given the bound `inner` of its relaxed problem or of an ancestor's."""
        if self.links is None or inner == self.empty:
            return inner
        state = node["clusters"]
        kind = self.variant.kind
        if kind == Kind.CONSUMPTION:
            return self._value(node, floors_of(self.problem), inner)
        if kind == Kind.LOWEST_SINR and state.most_awake <= self.problem.aps:
            return min(inner, state.most_awake / self._aps_for_unit_sinr)
        return 0.0 if kind == Kind.CONCAVE and not self.links.served(state).all() else inner

    @cached_property
    def _aps_for_unit_sinr(self) -> float:
        return aps_needed(self.problem, self.problem.weights) or 1e-300

    def _value(self, node: Node, user_sinr: Floats, radiated_mw: float) -> float:
        """Evaluate the objective with the fewest APs and links of the node."""
        consumers = consumers_in(self.problem)
        model = consumers and consumers.model(self.links.usage(node["clusters"]))
        context = SimpleNamespace(weights=self.problem.weights, power_model=model)
        return float(self.objective.value(user_sinr, radiated_mw, context, np))

    def ruled(self, node: Node) -> Ruled | None:
        """Return None where the node's pilots give no bound."""
        posed = self._with_pilots(node)
        if posed is None:
            return None
        marks = self.links.link_marks(node["clusters"])
        allowed = marks != BARRED
        fixed = constraint_of(self.problem, "power_rule")
        if not isinstance(posed, UserPowerProblem):
            return Ruled(posed, highest_on_downlink(posed, fixed, allowed, marks == KEPT), allowed)
        is_exact = self.links.is_made(node["clusters"])
        return Ruled(posed, *highest_on_uplink(posed, fixed, allowed, is_exact))

    def ruled_bound(self, node: Node, ruled: Ruled | None) -> float:
        """Bound a node under a power_rule. For a full choice, this is its value."""
        if ruled is None:
            return self.objective.no_bound
        problem = self.problem
        floors = floors_of(problem)
        if not meets_floors(problem, ruled.user_sinr):
            return self.empty
        fixed = constraint_of(problem, "power_rule")
        if has_user_powers(problem):
            radiated = float(fixed.sum())
        else:  # an AP with a kept link that has any signal sends all its power
            kept = (self.links.link_marks(node["clusters"]) == KEPT) & self.links.heard
            radiated = float(problem.ap_pmax_mw @ (self.links.limits.loads(kept) > 0))
        # A higher rate consumes more.
        is_least = self.objective.is_minimised and not self.is_made(node)
        return self._value(node, floors if is_least else ruled.user_sinr, radiated)

    def _with_pilots(self, node: Node) -> Any:
        if "pilots" in node and (key := node["pilots"].tobytes()) != self._last_posed[0]:
            settings = self.decisions["pilots"].settings(node["pilots"])
            self._last_posed = key, settings and self.problem.replace(**settings)
        return self._last_posed[1]
