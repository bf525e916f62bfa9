"""The one rule by which a solver's drops become a statistic, so that failing never flatters it.

An answer is *missing* if it is an outage, wrong, late, an error or skipped, on a drop that has an
answer. Every table, figure and score takes its numbers from `sample_of`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..objectives.objective import Kind, Objective

LIKELY = 0.05  # 95% of the users have at least the spectral efficiency at this quantile
LOSSES = ("loss", "loss_db", "shown_loss", "gap")  # their means are over the answered drops
# What a missing answer counts as. An infinity leaves no mean.
_WORST = {"sinr": 0.0, "sinr_db": -math.inf, "sum_se": 0.0, "mean_se": 0.0, "mbit_per_joule": 0.0}
_WORST |= {
    "radiated_mw": math.inf,
    "consumed_w": math.inf,
    "awake_aps": math.inf,
    "links": math.inf,
}
_WORST |= dict.fromkeys(("loss_db", "mean_cluster_size", "max_ap_load"), math.inf)
# An outage keeps what was measured of these. Any other missing answer gets the value here.
_MEASURED = {"spectral_efficiency": 0.0, "floors_met": 0.0, "seconds": math.inf}
_HUGE = 1e300


class Sample(NamedTuple):
    """One quantity over a solver's drops. A statistic that does not exist is NaN."""

    ranked: Floats  # for medians and distributions: all drops, with the missing ones as the worst
    averaged: Floats  # for the mean

    def quantile(self, fraction: float) -> float:
        """Return a quantile over all drops, which is infinite if a missing answer reaches it."""
        if not len(self.ranked):
            return math.nan
        value = float(np.quantile(self.ranked.clip(-_HUGE, _HUGE), fraction))
        return value if abs(value) < 1e-20 * _HUGE else math.copysign(math.inf, value)

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def has_mean(self) -> bool:
        return bool(len(self.averaged) and np.isfinite(self.averaged).all())

    @property
    def mean(self) -> float:
        return float(self.averaged.mean()) if self.has_mean else math.nan

    @property
    def margin(self) -> float:
        return margin(self.averaged) if self.has_mean else math.nan


def sample_of(
    name: str, objective: Objective, values: ArrayLike, is_missing: ArrayLike, is_outage: ArrayLike
) -> Sample:
    """Take the column `name` over the drops that have an answer. NaN marks a row without it.

    "shown_value" and "shown_loss" are in the objective's units. A column whose better direction is
    not known, such as a user's own, is taken over the rows that have it.
    """
    values = np.array(values, float)
    is_missing = np.asarray(is_missing, bool)
    answered = values[~is_missing]
    if len(answered) and np.isnan(answered).all():  # the problem has no such quantity
        return Sample(np.empty(0), np.empty(0))
    is_objective = name == "spectral_efficiency" and objective.kind == Kind.LOWEST_SINR
    if name in _MEASURED:
        is_kept = np.asarray(is_outage, bool) & ~np.isnan(values) & (not is_objective)
        values[is_missing & ~is_kept] = _MEASURED[name]
    elif (worst := _worst(name, objective)) is not None:
        values[is_missing] = worst
    values = values[~np.isnan(values)]
    return Sample(values, answered[~np.isnan(answered)] if name in LOSSES else values)


def _worst(name: str, objective: Objective) -> float | None:
    own = {
        "value": objective.worst,
        "loss": objective.loss(objective.worst, 1.0),
        "gap": objective.loss(objective.worst, 1.0),
        "shown_value": objective.shown(objective.worst, 1.0),
        "shown_loss": objective.shown_loss(math.inf),
    }
    return (_WORST | own).get(name)


def users_se(user_se: ArrayLike, users: int) -> Floats:
    """Return what the users of one drop get: what was measured, or without an answer 0."""
    return np.asarray(user_se, float) if np.size(user_se) else np.zeros(users)


def margin(values: Floats) -> float:
    """Half the width of Student's 95% interval for their mean."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return math.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))
