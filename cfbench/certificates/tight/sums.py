"""What the tight bounds on a sum of the users' utilities share."""

from typing import TypeVar

from ...objectives.objective import Kind
from ...objectives.sum_se import SUM_SE
from ...problems.base import utility_of, variant_of
from ...problems.network_problem import NetworkProblem

P = TypeVar("P", bound=NetworkProblem)

LEAST_GAP = 0.04  # each of them gives away about this much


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
