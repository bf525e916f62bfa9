"""The dual function of a downlink, and the Newton system that it gives."""

import numpy as np
from scipy.linalg import lapack

from cfbench import Downlink
from cfbench.basics.arrays import AnyArray, Floats
from cfbench.forms.terms import LANES
from cfbench.problems.downlink import link_form

from .kernel import Found, Network, evaluate

_ROW_NUMBERS = 2**22  # of the Hessian's rows at a time


class Dual:
    """Its multipliers y are q, and then λ for the APs that have a link with any signal."""

    def __init__(self, problem: Downlink) -> None:
        self.links = links = link_form(problem)
        alive, (users, leaks, slots) = links.signal > 0, links.leaks.shape
        in_use = np.bincount(links.aps[alive], minlength=problem.aps) > 0
        self.aps, self.users = np.flatnonzero(in_use), users
        self.limits = problem.ap_pmax_mw[self.aps]
        # With few leaks there are pilots, so d keeps the null space well apart from the rows.
        few = leaks < min(slots, 2 * users)
        aps, lines = (in_use.cumsum() - 1)[links.aps] * alive, links.lines.copy()
        padded = (_padded(links.signal), links.victims.copy(), _padded(links.leaks))
        self._net = Network(aps, *padded, _padded(links.spread), lines, few)
        width, count = self._net.spread.shape[1], len(self.aps)
        side, most = width + count, leaks if few else slots
        rows = min(users, _ROW_NUMBERS // (most * side + 1) + 1) * most
        sizes = users, alive.shape, (users, side), (rows, side), side, len(links.spread)
        self.found = Found(alive, *map(np.zeros, (*sizes, (count, width))))
        self._q, self._real = np.zeros(width), np.r_[:users, width:side]

    def evaluate(self, y: Floats, weights: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """T, the gradient (user, y) of log T in log y, and −½ Σ weights · T's relative Hessian.

        Without `weights`, the Hessian is left out.
        """
        found, net, users, q = self.found, self._net, self.users, self._q
        q[:users], first, curvature = y[:users], 0, np.zeros(())
        for part in found[-3:]:
            part.fill(0)
        given = np.zeros(users) if weights is None else weights
        while first < users:
            first, count = evaluate(net, q, y[users:], given, first, found)
            if weights is not None:
                rows = self._unpadded(found.rows[:count])
                curvature = curvature + rows.T @ rows
        gradient = self._unpadded(found.gradient)
        if weights is None:
            return found.least, gradient, np.empty(0)
        hessian = np.asarray(curvature)
        if net.by_null_space:
            np.negative(hessian, out=hessian)
            spread, mixed = self.links.spread * y[:users], found.mixed[:, :users] * y[:users]
            hessian[:users, :users] += (spread.T * found.on_lines) @ spread
            hessian[users:, :users] += mixed
            hessian[:users, users:] += mixed.T
            hessian.ravel()[:: len(y) + 1] += found.diagonal[self._real]
        hessian -= (gradient.T * weights) @ gradient
        return found.least, gradient, hessian

    def _unpadded(self, rows: Floats) -> Floats:
        return rows if len(self._q) == self.users else rows[:, self._real]


class System:
    """Newton's equations in the relative changes of y, of the signal levels s and of τ."""

    def __init__(
        self,
        gradient: Floats,
        hessian: Floats,
        levels: Floats,
        own: Floats,
        y: Floats,
        sizes: Floats,
    ) -> None:
        """`levels` is s T, and `own` is τ s q and then λ w. `sizes` scale the equations for y."""
        users, side = gradient.shape
        self._sizes, matrix = sizes, np.zeros((side + users + 1,) * 2)
        n, r = np.arange(users), np.arange(users, side)
        matrix[:side, :side], matrix[:side, side:-1] = 2 * hessian, gradient.T * -levels
        matrix[r, r] += own[users:]
        matrix[n, side + n] += own[:users]
        matrix[:users, -1] = own[:users]
        matrix[:side] /= sizes[:, None]
        matrix[side:-1, :side], matrix[side:-1, -1], matrix[-1, :users] = gradient, -1, y[:users]
        matrix[side + n, n] -= 1
        self._factors = lapack.dgetrf(matrix.T, overwrite_a=True)[:2]

    def solve(self, stationary: Floats, balanced: Floats) -> Floats:
        right = np.concatenate([stationary / self._sizes, balanced, [0.0]])
        return np.asarray(lapack.dgetrs(*self._factors, right, trans=1)[0])


def _padded(array: AnyArray) -> Floats:
    wide = np.zeros((*array.shape[:-1], -(-array.shape[-1] // LANES) * LANES))
    wide[..., : array.shape[-1]] = array
    return wide
