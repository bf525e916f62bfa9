"""Which user sends which pilot."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints, is_whole, per_user, require, whole
from ..core.errors import InputError
from ..kernels.switch import jit_if_enabled

NO_PRELOG = (
    "the pre-log factor is taken as 1, as if the pilots took no time; pilot_length or "
    "--pilot-length sets it"
)


def assign_pilots(gains: Floats, pilot_length: int) -> Ints:
    """Give each user in turn the pilot with the least gain on it at that user's strongest AP.

    The first `pilot_length` users get a pilot each.
    """
    return _assign(np.array(gains, np.float64, order="C"), min(pilot_length, gains.shape[1]))


@jit_if_enabled(is_looped=True)
def _assign(gains: Floats, length: int) -> Ints:
    pilots = np.empty(gains.shape[1], np.int64)
    contamination = np.zeros((length, len(gains)))
    for user in range(len(pilots)):
        master = 0
        pilot = 0
        for ap in range(len(gains)):
            master = ap if gains[ap, user] > gains[master, user] else master
        for other in range(length):
            pilot = other if contamination[other, master] < contamination[pilot, master] else pilot
        pilots[user] = user if user < length else pilot
        for ap in range(len(gains)):
            contamination[pilots[user], ap] += gains[ap, user]
    return pilots


def choose_pilots(gains: Floats, pilots: ArrayLike | None, length: int | None) -> tuple[Ints, int]:
    users = gains.shape[1]
    if pilots is None:
        if length is None:
            raise InputError("the statistical model needs pilot_length, or each user's pilots")
        length = whole(length, "pilot_length")
        return assign_pilots(gains, length), length
    if np.size(pilots) != users:
        raise InputError(f"pilots has {np.size(pilots)} values, but there are {users} users")
    given = per_user(pilots, "pilots", users)
    length = whole(max(int(given.max()), 0) + 1 if length is None else length, "pilot_length")
    valid = (given >= 0) & (given < length) & is_whole(given)
    require(valid, given, "pilots", f"{length} pilots are numbered from 0 to {length - 1}")
    return given.astype(np.int64), length


def prelog_of(pilot_length: int, coherence: int) -> float:
    if pilot_length >= coherence:
        raise InputError(
            f"{pilot_length} pilots leave no room for data in a block of {coherence} samples; "
            "raise --coherence"
        )
    return 1 - pilot_length / coherence
