"""Optimal precoding in the link form of local precoding, with links that may be negative."""

from typing import NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Bools, Complexes, Floats, Ints
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.posing.precoding import Precoding, array_of

from .precoders import precoded


class AntennaLinks(NamedTuple):
    """A user's ranks are the real parts of its precoder, and then the imaginary ones.

    Its signal is Re(hᴴw), which loses nothing, since the phase of w is free.
    """

    problem: Precoding
    links: LinkForm
    used: Bools  # (user, rank)
    rows: Ints  # (user, half of the ranks): their antennas

    @classmethod
    def of(cls, problem: Precoding) -> "AntennaLinks":
        array = array_of(problem)
        users = np.arange(problem.users)
        rows = array.own_rows()
        used = array.serves[rows, users[:, None]]
        h = (array.h[rows] * used[..., None]).swapaxes(1, 2).copy()  # (user, victim, row)
        a = h[users, users] / np.sqrt(array.weights)[:, None]
        h[users, users] = 0
        links = LinkForm(
            aps=np.tile(array.aps[rows // array.antennas], 2),
            signal=np.hstack([a.real, a.imag]),
            interfered_users=np.tile(users, (len(users), 2)),
            coherent_gains=np.block([[h.real, h.imag], [-h.imag, h.real]]),
            noncoherent=np.zeros((1, len(users))),
            lines=np.zeros((len(users), 2 * rows.shape[1]), np.int64),
        )
        return cls(problem, links, np.tile(used, 2), rows)

    def amplitudes(self, beams: Complexes) -> Floats:
        """Turn `beams` (antenna, user) into real amplitudes (user, rank)."""
        w = np.take_along_axis(beams.T, self.rows, axis=1)
        return np.hstack([w.real, w.imag]) * self.used

    def answer(self, x: Floats, steps: int = 0) -> Solution:
        """Return the solution with the amplitudes `x` (user, rank), scaled to the limits."""
        beams = np.zeros(array_of(self.problem).h.shape, complex)
        real, imag = np.hsplit(x, 2)
        beams[self.rows, np.arange(len(x))[:, None]] = real + 1j * imag
        return precoded(self.problem, beams, steps)
