"""The default solver of optimal precoding where the objective has no proof."""

from cfbench import Solution
from cfbench.certificates.bounds.catalogue import prior_bound
from cfbench.core.arrays import whole
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.precoding import Precoding

from ...claims import with_claim
from ...declaring import solves
from .restarts import best_precoders


@solves(
    Cases(("precoding",), (*UTILITIES, Kind.EFFICIENCY), ("floors",)),
    default=True,
    quickly=(("budget", 0),),
)
def precoder_search(problem: Precoding, *, budget: int | None = None) -> Solution:
    """Free precoders for the sum SE and the other objectives: the best of several climbs.

    A step gives each user the MMSE filter of a virtual uplink, and moves that uplink's powers and
    the APs' prices. Unless its first starts agree, it goes on to switch users on and off.
    The starts are seeded.

    budget: the further starts; by default about a second's worth, where the first disagree
    """
    budget = None if budget is None else whole(budget, "budget", least=0)
    best = best_precoders(problem, budget)
    if budget == 0 or best.status != "feasible":
        return best
    return with_claim(problem, best, prior_bound(problem))
