"""Optimal precoding on a few candidates, by the kernel of local precoding.

The real and the imaginary part of each antenna's weight are two links, which may be negative. A
precoder's phase is free, so only the real part of its signal need count.
"""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.problems.downlink.links import Links
from cfbench.problems.precoding.problem import Precoding, array_of

from .._shared.precoders import precoded
from .compiled_dual import CompiledLinkDual


class AntennaLinkDual(CompiledLinkDual):
    is_signed, first_turns = True, 2
    problem: Precoding

    def __init__(self, problem: Precoding) -> None:
        array, users = array_of(problem), np.arange(problem.users)
        self._rows = array.own_rows()
        serves = array.serves[self._rows, users[:, None]]
        h = array.h[self._rows].swapaxes(1, 2) * serves[:, None]  # (user, victim, antenna)
        a = h[users, users] / np.sqrt(array.weights)[:, None]
        h[users, users] = 0
        aps = np.tile(array.aps[self._rows // array.antennas], 2)
        links = Links(
            aps=aps,
            signal=np.hstack([a.real, a.imag]),
            victims=np.tile(users, (len(users), 2)),
            leaks=np.block([[h.real, h.imag], [-h.imag, h.real]]),
            spread=np.zeros((1, len(users))),
            lines=np.zeros_like(aps),
        )
        super().__init__(problem, links, np.tile(serves, 2))

    def answer(self, beams: Floats, s: Floats) -> Solution:
        real, imag = np.hsplit(np.sqrt(s)[:, None] * beams, 2)
        wide = np.zeros(array_of(self.problem).h.shape, complex)
        wide[self._rows, np.arange(len(s))[:, None]] = real + 1j * imag
        return precoded(self.problem, wide)
