"""The parts of an answer's results, as `lagrangian.py` defines them, for a problem of any type."""

import math
from typing import Any

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.objectives.objective import Kind, Objective
from cfbench.objectives.outcome import Outcome
from cfbench.objectives.own import OwnObjective
from cfbench.problems.base import BaseProblem, value_of

# The results stay within these, so that an infinite one has finite differences and penalties.
LOWEST = -1e30
HIGHEST = 1e30
HIGHEST_ENTRY = 1e150  # of an objective, such as the product of many SINRs
OTHER_SHAPE = (
    "returns more entries for some answers than for others; let it always return the same shape"
)


def objective_entries(objective: Objective, posed: BaseProblem, outcome: Outcome) -> Floats:
    """Return a function's entries, or the logarithms of ours, which have no unit."""
    if isinstance(objective, OwnObjective):
        return objective.entries(posed, outcome)
    user_sinr = np.asarray(outcome.user_sinr)
    if objective.kind == Kind.LOWEST_SINR:
        return np.asarray(entries_of_rates(objective, posed, user_sinr, np))
    value = value_of(posed, user_sinr, outcome.powers_mw, outcome.clusters)
    return np.array([math.log(value + 1e-300) * (-1 if objective.is_minimised else 1)])


def entries_of_rates(objective: Objective, context: Any, user_sinr: Any, xp: Any) -> Any:
    """Return those logarithms for SINRs (..., user) in the library `xp`, if no power counts.

    `context` has the users' weights in that library.
    """
    if objective.kind == Kind.LOWEST_SINR:
        return xp.log(user_sinr / context.weights + 1e-100)
    return xp.log(objective.value(user_sinr, None, context, xp) + 1e-300)


def floor_excess(floors: Floats | None, user_sinr: Floats) -> Floats:
    """Return the logarithm of each floor over its user's SINR."""
    if floors is None:
        return np.empty(0)
    asks = floors > 0
    return np.log(floors[asks] / (user_sinr[..., asks] + 1e-100))


def bounded(results: Floats, entries: int) -> Floats:
    results = np.maximum(np.minimum(results, HIGHEST_ENTRY), LOWEST)
    if len(results) > entries:
        np.minimum(results[entries:], HIGHEST, out=results[entries:])
    return results
