"""What the models with pilots share: who sends which pilot, and who may serve whom."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints, milliwatts, milliwatts_per_user
from ..core.errors import InputError
from .candidates import select
from .pilots import choose_pilots
from .ranges import MAX_RATIO, check_heard
from .settings import Settings


@dataclass(frozen=True)
class Estimation:
    gains: Floats  # (AP, user)
    noise_mw: float
    pilots: Ints
    length: int
    energy: Floats  # (user,): a pilot's power times its length
    aps: Ints  # (user, rank)
    counts: Ints

    @classmethod
    def of(cls, gains: Floats, given: Settings) -> "Estimation":
        users = gains.shape[1]
        noise_mw = milliwatts(given.noise_dbm, "noise_dbm")
        pilots, length = choose_pilots(gains, given.pilots, given.pilot_length)
        aps, counts = select(gains, given.candidates, pilots)
        heard = gains[aps[:, 0], np.arange(users)]  # by the strongest candidate
        check_heard(heard / noise_mw, float(gains.sum()) / noise_mw)
        energy = milliwatts_per_user(given.pilot_dbm, "pilot_dbm", users) * length
        return cls(gains, noise_mw, pilots, length, energy, aps, counts)

    @cached_property
    def in_use(self) -> Bools:
        """The mask (user, rank) of the ranks that hold a candidate, and not padding."""
        return np.arange(self.aps.shape[1]) < self.counts[:, None]

    def senders(self) -> tuple[Floats, Ints]:
        """Return who sends each pilot in use, as 0 or 1 (user, pilot), and each user's column."""
        used, place = np.unique(self.pilots, return_inverse=True)
        return (place[:, None] == np.arange(len(used))).astype(np.float64), place

    def copilot_users(self) -> tuple[Ints, Floats]:
        """Return the other users on each user's pilot, and √(e_n e_i) for each of them.

        A row is padded with the user itself, for which the amplitude is 0.
        """
        users = np.arange(len(self.pilots))[:, None]
        shares = (self.pilots[:, None] == self.pilots) & (users != users.T)
        counts = shares.sum(axis=1, keepdims=True)
        real = np.arange(counts.max()) < counts
        copilot_users = np.repeat(users, real.shape[1], axis=1)
        copilot_users[real] = shares.nonzero()[1]
        return copilot_users, np.sqrt(self.energy[:, None] * self.energy[copilot_users]) * real


def check_estimates(signal: Floats) -> None:
    """Refuse a network in which some user's pilot is too weak for any estimate.

    `signal` (user, rank) is the energy of each estimate, in units of the noise.
    """
    heard = signal.sum(axis=1)
    if not heard.min() > MAX_RATIO**-2:
        raise InputError(
            f"user {heard.argmin()}'s pilot is too weak for any estimate; check pilot_dbm, and the "
            "units of the gains and the noise"
        )
