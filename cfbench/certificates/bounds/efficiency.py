"""No answer has a higher rate than the bound on the sum SE, and none radiates less than nothing."""

from typing import TypeVar

from ...objectives.objective import Kind
from ...objectives.sum_se import SUM_SE
from ...problems.base import utility_of, variant_of
from ...problems.declarations.cases import Cases
from ...problems.network_problem import NetworkProblem
from ...problems.posing.downlink import EitherLink
from .alone import ALONE
from .bound import ORDINARY, Bound
from .capacity import CAPACITY
from .shared_antennas import SHARED_ANTENNAS

P = TypeVar("P", bound=NetworkProblem)


def with_utility(problem: P) -> P:
    """Return the problem whose utility is added up: for energy efficiency, that of the sum SE."""
    if variant_of(problem).kind != Kind.EFFICIENCY:
        return problem
    return problem.replace(objective=SUM_SE.name, weights=None)


def value_from(problem: NetworkProblem, total: float) -> float:
    """Turn a bound on the weighted sum of that utility into one on the objective."""
    if variant_of(problem).kind != Kind.EFFICIENCY:
        return utility_of(problem).value(total, float(problem.weights.sum()))
    assert problem.power_model
    return float(problem.power_model.efficiency(total, 0.0))


def _bound(problem: EitherLink, _answer: object) -> float:
    of_rates = with_utility(problem)
    own = (ALONE, SHARED_ANTENNAS, CAPACITY)
    rates = min(each.of(of_rates, None) for each in own if each.holds(variant_of(of_rates)))
    return value_from(problem, rates)


EFFICIENCY = Bound(
    "the bound from that of the sum SE",
    _bound,
    Cases(ALONE.cases.problems, (Kind.EFFICIENCY,), ORDINARY, models=ALONE.cases.models),
    uses_answer=False,
)
