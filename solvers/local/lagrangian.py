"""The one way to keep constraints, and to raise the least of several values.

An answer's *results* are a row of numbers: first the objective's entries, whose least is to be
maximised, and then each constraint's excess, which is to be at most 0. The entries count as
constraints on one further variable, their level, so a minimum leaves no kink in the merit.
"""

from typing import Any

import numpy as np

from cfbench.core.arrays import Floats


def penalty_of(excess: Any, multipliers: Any, stiffness: float) -> Any:
    force = np.maximum(multipliers + stiffness * excess, 0.0)
    return (force * force - multipliers * multipliers) / (2 * stiffness)


class Lagrangian:
    """The augmented Lagrangian, as a merit that is to be maximised.

    Args:
        entries: How many of the results are the objective's.
        scales: A factor for each result, which makes 0.01 a change of about a percent.
        weight: The merit of one unit of the objective. With the number of users, a user's slope
            and a constraint's multiplier are about 1.
        stiffness: Of the penalties, at first.
        margins: By how much each scaled constraint is to be kept.
    """

    def __init__(
        self,
        entries: int,
        scales: Floats,
        weight: float,
        stiffness: float,
        margins: Floats | float = 0.0,
    ) -> None:
        self.entries = entries
        self.scales = scales
        self.weight = weight
        self.stiffness = stiffness
        self.margins = margins
        self.shares = np.full(entries, weight / entries)  # the entries' multipliers
        self.multipliers = np.zeros(len(scales) - entries)
        self.error = np.inf  # how far the last update has moved the multipliers

    def __call__(self, results: Floats) -> float:
        values, excess = self._scaled(results)
        level = self.level(values)
        merit = self.weight * level
        if self.entries > 1:
            merit -= penalty_of(level - values, self.shares, self.stiffness).sum()
        if len(excess):
            merit -= penalty_of(excess, self.multipliers, self.stiffness).sum()
        return float(merit)

    def slopes(self, results: Floats) -> Floats:
        """Return the merit's derivative in each result."""
        shares, forces = self._forces(results)
        return np.append(shares, -forces) * self.scales

    def value_if_kept(self, results: Floats) -> float:
        """Return the objective's least entry, or −inf if a constraint is broken."""
        is_kept = results[self.entries :].max(initial=0.0) <= 0
        return float(results[: self.entries].min()) if is_kept else -np.inf

    def update(self, results: Floats, rate: float = 1.0) -> None:
        """Move the multipliers by that fraction of their step."""
        shares, forces = self._forces(results)
        steps = np.append(shares - self.shares, forces - self.multipliers)
        self.error = float(np.abs(steps).max()) / self.stiffness
        self.shares += rate * steps[: self.entries]
        self.multipliers += rate * steps[self.entries :]

    def _scaled(self, results: Floats) -> tuple[Floats, Floats]:
        scaled = results * self.scales
        return scaled[: self.entries], scaled[self.entries :] + self.margins

    def _forces(self, results: Floats) -> tuple[Floats, Floats]:
        values, excess = self._scaled(results)
        shares = self.shares + self.stiffness * (self.level(values) - values)
        return np.maximum(shares, 0), np.maximum(self.multipliers + self.stiffness * excess, 0)

    def level(self, values: Floats) -> float:
        """Return the best level for these scaled entries, where their forces sum to the weight."""
        if self.entries == 1:
            return float(values[0])
        onsets = np.sort(values - self.shares / self.stiffness)
        totals = self.weight / self.stiffness + onsets.cumsum()
        return float((totals / np.arange(1, self.entries + 1)).min())
