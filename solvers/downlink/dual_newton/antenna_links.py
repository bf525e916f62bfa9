"""Optimal precoding on a few candidates, by the kernel of local precoding."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.problems.posing.precoding import Precoding

from ..antenna_links import AntennaLinks
from .compiled_dual import CompiledLinkDual


class AntennaLinkDual(CompiledLinkDual):
    is_signed = True
    first_turns = 2

    def __init__(self, problem: Precoding) -> None:
        self._form = AntennaLinks.of(problem)
        super().__init__(problem, self._form.links, self._form.used)

    def answer(self, beams: Floats, s: Floats) -> Solution:
        return self._form.answer(np.sqrt(s)[:, None] * beams)
