"""The limits on the users' powers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import MAX_WEIGHT, Floats, frozen, milliwatts_per_user, non_negative, require
from ...core.errors import InputError


class Limits(NamedTuple):
    """Each user's own limit, or limits that they share: `shares` @ p ≤ 1."""

    pmax: Floats  # (user,), in mW; with shares, the most that a user could take alone
    shares: Floats | None = None  # (limit, user), per mW

    def loads(self, powers: Floats) -> Floats:
        """The share of each limit that `powers` use."""
        return powers / self.pmax if self.shares is None else self.shares @ powers

    def matrix(self) -> Floats:
        """A, with A p ≤ 1."""
        if self.shares is None:
            return np.diag(1 / self.pmax)
        return np.asarray(self.shares[self.shares.any(axis=1)])

    def touching(self, powers: Floats) -> Floats:
        """`powers`, scaled until they touch the first limit."""
        return np.minimum(powers / float(self.loads(powers).max()), self.pmax)

    def room(self, base: Floats, direction: Floats) -> float:
        """The largest t for which base + t · direction is within the limits."""
        with np.errstate(divide="ignore"):
            return float(((1 - self.loads(base)) / self.loads(direction)).min())


def shared_limits(shares: ArrayLike, ap_pmax_dbm: ArrayLike, users: int) -> Limits:
    """Σ_n shares[r, n] p_n ≤ L_r."""
    matrix = np.atleast_2d(non_negative(shares, "shares"))
    if matrix.ndim != 2 or matrix.shape[1] != users or not len(matrix):
        raise InputError(
            f"shares must have the axes (limit, user) for {users} users, but its shape is "
            f"{np.shape(shares)}"
        )
    for user in np.flatnonzero(~(matrix.max(axis=0) > 1 / MAX_WEIGHT)):
        raise InputError(f"user {user} has no share of any limit, so nothing bounds its power")
    require(matrix < MAX_WEIGHT, matrix, "shares", f"a share is below {MAX_WEIGHT:g}")
    matrix /= milliwatts_per_user(ap_pmax_dbm, "ap_pmax_dbm", len(matrix), "limits")[:, None]
    return Limits(frozen(1 / matrix.max(axis=0)), frozen(matrix))
