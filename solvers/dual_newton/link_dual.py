"""The dual function of local precoding, with the memory that its derivatives need."""

import numpy as np
from scipy.linalg import blas

from cfbench import Downlink
from cfbench.core.arrays import AnyArray, Floats
from cfbench.core.terms import LANES
from cfbench.problems.downlink.problem import link_form
from cfbench.problems.solution import Solution

from .._shared.link_powers import answer, at_limits
from .dual import Dual
from .kernel import Found, Network, add_diagonals, evaluate

_ROW_NUMBERS = 2**22  # of the Hessian's rows at a time


class LinkDual(Dual):
    """The APs in use are those that have a link with any signal."""

    first_turns = 5

    def __init__(self, problem: Downlink) -> None:
        self.links = links = link_form(problem)
        alive, (users, leaks, ranks) = links.signal > 0, links.leaks.shape
        in_use = np.bincount(links.aps[alive], minlength=problem.aps) > 0
        super().__init__(users, np.flatnonzero(in_use), problem.ap_pmax_mw)
        self.problem = problem
        # With few leaks there are pilots, so d keeps the null space well apart from the rows.
        few = leaks < min(ranks, 2 * users)
        aps, lines = (in_use.cumsum() - 1)[links.aps] * alive, links.lines.copy()
        padded = (_padded(links.signal), links.victims.copy(), _padded(links.leaks))
        self._net = Network(aps, *padded, _padded(links.spread), lines, few)
        width, count = self._net.spread.shape[1], len(self.aps)
        side, most = max(users + count, width), leaks if few else ranks
        rows = min(users, _ROW_NUMBERS // (most * side + 1) + 1) * most
        sizes = users, alive.shape, (users, side), (rows, side), side, len(links.spread)
        self.found = Found(alive, *map(np.zeros, (*sizes, (count, width))))
        self.least, self.gradient = self.found.least, self.found.gradient
        self.beams = self.found.squares
        self._q, self._no_weights = np.zeros(width), np.zeros(users)
        self._hessian = np.zeros((side, side))

    def answer(self, beams: Floats, s: Floats) -> Solution:
        """The beams are held as their squares."""
        return answer(self.problem, at_limits(self.problem, np.sqrt(s[:, None] * beams)))

    def evaluate(self, y: Floats, weights: Floats | None) -> Floats:
        found, net, users, hessian = self.found, self._net, self.users, self._hessian
        self._q[:users], first = y[:users], 0
        if weights is None:
            evaluate(net, self._q, y[users:], self._no_weights, 0, found)
            return hessian
        for part in (hessian, *found[-3:]):
            part.fill(0)

        def add(sign: float, rows: Floats) -> None:
            if len(rows):
                blas.dsyrk(sign, rows.T, 1.0, hessian.T, overwrite_c=True)

        while first < users:
            first, count = evaluate(net, self._q, y[users:], weights, first, found)
            add(-1.0 if net.by_null_space else 1.0, found.rows[:count])
        add(-1.0, found.gradient * np.sqrt(weights)[:, None])
        if net.by_null_space:
            add_diagonals(net, self._q, found, hessian)
        return hessian


def _padded(array: AnyArray) -> Floats:
    wide = np.zeros((*array.shape[:-1], -(-array.shape[-1] // LANES) * LANES))
    wide[..., : array.shape[-1]] = array
    return wide
