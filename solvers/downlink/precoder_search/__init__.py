"""The default solver of optimal precoding where the objective has no proof."""

from cfbench import Solution
from cfbench.core.arrays import whole
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.precoding import Precoding

from ...declaring import solves
from .search import search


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
    return search(problem, None if budget is None else whole(budget, "budget", least=0))
