"""What a local search climbs: a function of the SINRs and the radiated power, with its slopes."""

import copy
from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.objectives.objective import Kind
from cfbench.objectives.sum_se import SUM_RATE
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.network_problem import NetworkProblem

_LEAST_SINR = 1e-100


class Slopes(NamedTuple):
    """For each point. A value is scaled so that a user's slope is about 1 at most."""

    value: Floats  # (...)
    of_log_sinr: Floats  # (..., user)
    price: Floats  # (...): what one more mW costs


class Goal:
    def __init__(self, problem: NetworkProblem) -> None:
        objective = objective_of(problem)
        self.utility = objective.utility or SUM_RATE
        self.is_concave = objective.kind == Kind.CONCAVE
        self.power_model = problem.power_model if objective.kind == Kind.EFFICIENCY else None
        self.weights = problem.weights / problem.weights.mean()
        self.floors = floors_of(problem)

    def of_user(self, user: int) -> "Goal":
        """Return the goal of one user's rate alone, under the same floors."""
        alone = copy.copy(self)
        alone.weights = np.eye(len(self.weights))[user]
        alone.utility = SUM_RATE
        alone.is_concave = False
        alone.power_model = None
        return alone

    def __call__(self, sinr: Floats, radiated_mw: Floats) -> Slopes:
        values, slopes, _ = self.utility.derivatives(np.log(np.maximum(sinr, _LEAST_SINR)))
        if self.power_model is None:
            return Slopes(values @ self.weights, slopes * self.weights, 0 * radiated_mw)
        # The logarithm of the efficiency. The traffic's power never moves its optimum.
        users = len(self.weights)
        rate = values.sum(axis=-1)
        consumed = self.power_model.consumed_w(0.0, radiated_mw)
        price = users * self.power_model.w_per_mw / consumed
        return Slopes(users * np.log(rate / consumed), users * slopes / rate[..., None], price)
