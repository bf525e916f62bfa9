"""The dual function of local precoding from `kernel.py`, with the memory that it needs."""

import numpy as np
from scipy.linalg import blas

from cfbench import Downlink
from cfbench.core.arrays import AnyArray, Bools, Floats
from cfbench.core.terms import LANES
from cfbench.problems.forms.downlink import LinkForm

from .kernel import Found, Network, add_diagonals, add_sparse, evaluate
from .link_dual import LinkDual

_ROW_NUMBERS = 2**22  # of the Hessian's rows at a time


class CompiledLinkDual(LinkDual):
    is_signed = False

    def __init__(self, problem: Downlink, links: LinkForm, alive: Bools) -> None:
        super().__init__(problem, links, alive)
        users, leak_count, ranks = links.coherent_gains.shape
        # With few leaks there are pilots, so d keeps the null space well apart from the rows.
        few = leak_count < min(ranks, 2 * users)
        padded = (
            _padded(links.signal),
            links.interfered_users.copy(),
            _padded(links.coherent_gains),
        )
        noncoherent = _padded(links.noncoherent)
        lines = links.lines.copy()
        self._net = Network(self.places, *padded, noncoherent, lines, few, self.is_signed)
        width = self._net.noncoherent.shape[1]
        count = len(self.aps)
        side = max(users + count, width)
        most = leak_count if few else ranks
        rows = min(users, _ROW_NUMBERS // (most * side + 1) + 1) * most
        sizes = (users, side), (rows, side), side, len(links.noncoherent), (count, width)
        self._found = Found(self.alive.copy(), self.least, self.beams, *map(np.zeros, sizes))
        self.gradient = self._found.gradient
        self._hessian = np.zeros((side, side))
        self._is_sparse = count > max(1.5 * users, 4 * ranks)  # a row has an entry for few APs
        self._q = np.zeros(width)
        self._no_weights = np.zeros(users)

    def evaluate(self, y: Floats, weights: Floats | None) -> Floats:
        found = self._found
        net = self._net
        users = self.users
        hessian = self._hessian
        self._q[:users] = y[:users]
        first = 0
        if weights is None:
            evaluate(net, self._q, y[users:], self._no_weights, 0, found)
            return hessian
        for part in (hessian, found.diagonal, found.on_lines, found.mixed):
            part.fill(0)

        def add(sign: float, rows: Floats) -> None:
            if self._is_sparse:
                add_sparse(sign, rows, users, hessian)
            elif len(rows):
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
