"""What a decision declares. It is a discrete part of an answer: the links, or the pilots."""

from typing import Any, Protocol

import numpy as np

from ...core.arrays import AnyArray


class Decision(Protocol):
    """A *state* is a partial choice. Once all decisions are made, an ordinary problem is left."""

    def root(self) -> Any:
        """Return the state in which nothing is decided, or None if no choice keeps the limits."""

    def children(self, state: Any, split: Any) -> list[Any]:
        """Return states that hold every choice in `state`. Raise ValueError for a bad `split`.

        The certificate calls this with any split that a proof holds, so it must trust none.
        """

    def state_of(self, array: AnyArray) -> Any:
        """Return the state for a full choice, which is this decision's array in an answer."""

    def is_made(self, state: Any) -> bool: ...

    def settings(self, state: Any) -> dict[str, Any] | None:
        """Return the keywords of `replace` for a problem without this decision.

        Its optimum is no worse than that of any choice in `state`, and the same for a full choice.
        None means that no such problem is known.
        """


def index_below(count: int, number: object) -> int:
    """Return a number in a split. Raise ValueError unless it is a whole one in range(count)."""
    if isinstance(number, bool) or not isinstance(number, int | np.integer):
        raise ValueError("a split holds whole numbers")
    if not 0 <= (index := int(number)) < count:
        raise ValueError("a split is out of range")
    return index
