"""The paper's bound on the uplink's lowest SINR.

For powers p that touch a limit, and T_n(p) the least I_n on user n's menu,

    min_n p_n / T_n(p)  ≤  optimal SINR  ≤  max_n p_n / T_n(p).
"""

from ...core.arrays import Bools, Floats
from ...core.terms import SEARCH_BUDGET
from ...models.model import MODELS, STANDARD_FUNCTION
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.policy import best_choice
from ...problems.network_problem import uplink_form
from ...problems.posing.user_powers import UserPowerProblem, limits_of
from .bound import Bound


def bracket_bound(problem: UserPowerProblem, answer: Evaluated) -> float:
    powers = answer.solution.powers_mw
    load = float(limits_of(problem).loads(powers).max())
    if answer.best is not None and abs(load - 1) < 1e-14:
        return float((powers / answer.best.bound).max())
    form = uplink_form(problem)
    start = form.to_ranks(answer.solution.clusters, powers == 0)
    return highest_sinr(problem, powers, start, answer.budget)


def highest_sinr(
    problem: UserPowerProblem,
    powers: Floats,
    start: Bools | None = None,
    budget: int = SEARCH_BUDGET,
) -> float:
    """Return the bound max_n p_n / T_n(p), once `powers` are scaled to the limit."""
    full = limits_of(problem).scaled_to_limit(powers if powers.any() else problem.pmax_mw)
    return float((full / best_choice(uplink_form(problem), full, start, budget).bound).max())


BRACKET = Bound(
    "the highest SINR at full power",
    bracket_bound,
    Cases(("uplink",), limits=("shares",), models=(*MODELS, STANDARD_FUNCTION)),
)
