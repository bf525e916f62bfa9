"""A bound that holds for all pilots under correlated fading, where no relaxed problem gives one."""

import numpy as np

from ...models.model import CORRELATED_MR
from ...objectives.objective import WEIGHTED, Kind
from ...objectives.product_sinr import PRODUCT_SINR
from ...objectives.sum_se import SUM_RATE
from ...problems.base import objective_of, utility_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import LINK_COSTS, LINK_LIMITS
from ...problems.network_problem import consumers_in, model_of
from ...problems.posing.downlink import EitherLink
from ...problems.power_model import Usage
from .bound import Bound
from .shared_antennas import shared_antennas_total


def _under_correlation(problem: EitherLink, _answer: object) -> float:
    """Return the bound of the shared antennas, with every estimate at its best quality."""
    model = model_of(problem)
    known = model.estimation
    assert known
    assert problem.antennas
    assert model.covariances is not None
    largest = np.linalg.eigvalsh(model.covariances[known.aps, np.arange(problem.users)[:, None]])
    heard = largest[..., -1] * known.energy[:, None] / known.noise_mw
    kappa = problem.antennas * heard / (1 + heard) * known.in_use
    kind = objective_of(problem).kind
    weights = problem.weights
    if kind == Kind.EFFICIENCY:
        rates = shared_antennas_total(problem.replace(weights=None), SUM_RATE, kappa)
        consumers = consumers_in(problem)
        assert consumers
        return float(consumers.model(Usage(1, 1)).efficiency(rates, 0.0))
    if kind == Kind.LOWEST_SINR:  # the lowest is at most the geometric mean
        assert PRODUCT_SINR.utility
        total = shared_antennas_total(problem, PRODUCT_SINR.utility, kappa)
        return float(np.exp((total - weights @ np.log(weights)) / weights.sum()))
    f = utility_of(problem)
    return f.value(shared_antennas_total(problem, f, kappa), weights.sum())


ANY_CORRELATED_PILOTS = Bound(
    "the bound of the shared antennas",
    _under_correlation,
    Cases(
        ("uplink", "downlink"),
        (*WEIGHTED, Kind.EFFICIENCY),
        ("floors", "power_rule", *LINK_LIMITS, *LINK_COSTS),
        needs=("choose_pilots",),
        models=(CORRELATED_MR,),
    ),
    uses_answer=False,
)
