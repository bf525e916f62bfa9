"""The default solvers where links or pilots are part of the answer: the search, and one tree."""

from cfbench import Solution
from cfbench.core.arrays import whole
from cfbench.objectives.objective import KINDS, Kind
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import LINK_COSTS, LINK_LIMITS
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..declaring import solves

_BOTH = ("uplink", "downlink")
_WITH_LINKS = ("shares", "floors", "choose_pilots", *LINK_LIMITS, *LINK_COSTS, "power_rule")
_QUICKLY = (("budget", 0),)


def _search(problem: EitherLink, budget: int | None, starts: int) -> Solution:
    from .stages import solved

    budget = None if budget is None else whole(budget, "budget", least=0)
    return solved(problem, budget, whole(starts, "starts", least=0))


@solves(Cases(_BOTH, KINDS, _WITH_LINKS, needs=("links",)), default=True, quickly=_QUICKLY)
def link_search(problem: EitherLink, *, budget: int | None = None, starts: int = 0) -> Solution:
    """Who serves whom, and who sleeps: a local search, then branch and bound.

    It takes limits and costs on the links, a power_rule, and with those a choice of pilots too. The
    search is seeded. On a large network there is no tree, and the status is `feasible`.

    budget: the most nodes of the proof; by default some seconds' worth, where one is within reach
    starts: further restarts of each kind: annealings, and changes of the APs or the pilots
    """
    return _search(problem, budget, starts)


@solves(Cases(("uplink",), needs=("links", "max_load")), default=True, has_kernels=True)
def load_branching(problem: UserPowerProblem, *, budget: int | None = None) -> Solution:
    """Limit on each AP's users: a good assignment, then branch and bound.

    Without the limit, the problem is the paper's, and its optimum is a bound. The tree takes users
    away from overloaded APs. When the budget runs out, the status is `limit`.

    budget: the most nodes; by default up to about ten seconds' worth, while a proof is in reach
    """
    return _search(problem, budget, 0)


@solves(
    Cases(_BOTH, tuple(k for k in KINDS if k != Kind.CONSUMPTION), ("floors",), ("choose_pilots",)),
    default=True,
    quickly=_QUICKLY,
)
def pilot_search(problem: EitherLink, *, budget: int | None = None, starts: int = 0) -> Solution:
    """Choice of pilots: moves and swaps, and for max-min then branch and bound.

    The search starts from the given pilots, and is seeded. The other objectives also start from the
    best pilots for max-min, and get a tree only with a budget.

    budget: the most nodes of the proof; by default what a proof needs, where one is within reach
    starts: further climbs, after some users of the best answer have got random pilots
    """
    return _search(problem, budget, starts)
