"""No answer has a higher rate than the bound on the sum SE, and none radiates less than nothing."""

from ...objectives.objective import Kind
from ...objectives.sum_se import SUM_SE
from ...problems.base import variant_of
from ...problems.declarations.cases import Cases
from ...problems.posing.downlink import EitherLink
from .alone import ALONE
from .bound import ORDINARY, Bound
from .capacity import CAPACITY
from .shared_antennas import SHARED_ANTENNAS


def _bound(problem: EitherLink, _answer: object) -> float:
    of_rates = problem.replace(objective=SUM_SE.name, weights=None)
    own = (ALONE, SHARED_ANTENNAS, CAPACITY)
    rates = min(each.of(of_rates, None) for each in own if each.holds(variant_of(of_rates)))
    assert problem.power_model
    return float(problem.power_model.efficiency(rates, 0.0))


EFFICIENCY = Bound(
    "the bound from that of the sum SE",
    _bound,
    Cases(ALONE.cases.problems, (Kind.EFFICIENCY,), ORDINARY, models=ALONE.cases.models),
    uses_answer=False,
)
