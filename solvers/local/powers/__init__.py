"""The default solver where an objective has no proof: the best of many local searches."""

from cfbench import Solution
from cfbench.certificates.bounds.catalogue import prior_bound
from cfbench.core.arrays import whole
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.downlink import EitherLink

from ...claims import with_claim
from ...declaring import solves
from .restarts import best_powers


@solves(
    Cases(("uplink", "downlink"), (*UTILITIES, Kind.EFFICIENCY), limits=("shares", "floors")),
    default=True,
    quickly=(("budget", 0),),
)
def multi_start(problem: EitherLink, *, budget: int | None = None) -> Solution:
    """Other objectives, without a proof: the best of many local searches.

    It starts from the max-min answer, from WMMSE's, from simple rules and from the answer under the
    next simpler scheme. Unless those agree with a few random starts, it goes on to switch users of
    its best answer on and off. The starts are seeded, so the answer is the same on every run.
    Under floors, up to 24 users also get the spare power in turn, which adds up to about a second.

    budget: the further starts; by default up to 400, within about half a second's work
    """
    budget = None if budget is None else whole(budget, "budget", least=0)
    best = best_powers(problem, budget)
    if budget == 0 or best.status != "feasible":
        return best
    return with_claim(problem, best, prior_bound(problem))
