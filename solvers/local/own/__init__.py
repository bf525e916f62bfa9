"""The default solver where the objective, a constraint or the SINR is a user's function."""

from collections.abc import Mapping
from typing import Any

from cfbench import Solution
from cfbench.certificates.trees.replay import DECIDED
from cfbench.core.arrays import whole
from cfbench.models.model import FUNCTION, FUNCTIONS, MODELS, STANDARD_FUNCTION
from cfbench.objectives.objective import ANY_KIND, CONSUMING, KINDS, UTILITIES
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.downlink import EitherLink

from ...declaring import solves

_LIMITS = (*DECIDED, "constraints")


@solves(
    Cases(("uplink", "downlink"), ANY_KIND, _LIMITS, ("own",), (*MODELS, *FUNCTIONS)),
    Cases(("uplink",), KINDS, _LIMITS, models=(FUNCTION,)),
    Cases(("uplink",), (*UTILITIES, *CONSUMING), _LIMITS, models=(STANDARD_FUNCTION,)),
    default=True,
    quickly=(("budget", 0),),
)
def own_search(
    problem: EitherLink,
    *,
    budget: int | None = None,
    given: Mapping[str, Any] | None = None,
) -> Solution:
    """Your own problem: local searches over the powers, the links and the pilots.

    It starts from the answers for the built-in objectives, and is seeded. Under a power_rule with
    few choices it lists them all, which proves the optimum.

    budget: the restarts; by default up to about two seconds' worth
    given: in Python, an answer's powers_mw or clusters by name, which it then keeps
    """
    from .answering import answer  # it loads numba

    budget = None if budget is None else whole(budget, "budget", least=0)
    return answer(problem, budget, given or {})
