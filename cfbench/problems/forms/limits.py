"""The limits on the users' powers."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats


class Limits(NamedTuple):
    """Each user's own limit, or limits that they share: `shares` @ p ≤ 1."""

    pmax: Floats  # (user,), in mW; with shares, the most that a user could take alone
    shares: Floats | None = None  # (limit, user), per mW

    def loads(self, powers: Floats) -> Floats:
        """Return the share of each limit that `powers` use."""
        return powers / self.pmax if self.shares is None else self.shares @ powers

    def matrix(self) -> Floats:
        """Return the A for which the limits are A p ≤ 1."""
        if self.shares is None:
            return np.diag(1 / self.pmax)
        return np.asarray(self.shares[self.shares.any(axis=1)])

    def scaled_to_limit(self, powers: Floats) -> Floats:
        """Scale `powers` until they touch the first limit."""
        return np.minimum(powers / float(self.loads(powers).max()), self.pmax)

    def max_step(self, base: Floats, direction: Floats) -> float:
        """Return the largest t for which base + t · direction is within the limits."""
        with np.errstate(divide="ignore"):
            return float(((1 - self.loads(base)) / self.loads(direction)).min())
