"""The dual function of a downlink, with the memory that its derivatives need."""

import numpy as np
from scipy.linalg import blas, lapack

from cfbench import Downlink
from cfbench.core.arrays import AnyArray, Floats
from cfbench.core.terms import LANES
from cfbench.problems.downlink.problem import link_form

from .kernel import Found, Network, evaluate

_ROW_NUMBERS = 2**22  # of the Hessian's rows at a time


class Dual:
    """Its multipliers y are q, and then λ for the APs that have a link with any signal."""

    def __init__(self, problem: Downlink) -> None:
        self.links = links = link_form(problem)
        alive, (users, leaks, ranks) = links.signal > 0, links.leaks.shape
        in_use = np.bincount(links.aps[alive], minlength=problem.aps) > 0
        self.aps, self.users = np.flatnonzero(in_use), users
        self.limits = problem.ap_pmax_mw[self.aps]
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
        self._q, self._no_weights, size = np.zeros(width), np.zeros(users), 2 * users + count + 1
        self._hessian = np.zeros((side, side))
        self.system = np.empty((size, size)), np.empty((2, size))

    def even_multipliers(self) -> Floats:
        return np.concatenate(
            [np.full(self.users, 1 / self.users), 1 / len(self.aps) / self.limits]
        )

    def slopes(self, y: Floats) -> Floats:
        """Z and Y side by side. As `evaluate`, it fills `found`."""
        self._q[: self.users] = y[: self.users]
        evaluate(self._net, self._q, y[self.users :], self._no_weights, 0, self.found)
        return self.found.gradient[:, : len(y)] * self.found.least[:, None] / y

    def evaluate(self, y: Floats, weights: Floats) -> Floats:
        """Fill `found`, and return the lower triangle of −½ Σ weights · T's relative Hessian."""
        found, net, users, hessian = self.found, self._net, self.users, self._hessian
        self._q[:users], first = y[:users], 0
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
            spread = self.links.spread * y[:users] * np.sqrt(found.on_lines)[:, None]
            hessian[:users, :users] += spread.T @ spread
            hessian[users : len(y), :users] += found.mixed[:, :users] * y[:users]
            hessian.ravel()[:: len(hessian) + 1] += found.diagonal
        return hessian

    def steps(self) -> Floats:
        """Solve `system`, whose matrix this uses up."""
        matrix, sides = self.system
        factors = lapack.dgetrf(matrix.T, overwrite_a=True)[:2]
        return np.asarray(lapack.dgetrs(*factors, sides.T, trans=1)[0].T)


def _padded(array: AnyArray) -> Floats:
    wide = np.zeros((*array.shape[:-1], -(-array.shape[-1] // LANES) * LANES))
    wide[..., : array.shape[-1]] = array
    return wide
