"""The one move for arrays of real numbers: some users' entries are drawn anew, or switched off."""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Bools


class Redrawn(NamedTuple):
    is_new: Bools  # (start, user)
    is_off: Bools  # those of them who are to be all but off


def redrawn_users(rng: np.random.Generator, starts: int, users: int) -> Redrawn:
    """Pick from one or two users to all of them, evenly on a logarithmic scale."""
    fractions = 1.5 * (1 / users) ** rng.random((starts, 1))
    is_new = rng.random((starts, users)) < fractions
    is_new[np.arange(starts), rng.integers(users, size=starts)] = True
    is_off = is_new & (rng.random((starts, users)) < rng.uniform(0, 0.6, (starts, 1)))
    return Redrawn(is_new, is_off)
