"""Whether a tree can still close its gap within its budget."""

import math

_FIRST_LOOK = 1 / 16  # of the budget; until then, a gap may stand still and yet close
_SMALL_GAP = 0.01  # it often closes all at once, so it is never given up
_GROWTH = 1.5  # of the nodes, from one look to the next


class Outlook:
    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._nodes = 0
        self._gap = math.inf
        self._looked_hopeless = False

    def is_hopeless(self, nodes: int, gap: float) -> bool:
        """Tell whether the gap would stay open, even if it went on falling as fast as of late.

        That is generous, since most trees need twice the nodes for each further step of their gap.
        A gap may also stand still for a while, so it takes two such looks in a row.
        """
        if nodes < max(_FIRST_LOOK * self.budget, _GROWTH * self._nodes):
            return False
        fall_per_node = (self._gap - gap) / (nodes - self._nodes)
        self._nodes = nodes
        self._gap = gap
        did_before = self._looked_hopeless
        self._looked_hopeless = gap > max(fall_per_node * (self.budget - nodes), _SMALL_GAP)
        return did_before and self._looked_hopeless
