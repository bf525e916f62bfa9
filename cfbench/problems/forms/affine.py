"""An uplink in which only the powers are left to choose."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from .limits import Limits


class Affine(NamedTuple):
    """SINR = p / (Z p + σ), not weighted, with p ≤ pmax and shares @ p ≤ 1."""

    z: Floats  # (user, interferer)
    sigma: Floats
    pmax: Floats
    shares: Floats  # (limit, user); it has no rows where each user has a limit of its own
    weights: Floats  # the users', in the objective
    floors: Floats  # the least SINR of each user, or 0

    @classmethod
    def of(
        cls, z: Floats, sigma: Floats, limits: Limits, weights: Floats, floors: Floats | None = None
    ) -> "Affine":
        """Build it from the Z and σ of the terms, which are those of the weighted SINRs."""
        shares = np.zeros((0, len(sigma))) if limits.shares is None else limits.matrix()
        return cls(
            z / weights[:, None],
            sigma / weights,
            limits.pmax.copy(),
            shares,
            weights.copy(),
            np.zeros(len(sigma)) if floors is None else floors.copy(),
        )

    def sinr(self, powers: Floats) -> Floats:
        """Return the SINRs (..., user) at `powers` (..., user)."""
        return powers / (powers @ self.z.T + self.sigma)

    def alone(self) -> Floats:
        """Return each user's SINR at full power, while all others are silent."""
        return self.pmax / (self.z.diagonal() * self.pmax + self.sigma)

    @property
    def limits(self) -> Limits:
        return Limits(self.pmax, self.shares if len(self.shares) else None)
