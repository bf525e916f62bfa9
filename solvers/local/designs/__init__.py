"""The default solver of a design, whose variables are a user's own."""

from collections.abc import Mapping
from typing import Any

from cfbench import Design, Solution
from cfbench.certificates.trees.designs import DESIGNS
from cfbench.core.arrays import whole

from ...declaring import solves
from .answering import answer


@solves(DESIGNS, default=True, quickly=(("budget", 0),))
def variable_search(
    problem: Design, *, budget: int | None = None, given: Mapping[str, Any] | None = None
) -> Solution:
    """Your own variables: local searches, with the default solver for any inner problem.

    It is seeded. Few discrete variables are listed, which proves the optimum.

    budget: the restarts; by default up to about ten seconds' worth for a cheap function
    given: in Python, some arrays of an answer by name, which it then keeps
    """
    budget = None if budget is None else whole(budget, "budget", least=0)
    return answer(problem, budget, given or {})
